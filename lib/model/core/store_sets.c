/* The two tables of the store-set predictor, which is cleared at fixed intervals. */
#include "lib/model/core/store_sets.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

struct store_sets store_sets_new(const struct config *config)
{
    const uint32_t entries = (uint32_t)config_number(config, "speculation", "store_set_entries");
    const uint64_t lifetime = config_number(config, "speculation", "store_set_lifetime");
    return (struct store_sets){alloc_zeroed(entries, sizeof(uint32_t)),
                               alloc_zeroed(entries + 1, sizeof(uint64_t)), entries, lifetime,
                               lifetime};
}

void store_sets_free(struct store_sets *sets)
{
    free(sets->set_of);
    free(sets->last_store);
}

void store_sets_clear(struct store_sets *sets, uint64_t cycle)
{
    memset(sets->set_of, 0, sets->entries * sizeof *sets->set_of);
    sets->expiry = cycle + sets->lifetime;
}

/* Of two sets the lower wins, so that repeated joins converge. */
void store_sets_join(struct store_sets *sets, uint64_t load_pc, uint64_t store_pc)
{
    uint32_t *load = &sets->set_of[store_sets_index(sets, load_pc)];
    uint32_t *store = &sets->set_of[store_sets_index(sets, store_pc)];
    if (*load == 0 && *store == 0)
        *load = store_sets_index(sets, load_pc) + 1;
    *load = *store = *store == 0 || (*load != 0 && *load < *store) ? *load : *store;
}
