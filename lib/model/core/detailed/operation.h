/*
 * A static operation is a decoded entry, or one part of a cracked entry. It holds all that is the
 * same each time it runs, as gem5's StaticInst does. One execution of it is a uop (pipeline.h).
 */
#pragma once

#include "lib/isa/sparc/decode.h"
#include "lib/model/core/accounting.h"
#include "lib/model/core/detailed/resources.h"
#include "lib/model/core/spec.h"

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
    OPERATION_TAKES_LOADED = 1 << 9, /* it waits for the earlier non-stores of its cracked entry */
    OPERATION_PREFETCH = 1 << 10,
    OPERATION_OPAQUE = 1 << 11, /* it is not a SPARC instruction as the emulator describes them */
    OPERATION_INTEGER_RESULT = 1 << 12, /* it takes a physical register of this kind */
    OPERATION_FLOATING_RESULT = 1 << 13,
    OPERATION_ENDS_TAKEN = 1 << 14, /* it ends a block whose branch is taken */
};

/*
 * What a register window trap's access does. Trap work before a save or a restore spills or fills a
 * caller's window. Any other belongs to the kernel.
 */
enum window_access { WINDOW_NONE, WINDOW_SPILL, WINDOW_FILL, WINDOW_KERNEL };

/*
 * Two dummy registers follow those that a trace can name. They fill an operation's unused places.
 */
enum { NO_SOURCE = 256, NO_DESTINATION, RENAMED_REGISTERS };

struct static_op {
    resource_vector needs; /* at dispatch */
    uint64_t pc;
    const uint8_t *sources, *destinations;
    uint16_t first_sources[2], first_destination; /* most have no others, and so need no loop */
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
    uint8_t branch; /* enum tp_branch_kind, with OPERATION_BRANCH */

    const struct tp_entry *entry;

    /* For running it on values. */
    uint8_t access_results;
    uint8_t fprs;
    uint8_t window_work, window_register;
    struct sparc_insn insn;
};

/* How many of its results are in the trace. */
static inline unsigned result_count_of(const struct static_op *operation)
{
    return operation->destination_count + operation->access_results;
}

enum { MAX_BLOCK_OPERATIONS = TP_MAX_ENTRIES + 2 * TP_MAX_ACCESSES };

/* Returns an array, to be freed, that points into the block. OPERATION_ENDS_BLOCK ends it. */
struct static_op *operations_of(const struct tp_block *block, const struct core_spec *spec);
