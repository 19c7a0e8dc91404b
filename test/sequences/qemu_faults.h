/*
 * Identifies the cases in which QEMU 7.2 is wrong and so cannot serve as a reference; see
 * tracepipe-validation(7). A unit test covers each of them with a worked example.
 */
#pragma once

#include "lib/isa/sparc/table.h"
#include "test/sequences/machine.h"

/* As fcmp would find it when compared with itself. */
static inline struct sparc_float_result self_comparison(enum sparc_operand operand,
                                                        sparc_bits value)
{
    if (operand < SPARC_SINGLE)
        return (struct sparc_float_result){SPARC_EQUAL, 0};
    return sparc_float(SPARC_OP_FCMPS + (operand - SPARC_SINGLE), value, value, SPARC_TO_NEAREST,
                       0);
}

/* Only such a result can be tiny before rounding and not after. */
static inline bool rounds_up_from_tiny(enum sparc_op op, sparc_bits a, sparc_bits b, uint64_t fsr)
{
    const struct sparc_float_result result = sparc_float(op, a, b, sparc_rounding_mode(fsr, 0), 0);
    const struct sparc_float_result truncated = sparc_float(op, a, b, SPARC_TO_ZERO, 0);
    const bool carried_far = (result.value ^ truncated.value) >> 23;
    return result.exceptions & SPARC_UNDERFLOW && carried_far;
}

static inline bool qemu_fpop_differs(const struct sparc_insn *insn, sparc_bits a, sparc_bits b)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    const struct sparc_float_result second = self_comparison(form->rs2, b);
    const bool a_is_nan = self_comparison(form->rs1, a).value == SPARC_UNORDERED;
    const bool b_is_nan = second.value == SPARC_UNORDERED;
    switch (insn->op) {
    case SPARC_OP_FSTOI:
    case SPARC_OP_FDTOI:
    case SPARC_OP_FQTOI:
    case SPARC_OP_FSTOX:
    case SPARC_OP_FDTOX:
    case SPARC_OP_FQTOX:
        return b_is_nan && b >> (32 * sparc_operand_words(form->rs2) - 1);
    case SPARC_OP_FSTOD:
    case SPARC_OP_FSTOQ:
    case SPARC_OP_FDTOQ:
        return second.exceptions == SPARC_INVALID;
    case SPARC_OP_FCMPQ:
    case SPARC_OP_FCMPEQ:
        return insn->cc != SPARC_CC_FCC0 || (insn->op == SPARC_OP_FCMPQ && (a_is_nan || b_is_nan));
    default:
        return form->layout == LAYOUT_REGISTERS && a_is_nan && b_is_nan;
    }
}

static inline bool qemu_access_differs(const struct sparc_insn *insn,
                                       const struct sparc_registers *registers, bool is_32_bit)
{
    const struct sparc_access access = sparc_access_of(insn, registers->asi);
    const uint64_t address =
        sparc_effective_address(insn, registers->r[insn->rs1], registers->r[insn->rs2], is_32_bit);
    const bool is_quad = access.size == 16;
    return access.lane_size || insn->op == SPARC_OP_STQF || (is_quad && access.is_little_endian) ||
           (address % access.size && (access.is_no_fault || is_quad));
}

static inline bool qemu_vis_differs(enum sparc_op op, uint64_t a, uint64_t b)
{
    switch (op) {

    case SPARC_OP_FCMPLE16:
    case SPARC_OP_FCMPGT16:
        return (a ^ b) & 0x8000800080008000;
    case SPARC_OP_FCMPLE32:
    case SPARC_OP_FCMPGT32:
        return (a ^ b) & 0x8000000080000000;
    case SPARC_OP_ARRAY8:
    case SPARC_OP_ARRAY16:
    case SPARC_OP_ARRAY32:
    case SPARC_OP_FMUL8X16:
    case SPARC_OP_FMUL8X16AU:
    case SPARC_OP_FMUL8X16AL:
    case SPARC_OP_FMUL8ULX16:
    case SPARC_OP_FMULD8SUX16:
    case SPARC_OP_FMULD8ULX16:
    case SPARC_OP_FPMERGE:
    case SPARC_OP_FEXPAND:
    case SPARC_OP_BSHUFFLE:
    case SPARC_OP_FPSUB16:
    case SPARC_OP_FPSUB16S:
    case SPARC_OP_FPSUB32:
    case SPARC_OP_SIAM:
        return true;
    default:
        return sparc_rows[op].group == SPARC_GROUP_EDGE ||
               sparc_rows[op].group == SPARC_GROUP_EDGE_NO_CC;
    }
}

/* Two faults depend on what ran before. */
struct qemu_history {
    bool follows_conditional_branch;
    bool follows_logic; /* the last to set the codes was no addition, subtraction or wr */
};

static inline bool qemu_context_differs(struct qemu_history *history, const struct sparc_insn *insn)
{
    const enum sparc_op op = insn->op;
    const bool is_carry_cc = sparc_rows[op].group == SPARC_GROUP_CARRY_CC;
    const struct qemu_history before = *history;
    history->follows_conditional_branch = sparc_describe(insn, 0).branch == TP_BRANCH_CONDITIONAL;
    if (sparc_op_form(op)->writes & USE_CCR)
        history->follows_logic =
            !is_carry_cc && op != SPARC_OP_ADDCC && op != SPARC_OP_SUBCC && op != SPARC_OP_WRCCR;
    if (sparc_op_class(op) == TP_CLASS_BRANCH)
        return before.follows_conditional_branch &&
               (insn->annul || insn->condition % SPARC_ALWAYS == SPARC_NEVER);
    return is_carry_cc && before.follows_logic;
}

/* It stops at any floating-point trap or with the unit off, and knows nothing of GSR.im. */
static inline bool qemu_can_hold(const struct sparc_registers *registers)
{
    const uint64_t ns = 1 << 22, im = 1 << 27;
    return registers->fprs & SPARC_FPRS_FEF && !sparc_enabled_traps(registers->fsr) &&
           !(registers->fsr & ns) && !(registers->gsr & im);
}

static inline bool qemu_differs(const struct sparc_insn *insn, const struct sparc_registers *before,
                                bool is_32_bit)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    const sparc_bits a = sparc_read_operand(before, form->rs1, insn->rs1);
    const sparc_bits b = sparc_read_operand(before, form->rs2, insn->rs2);
    if (sparc_op_is_fpop(insn->op))
        return qemu_fpop_differs(insn, a, b) || rounds_up_from_tiny(insn->op, a, b, before->fsr);
    if (sparc_rows[insn->op].access_size)
        return qemu_access_differs(insn, before, is_32_bit);
    if (sparc_rows[insn->op].map == MAP_VIS)
        return qemu_vis_differs(insn->op, (uint64_t)a, (uint64_t)b);
    return insn->op == SPARC_OP_WRFPRS && (a ^ (b + (uint64_t)insn->immediate)) > 7;
}
