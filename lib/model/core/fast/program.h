/* Blocks compiled to the operations that the fast core visits. */
#pragma once

#include "lib/model/core/accounting.h"
#include "lib/model/core/spec.h"

/* Registers beyond those that a trace can name. */
enum {
    REGISTER_READY = 256, /* never written */
    REGISTER_UNUSED,      /* never read */
    REGISTER_STORE_ORDER, /* the issue cycle of the store that disambiguation says must go first */
    REGISTER_CRACKED,     /* and the next few: from one operation of an entry to another */
    CRACKED_REGISTERS = 4,
    REGISTER_COUNT = REGISTER_CRACKED + CRACKED_REGISTERS,
};

enum { OP_SOURCES = 4, NARROW_SOURCES = 2, OP_DESTINATIONS = 2, OP_DATA_SOURCES = 2 };

/* Issue slots are a resource in the reservation table, beside the functional units. */
enum { RESOURCE_ISSUE = CORE_UNIT_COUNT };

/* Fields of 16 bits in an operation's `counts`, so that one addition keeps four totals. */
enum op_count { COUNT_INSTRUCTIONS = 0, COUNT_LOADS = 16, COUNT_BRANCHES = 32, COUNT_BLOCKS = 48 };

enum { MAX_BLOCK_OPS = TP_MAX_ENTRIES + 2 * TP_MAX_ACCESSES };

enum op_flag {
    OP_LOAD = 1 << 0, /* any access but a store */
    OP_STORE = 1 << 1,
    OP_PREDICTED = 1 << 2,
    OP_ENDS_BLOCK = 1 << 3,
    OP_NEW_LINE = 1 << 4, /* it may be in another line than the last one fetched */
    OP_FETCHED = 1 << 5,  /* it is the first of an entry that is fetched */
    OP_FENCE_BEFORE = 1 << 6,
    OP_FENCE_AFTER = 1 << 7,
    OP_MORE_REGISTERS = 1 << 8,
    OP_SHIFTS_WINDOW = 1 << 9,
    OP_CHECKPOINT = 1 << 10, /* a predicted branch, if their number is limited */
    OP_UNPIPELINED = 1 << 11,
    OP_WIDE = 1 << 12, /* it has more than NARROW_SOURCES, or than one destination */
    OP_PREFETCH = 1 << 13,
    OP_RENAMES = 1 << 14, /* it takes a physical register, and their number is limited */
};

/* The registers that do not fit in an operation. */
struct more_registers {
    uint16_t source_count, destination_count, data_count;
    uint16_t numbers[]; /* in that order */
};

struct fast_op {
    uint64_t uses; /* the resources that it reserves in its first cycle */
    uint64_t counts;
    uint16_t sources[OP_SOURCES], destinations[OP_DESTINATIONS];
    uint16_t latency, interval;
    uint16_t flags;
    uint16_t data[OP_DATA_SOURCES]; /* a store's */
    uint8_t entry_index, access_index;
    uint8_t unit;
    uint8_t stall;         /* enum core_metric: for its execution, and for its fences */
    uint8_t register_file; /* enum register_file */
    int8_t window_shift;
    struct tp_access access;
    uint64_t pc;
    struct more_registers *more;
};

struct fast_block {
    struct fast_op *ops; /* NULL until it first runs */
    uint32_t btb_index;
    uint32_t btb_guess; /* only a hint, so cores may share it */
    uint8_t slot_count;
    bool taken;
    bool uses_btb;
};

/* Indexed by block id. A zeroed one is empty. */
struct fast_program {
    struct fast_block *blocks;
    size_t capacity;
    struct branch_sites sites;
};

/* `fetch_line` is that of the memory. */
struct fast_block fast_compile(const struct tp_block *block, const struct core_spec *spec,
                               uint32_t fetch_line);
void fast_program_free(struct fast_program *program);
