/* The stream's blocks, decoded once into the facts that timing needs. */
#pragma once

#include "lib/model/branch/site.h"
#include "lib/model/core/grouper/settings.h"

/* One decoded entry of a block: an instruction, an annulled slot or a trap handler's access. */
struct grouper_operation {
    uint8_t category;
    uint8_t store_slots; /* store buffer entries that it takes */
    bool loads;
    bool loads_float; /* a floating-point load, which the P-cache can serve */
    bool can_forward; /* a load to which the store queue can forward data */
    bool prefetches;
    bool waits_for_stores;
    bool is_mark; /* counted by SW_count_0 */
};

/* The decoded entries of every block seen so far. A zeroed struct is empty. */
struct decoded_code {
    const struct tp_code *code;
    struct branch_sites branches;
    struct grouper_operation *operations;
    size_t *first_operation; /* by block */
    size_t block_count, operation_count, block_capacity, operation_capacity;
};

/* Decodes the blocks that `code` has gained. Fails if one is not SPARC code. */
bool decoded_code_update(struct decoded_code *decoded, const struct tp_code *code,
                         const struct timing_table *table, struct tp_error *error);
void decoded_code_free(struct decoded_code *decoded);

/* Returns an array with one operation for each of the block's entries. */
static inline const struct grouper_operation *decoded_operations(const struct decoded_code *decoded,
                                                                 uint32_t block)
{
    return decoded->operations + decoded->first_operation[block];
}

/* Sets the error for a trace that has no SPARC instruction words, and returns false. */
bool refuse_foreign_code(struct tp_error *error);
