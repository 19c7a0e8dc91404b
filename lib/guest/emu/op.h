/*
 * The threaded-code interpreter. A block becomes an array of ops, each of which holds a handler and
 * its decoded operands. A handler does its work and jumps straight to the next op's handler, so
 * there is no dispatch loop.
 *
 * A handler covers only the common case of its instruction. It leaves any other case to op_plain,
 * which runs the plain path in step.c, so the results are always exact.
 */
#pragma once

#include "lib/guest/emu/core.h"

/*
 * Every handler takes these parameters, so they stay in host registers. `addresses` and `ids` are
 * where the next address and block id of the trace are written.
 */
#define OP_PARAMETERS                                                                              \
    struct emu_core *core, const struct op *op, uint64_t *addresses, int64_t insns_left,           \
        uint32_t *ids

/* A call in tail position, which the compiler makes a jump. */
#define OP_CONTINUE(next) (next)->handler(core, (next), addresses, insns_left, ids)
#define OP_FALL_BACK() op_plain(core, op, addresses, insns_left, ids)

typedef void op_handler(OP_PARAMETERS);

struct op {
    op_handler *handler;
    union {
        const struct decoded_insn *decoded;
        struct emu_block_exit *exit;
        struct block *block; /* of the op that counts its runs */
    };
    union {
        uint64_t immediate; /* of an indirect exit, the next block's mode */
        const struct op *next_block;
        const uint8_t *native_entry;
    };
    union {
        struct {
            uint16_t condition; /* a truth table, indexed by the condition codes */
            uint8_t shift;      /* left shift of the operands, or right shift of the FSR */
        };
        uint32_t trace_id;
        enum sparc_op float_op;
    };
    uint8_t rd, rs1, rs2; /* indexes into the integer, word or double registers */
    union {
        uint8_t address_increment; /* 1 if the address is recorded, 0 if it is derived */
        uint8_t taken_offset;      /* from a branch to the first op of its taken path */
        uint8_t instructions;      /* of an exit */
    };
};

op_handler op_plain;

/*
 * Each of these sets the op's handler and fields, or returns false if it has no handler to offer.
 */
bool op_choose_integer(struct op *op, const struct sparc_insn *insn);
bool op_choose_memory(struct op *op, const struct sparc_insn *insn);
bool op_choose_float(struct op *op, const struct sparc_insn *insn);
bool op_choose_control(struct op *op, const struct sparc_insn *insn);

/* Fuses a compare (a subcc that discards its result) with the branch after it, if it can. */
bool op_fuse_compare(struct op *compare, const struct op *branch);

/*
 * For a load from an alternate space that acts like ordinary memory in a mapped page, returns the
 * ordinary load. For any other instruction, returns its own operation.
 */
enum sparc_op op_ordinary_access(const struct decoded_insn *decoded);

/* Builds a block's ops. A block that may be translated later starts with op_count_run. */
void op_lay_out_block(struct block *block);
op_handler op_count_run;

/*
 * An unlinked exit returns to the dispatcher. An exit must have its trace id before it is linked.
 */
void op_link(struct emu_block_exit *exit, const struct block *next);
void op_unlink(struct emu_block_exit *exit);
bool op_is_linked(const struct emu_block_exit *exit);

static inline uint64_t op_first(const struct emu_core *core, const struct op *op)
{
    return core->cpu.registers.r[op->rs1];
}

static inline uint64_t op_second(const struct emu_core *core, const struct op *op)
{
    return core->cpu.registers.r[op->rs2] + op->immediate;
}

/* Returns N, Z, V and C for a - b. Shift 32-bit operands into the high half first. */
static inline unsigned flags_of_difference(uint64_t a, uint64_t b)
{
    int64_t difference;
    const bool overflow = __builtin_sub_overflow((int64_t)a, (int64_t)b, &difference);
    return (difference < 0 ? SPARC_N : 0U) + (a == b ? SPARC_Z : 0U) + (overflow ? SPARC_V : 0U) +
           (a < b ? SPARC_C : 0U);
}

static inline bool op_ccr_holds(struct emu_core *core, const struct op *op)
{
    if (__builtin_expect(core->cc.kind == CC_SUBTRACTED, true))
        return op->condition >>
                   flags_of_difference(core->cc.a << op->shift, core->cc.b << op->shift) &
               1;
    core_compute_ccr(core);
    return op->condition >> (core->cpu.registers.ccr >> (op->shift ? 0 : 4) & 15) & 1;
}

static inline bool op_fcc_holds(const struct emu_core *core, const struct op *op)
{
    return op->condition >> (core->cpu.registers.fsr >> op->shift & 3) & 1;
}

static inline bool op_register_holds(const struct emu_core *core, const struct op *op)
{
    const uint64_t value = op_first(core, op);
    return op->condition >> ((value >> 63) * 2 + (value == 0)) & 1;
}

/* These prepare an op for the three tests above. The first returns whether an fcc is tested. */
bool op_set_code_test(struct op *op, const struct sparc_insn *insn);
void op_set_register_test(struct op *op, const struct sparc_insn *insn);
