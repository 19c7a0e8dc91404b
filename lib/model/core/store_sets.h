/*
 * Chrysos and Emer's store sets, a memory dependence predictor. A load waits for the stores with
 * which it has had an order violation.
 */
#pragma once

#include "lib/base/config.h"

struct store_sets {
    uint32_t *set_of;     /* by pc; zero is none */
    uint64_t *last_store; /* by set: the number of its youngest store, or zero */
    uint32_t entries;
    uint64_t lifetime, expiry;
};

struct store_sets store_sets_new(const struct config *config);
void store_sets_free(struct store_sets *sets);

void store_sets_clear(struct store_sets *sets, uint64_t cycle);

static inline uint32_t store_sets_index(const struct store_sets *sets, uint64_t pc)
{
    return (uint32_t)(pc >> 2) % sets->entries;
}

/* Where the youngest store in the set of `pc` is kept; NULL if it is in no set. */
static inline uint64_t *store_sets_last(struct store_sets *sets, uint64_t pc, uint64_t cycle)
{
    if (cycle >= sets->expiry)
        store_sets_clear(sets, cycle);
    const uint32_t set = sets->set_of[store_sets_index(sets, pc)];
    return set ? &sets->last_store[set] : NULL;
}

void store_sets_join(struct store_sets *sets, uint64_t load_pc, uint64_t store_pc);
