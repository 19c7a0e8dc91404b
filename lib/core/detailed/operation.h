/* Entries decoded to operations: all that is the same each time one of them runs. */
#pragma once

#include "lib/core/ledger.h"
#include "lib/core/spec.h"
#include "lib/sparc/decode.h"

enum operation_flag {
    OPERATION_LOAD = 1 << 0, /* any access but a store */
    OPERATION_STORE = 1 << 1,
    OPERATION_BRANCH = 1 << 2,    /* it decides its block's branch */
    OPERATION_PREDICTED = 1 << 3, /* and that can be mispredicted */
    OPERATION_FETCHED = 1 << 4,   /* the first of an entry that is fetched */
    OPERATION_COUNTED = 1 << 5,   /* the first of an executed entry */
    OPERATION_ENDS_BLOCK = 1 << 6,
    OPERATION_FENCE_BEFORE = 1 << 7,
    OPERATION_FENCE_AFTER = 1 << 8,
    OPERATION_TAKES_LOADED = 1 << 9, /* it waits for the loads of its cracked entry */
};

struct operation {
    const struct tp_entry *entry;
    const uint8_t *sources, *destinations;
    uint8_t source_count, destination_count;
    uint8_t data_count; /* a store's data sources, which follow the others */
    int8_t window_shift;
    uint16_t flags;
    uint16_t latency, interval; /* an interval of zero needs no unit */
    uint8_t unit;               /* enum core_unit */
    uint8_t stall;              /* enum core_metric: for its execution, and for its fences */
    uint8_t entry_index, access_index;
    uint8_t place; /* how many operations of its entry come before it, at most 255 */
    struct tp_access access;
    struct sparc_insn insn; /* if the entry has a word */
};

enum { MOST_BLOCK_OPERATIONS = TP_MAX_ENTRIES + 2 * TP_MAX_ACCESSES };

/* Returns an array, to be freed, that points into the block. OPERATION_ENDS_BLOCK ends it. */
struct operation *operations_of(const struct tp_block *block, const struct core_spec *spec);
