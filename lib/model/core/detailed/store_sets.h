/*
 * Chrysos and Emer's store sets, a memory dependence predictor. A load waits for the stores with
 * which it has had an order violation.
 */
#pragma once

#include <stdint.h>

struct store_sets {
    uint32_t *set_of;     /* by pc; zero is none */
    uint64_t *last_store; /* by set: the number of its youngest store, or zero */
    uint32_t entries;
    uint64_t lifetime, expiry;
};

struct store_sets store_sets_new(uint32_t entries, uint64_t lifetime);
void store_sets_free(struct store_sets *sets);

/* Where the youngest store in the set of `pc` is kept; NULL if it is in no set. */
uint64_t *store_sets_last(struct store_sets *sets, uint64_t pc, uint64_t cycle);

void store_sets_join(struct store_sets *sets, uint64_t load_pc, uint64_t store_pc);
