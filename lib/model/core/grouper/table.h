/*
 * The machine file's two instruction tables. One gives each opcode a category, and the other gives
 * each category its pipes and latencies. A pipe is a kind of functional unit, such as the ALUs, and
 * a unit is one instance of it.
 */
#pragma once

#include "lib/base/config.h"
#include "lib/isa/sparc/group.h"

extern const struct key_group grouper_pipe_keys, grouper_category_keys, grouper_family_keys,
    grouper_opcode_keys;

enum {
    TABLE_MAX_UNITS = 32,
    TABLE_MAX_PIPES = 4, /* that one category takes */
    TABLE_MAX_CATEGORIES = 128,
    TABLE_MAX_CYCLES = 10000,
};

/* Takes no pipe and has no latency: an annulled slot, or the writer of a register never written. */
enum { CATEGORY_NONE = 0 };

struct category {
    uint32_t pipes[TABLE_MAX_PIPES]; /* for each pipe that it needs, a mask of its units */
    uint8_t pipe_count;
    bool break_before, break_after, waits_for_stores;
    bool uses_fga, uses_fgm;
    uint16_t latency, block, hold;
    uint16_t longest_latency;
    uint16_t latency_into[TABLE_MAX_CATEGORIES]; /* by consumer; not for addresses */
};

struct timing_table {
    struct category categories[TABLE_MAX_CATEGORIES];
    uint32_t unit_count;
    uint8_t family_category[SPARC_GROUP_COUNT];
    uint8_t opcode_category[SPARC_OP_COUNT]; /* CATEGORY_NONE leaves it to the family */
    uint8_t steered_category;                /* of a load that goes to the P-cache's second port */
};

/* `table` starts zeroed. */
bool timing_table_read(const struct config *config, struct timing_table *table,
                       struct tp_error *error);

static inline uint8_t timing_table_category(const struct timing_table *table, enum sparc_op op,
                                            unsigned access_size)
{
    const uint8_t own = table->opcode_category[op];
    return own != CATEGORY_NONE ? own : table->family_category[sparc_op_group(op, access_size)];
}
