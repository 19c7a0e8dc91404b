/* The stream's blocks, decoded once for timing. */
#pragma once

#include "lib/model/core/grouper/settings.h"

struct operation {
    uint8_t category;
    uint8_t store_slots; /* store buffer entries that it takes */
    bool loads;
    bool loads_float;  /* one that the P-cache can serve */
    bool takes_bypass; /* a load that can have its data from the store queue */
    bool waits_for_stores;
    bool is_mark; /* counted by SW_count_0 */
};

/* A zeroed one is empty. */
struct decoded_code {
    const struct tp_code *code;
    struct branch_sites branches;
    struct operation *operations;
    size_t *first_operation; /* by block */
    size_t block_count, operation_count, block_capacity, operation_capacity;
};

/* Decodes the blocks that `code` has gained. Fails if one is not SPARC code. */
bool decoded_code_update(struct decoded_code *decoded, const struct tp_code *code,
                         const struct timing_table *table, struct tp_error *error);
void decoded_code_free(struct decoded_code *decoded);

/* One for each of the block's entries. */
static inline const struct operation *decoded_operations(const struct decoded_code *decoded,
                                                         uint32_t block)
{
    return decoded->operations + decoded->first_operation[block];
}

/* Fails with the advice for a trace that has no SPARC instruction words. */
bool refuse_foreign_code(struct tp_error *error);
