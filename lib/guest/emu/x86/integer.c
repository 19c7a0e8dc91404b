/*
 * Translates integer instructions and condition tests to x86-64. The threaded versions are in
 * op_integer.c.
 */
#include "lib/guest/emu/x86/translation.h"

#include "lib/isa/sparc/ieee.h"

static void set_cc(struct translation *translation, enum lazy_cc_kind kind, struct x86_operand a,
                   struct x86_operand b)
{
    set_value(translation, CC_A, a);
    set_value(translation, CC_B, b);
    if (translation->known.cc_kind != kind)
        x86_move(&translation->code, X86_32, CORE_FIELD(cc.kind), x86_constant(kind));
    translation->known.cc_kind = kind;
}

/*
 * Repeats the operation that last set the guest's condition codes, so that the host's flags match.
 */
static void recompute_flags(struct translation *translation, enum x86_width width)
{
    struct x86_code *code = &translation->code;
    if (translation->known.cc_kind == CC_COMPUTED) {
        x86_arithmetic(code, X86_CMP, X86_32, CORE_FIELD(cc.kind), x86_constant(CC_SUBTRACTED));
        side_exit_if(translation, X86_NOT_EQUAL);
        translation->known.cc_kind = CC_SUBTRACTED;
    }
    struct x86_operand a = translation->known.values[CC_A];
    const bool added = translation->known.cc_kind == CC_ADDED;
    if (added || a.kind != X86_REGISTER) {
        x86_move(code, X86_64, x86_in(RAX), a);
        a = x86_in(RAX);
    }
    x86_arithmetic(code, added ? X86_ADD : X86_CMP, width, a, translation->known.values[CC_B]);
}

enum x86_condition translate_code_test(struct translation *translation,
                                       const struct sparc_insn *insn)
{
    static const enum x86_condition conditions[8] = {
        [1] = X86_EQUAL, X86_LESS_OR_EQUAL, X86_LESS,     X86_BELOW_OR_EQUAL,
        X86_BELOW,       X86_SIGN,          X86_OVERFLOW,
    };
    struct x86_code *code = &translation->code;
    if (insn->cc < SPARC_CC_ICC) {
        x86_move(code, X86_64, x86_in(RCX), CORE_FIELD(cpu.registers.fsr));
        x86_shift(code, X86_SHR, X86_64, RCX, sparc_fcc_shift(insn->cc));
        x86_arithmetic(code, X86_AND, X86_32, x86_in(RCX), x86_constant(3));
        x86_move_wide_constant(code, RAX, sparc_fcc_mask(insn->condition));
        x86_emit(code, X86_BIT_TEST, X86_32, RCX, x86_in(RAX));
        return X86_BELOW;
    }
    enum x86_condition condition = conditions[insn->condition & 7];
    if ((insn->condition & 7) == SPARC_NEVER) {
        x86_arithmetic(code, X86_CMP, X86_32, x86_in(RAX), x86_in(RAX));
        condition = X86_NOT_EQUAL;
    } else {
        recompute_flags(translation, insn->cc == SPARC_CC_XCC ? X86_64 : X86_32);
    }
    return insn->condition & 8 ? x86_opposite(condition) : condition;
}

enum x86_condition translate_register_test(struct translation *translation,
                                           const struct sparc_insn *insn)
{
    static const enum x86_condition conditions[4] = {[1] = X86_EQUAL, X86_LESS_OR_EQUAL, X86_LESS};
    const unsigned reg = in_register(translation, value_of(translation, insn->rs1));
    x86_emit(&translation->code, X86_TEST, X86_64, reg, x86_in(reg));
    const enum x86_condition condition = conditions[insn->condition & 3];
    return insn->condition & 4 ? x86_opposite(condition) : condition;
}

static unsigned copy_of(struct translation *translation, struct x86_operand operand)
{
    const unsigned reg = fresh_register(translation);
    x86_move(&translation->code, X86_64, x86_in(reg), operand);
    return reg;
}

static struct x86_operand inverted(struct translation *translation, struct x86_operand operand)
{
    if (operand.kind == X86_CONSTANT)
        return x86_constant(~operand.value);
    x86_move(&translation->code, X86_64, x86_in(RCX), operand);
    x86_emit(&translation->code, X86_UNARY, X86_64, X86_NOT, x86_in(RCX));
    return x86_in(RCX);
}

struct x86_integer_form {
    bool known;
    enum x86_arithmetic operation;
    bool inverts_second, sets_cc;
};

static void translate_arithmetic(struct translation *translation, const struct sparc_insn *insn,
                                 struct x86_integer_form form)
{
    const struct x86_operand a = value_of(translation, insn->rs1);
    const struct x86_operand second = second_operand(translation, insn);
    const struct x86_operand b = form.inverts_second ? inverted(translation, second) : second;
    const bool is_logic = form.operation != X86_ADD && form.operation != X86_SUB;
    const bool is_or = form.operation == X86_OR && !form.inverts_second;
    struct x86_operand result = b;
    if (is_or && a.kind == X86_CONSTANT && b.kind == X86_CONSTANT) {
        result = x86_constant(a.value | b.value);
    } else if (!(is_or && insn->rs1 == SPARC_G0) && (insn->rd != SPARC_G0 || is_logic)) {
        if (form.operation == X86_ADC || form.operation == X86_SBB)
            recompute_flags(translation, X86_32);
        result = x86_in(copy_of(translation, a));
        x86_arithmetic(&translation->code, form.operation, X86_64, result, b);
    }
    if (form.sets_cc && is_logic)
        set_cc(translation, CC_SUBTRACTED, result, x86_constant(0));
    else if (form.sets_cc)
        set_cc(translation, form.operation == X86_ADD ? CC_ADDED : CC_SUBTRACTED, a, b);
    set_value(translation, insn->rd, result);
}

static void extend_32_into(struct translation *translation, unsigned reg,
                           struct x86_operand operand, bool is_signed)
{
    if (is_signed && operand.kind != X86_CONSTANT)
        x86_emit(&translation->code, X86_SIGN_EXTEND_32, X86_64, reg, operand);
    else
        x86_move(&translation->code, is_signed ? X86_64 : X86_32, x86_in(reg), operand);
}

static void translate_shift(struct translation *translation, const struct sparc_insn *insn,
                            enum x86_shift operation, bool of_32_bits)
{
    struct x86_code *code = &translation->code;
    const struct x86_operand a = value_of(translation, insn->rs1);
    const struct x86_operand count = second_operand(translation, insn);
    const int32_t count_mask = of_32_bits ? 31 : 63;
    const unsigned result = fresh_register(translation);
    if (of_32_bits && operation != X86_SHL)
        extend_32_into(translation, result, a, operation == X86_SAR);
    else
        x86_move(code, X86_64, x86_in(result), a);
    if (count.kind == X86_CONSTANT) {
        x86_shift(code, operation, X86_64, result, (unsigned)(count.value & count_mask));
    } else {
        const unsigned prefix = operation == X86_SHL   ? X86_66
                                : operation == X86_SHR ? X86_F2
                                                       : X86_F3;
        x86_move(code, X86_32, x86_in(RCX), count);
        x86_arithmetic(code, X86_AND, X86_32, x86_in(RCX), x86_constant(count_mask));
        x86_emit_vex(code, prefix | X86_0F38 | 0xf7, X86_64, result, RCX, x86_in(result));
    }
    set_value(translation, insn->rd, x86_in(result));
}

static void translate_multiply(struct translation *translation, const struct sparc_insn *insn)
{
    struct x86_code *code = &translation->code;
    const struct x86_operand a = value_of(translation, insn->rs1);
    const struct x86_operand b = second_operand(translation, insn);
    const unsigned result = fresh_register(translation);
    if (insn->op == SPARC_OP_MULX) {
        x86_move(code, X86_64, x86_in(result), a);
        x86_move(code, X86_64, x86_in(RAX), b);
    } else {
        extend_32_into(translation, result, a, insn->op == SPARC_OP_SMUL);
        extend_32_into(translation, RAX, b, insn->op == SPARC_OP_SMUL);
    }
    x86_emit(code, X86_MULTIPLY, X86_64, result, x86_in(RAX));
    if (insn->op != SPARC_OP_MULX) {
        x86_rotate_right_into(code, RAX, result, 32);
        x86_move(code, X86_32, CORE_FIELD(cpu.registers.y), x86_in(RAX));
    }
    set_value(translation, insn->rd, x86_in(result));
}

static void translate_divide(struct translation *translation, const struct sparc_insn *insn,
                             bool is_signed, bool of_32_bits)
{
    struct x86_code *code = &translation->code;
    const struct x86_operand a = value_of(translation, insn->rs1);
    const struct x86_operand b = second_operand(translation, insn);
    if (of_32_bits) {
        extend_32_into(translation, RCX, b, is_signed);
        x86_move(code, X86_32, x86_in(RDX), CORE_FIELD(cpu.registers.y));
        x86_shift(code, X86_SHL, X86_64, RDX, 32);
        extend_32_into(translation, RAX, a, false);
        x86_arithmetic(code, X86_OR, X86_64, x86_in(RAX), x86_in(RDX));
    } else {
        x86_move(code, X86_64, x86_in(RCX), b);
        x86_move(code, X86_64, x86_in(RAX), a);
    }
    /* The host would trap on a divisor of 0, and can on one of -1. */
    x86_emit(code, X86_LEA, X86_64, RDX, x86_at(RCX, 1));
    x86_arithmetic(code, X86_CMP, X86_64, x86_in(RDX), x86_constant(1));
    side_exit_if(translation, X86_BELOW_OR_EQUAL);
    x86_move(code, X86_64, x86_in(RDX), is_signed ? x86_in(RAX) : x86_constant(0));
    x86_shift(code, X86_SAR, X86_64, RDX, is_signed ? 63 : 0);
    x86_emit(code, X86_UNARY, X86_64, is_signed ? X86_SIGNED_DIVIDE : X86_DIVIDE, x86_in(RCX));
    if (of_32_bits) {
        extend_32_into(translation, RCX, x86_in(RAX), is_signed);
        x86_arithmetic(code, X86_CMP, X86_64, x86_in(RCX), x86_in(RAX));
        side_exit_if(translation, X86_NOT_EQUAL);
    }
    set_value(translation, insn->rd, x86_in(copy_of(translation, x86_in(RAX))));
}

static void translate_conditional_move(struct translation *translation,
                                       const struct sparc_insn *insn)
{
    const enum x86_condition condition = insn->op == SPARC_OP_MOVR
                                             ? translate_register_test(translation, insn)
                                             : translate_code_test(translation, insn);
    const unsigned source = in_register(translation, second_operand(translation, insn));
    const unsigned result = copy_of(translation, value_of(translation, insn->rd));
    x86_emit(&translation->code, X86_MOVE_IF | condition, X86_64, result, x86_in(source));
    set_value(translation, insn->rd, x86_in(result));
}

static void translate_y_access(struct translation *translation, const struct sparc_insn *insn)
{
    struct x86_code *code = &translation->code;
    const struct x86_operand reg = x86_in(fresh_register(translation));
    if (insn->op == SPARC_OP_RDY) {
        x86_move(code, X86_32, reg, CORE_FIELD(cpu.registers.y));
        set_value(translation, insn->rd, reg);
    } else {
        x86_move(code, X86_32, reg, value_of(translation, insn->rs1));
        x86_arithmetic(code, X86_XOR, X86_32, reg, second_operand(translation, insn));
        x86_move(code, X86_32, CORE_FIELD(cpu.registers.y), reg);
    }
}

bool translate_integer(struct translation *translation, const struct sparc_insn *insn)
{
    static const struct x86_integer_form forms[SPARC_OP_COUNT] = {
        [SPARC_OP_ADD] = {true, X86_ADD, false, false},
        [SPARC_OP_SUB] = {true, X86_SUB, false, false},
        [SPARC_OP_ADDC] = {true, X86_ADC, false, false},
        [SPARC_OP_SUBC] = {true, X86_SBB, false, false},
        [SPARC_OP_AND] = {true, X86_AND, false, false},
        [SPARC_OP_OR] = {true, X86_OR, false, false},
        [SPARC_OP_XOR] = {true, X86_XOR, false, false},
        [SPARC_OP_ANDN] = {true, X86_AND, true, false},
        [SPARC_OP_ORN] = {true, X86_OR, true, false},
        [SPARC_OP_XNOR] = {true, X86_XOR, true, false},
        [SPARC_OP_ADDCC] = {true, X86_ADD, false, true},
        [SPARC_OP_SUBCC] = {true, X86_SUB, false, true},
        [SPARC_OP_ANDCC] = {true, X86_AND, false, true},
        [SPARC_OP_ORCC] = {true, X86_OR, false, true},
        [SPARC_OP_XORCC] = {true, X86_XOR, false, true},
        [SPARC_OP_ANDNCC] = {true, X86_AND, true, true},
    };
    const enum sparc_op op = insn->op;
    if (forms[op].known)
        translate_arithmetic(translation, insn, forms[op]);
    else if (op == SPARC_OP_SETHI)
        set_constant(translation, insn->rd, (uint64_t)insn->immediate);
    else if (op == SPARC_OP_SLL || op == SPARC_OP_SLLX)
        translate_shift(translation, insn, X86_SHL, op == SPARC_OP_SLL);
    else if (op == SPARC_OP_SRL || op == SPARC_OP_SRLX)
        translate_shift(translation, insn, X86_SHR, op == SPARC_OP_SRL);
    else if (op == SPARC_OP_SRA || op == SPARC_OP_SRAX)
        translate_shift(translation, insn, X86_SAR, op == SPARC_OP_SRA);
    else if (op == SPARC_OP_MULX || op == SPARC_OP_UMUL || op == SPARC_OP_SMUL)
        translate_multiply(translation, insn);
    else if (op == SPARC_OP_UDIV || op == SPARC_OP_UDIVX)
        translate_divide(translation, insn, false, op == SPARC_OP_UDIV);
    else if (op == SPARC_OP_SDIV || op == SPARC_OP_SDIVX)
        translate_divide(translation, insn, true, op == SPARC_OP_SDIV);
    else if (op == SPARC_OP_MOVCC || op == SPARC_OP_MOVR)
        translate_conditional_move(translation, insn);
    else if (op == SPARC_OP_RDY || op == SPARC_OP_WRY)
        translate_y_access(translation, insn);
    else
        return false;
    return true;
}
