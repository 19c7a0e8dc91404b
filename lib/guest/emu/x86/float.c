/*
 * Translates floating-point instructions to x86-64. Where the host's result could differ from
 * SPARC's, the code takes a side exit; op_float.c lists those cases.
 */
#include "lib/guest/emu/x86/translation.h"

#include "lib/isa/sparc/ieee.h"

enum {
    SCRATCH_XMM = 0,
    FROM_INTEGER = X86_0F | 0x2a,
    TRUNCATE = X86_0F | 0x2c,
    COMPARE = X86_0F | 0x2e,
    SQUARE_ROOT = X86_0F | 0x51,
    AND_BITS = X86_0F | 0x54,
    XOR_BITS = X86_0F | 0x57,
    ADD = X86_0F | 0x58,
    MULTIPLY = X86_0F | 0x59,
    CHANGE_WIDTH = X86_0F | 0x5a,
    SUBTRACT = X86_0F | 0x5c,
    DIVIDE = X86_0F | 0x5e,
};

struct x86_float_form {
    void (*translate)(struct translation *, const struct sparc_insn *,
                      const struct x86_float_form *);
    enum x86_width source, result;
    unsigned opcode;
};

static void store_operand(struct x86_code *code, struct x86_operand to, unsigned xmm,
                          bool is_double)
{
    if (xmm == SCRATCH_XMM)
        return;
    x86_emit_vex(code, X86_XMM_TO_INTEGER, is_double ? X86_64 : X86_32, xmm, 0,
                 is_double ? to : x86_in(RAX));
    if (!is_double)
        x86_move(code, X86_64, to, x86_in(RAX));
}

void store_pending_float(struct x86_code *code, struct pending_float pending)
{
    if (pending.op == SPARC_OP_ILLEGAL)
        return;
    store_operand(code, CORE_FIELD(last_float.a), pending.a, pending.is_double);
    store_operand(code, CORE_FIELD(last_float.b), pending.b, pending.is_double);
    x86_move(code, X86_32, CORE_FIELD(last_float.op), x86_constant(pending.op));
}

static void note_operation(struct translation *translation, const struct sparc_insn *insn,
                           const struct x86_float_form *form, unsigned a, unsigned b)
{
    translation->known.last_float =
        (struct pending_float){insn->op, (uint8_t)a, (uint8_t)b, form->source == X86_64};
}

static void note_no_exception(struct translation *translation)
{
    translation->known.last_float = (struct pending_float){.op = SPARC_OP_FMOVD};
}

static void compare(struct x86_code *code, enum x86_width width, unsigned xmm,
                    struct x86_operand other)
{
    x86_emit_vex(code, COMPARE | (width == X86_64 ? X86_66 : 0U), X86_32, xmm, 0, other);
}

/*
 * A sum, a square root or a widening conversion cannot underflow, so it is checked only for a NaN.
 */
static void side_exit_unless_ordinary(struct translation *translation,
                                      const struct x86_float_form *form, unsigned xmm)
{
    const bool is_double = form->result == X86_64;
    const bool may_underflow =
        form->opcode == MULTIPLY || form->opcode == DIVIDE || form->result < form->source;
    if (may_underflow) {
        x86_emit_vex(&translation->code, AND_BITS, X86_32, SCRATCH_XMM, xmm,
                     x86_in_code(is_double ? DOUBLE_MAGNITUDE_BITS : SINGLE_MAGNITUDE_BITS));
        compare(&translation->code, form->result, SCRATCH_XMM,
                x86_in_code(is_double ? DOUBLE_SMALLEST_NORMAL : SINGLE_SMALLEST_NORMAL));
    } else {
        compare(&translation->code, form->result, xmm, x86_in(xmm));
    }
    side_exit_if(translation, may_underflow ? X86_EQUAL : X86_PARITY);
}

static void arithmetic(struct translation *translation, const struct sparc_insn *insn,
                       const struct x86_float_form *form)
{
    struct x86_code *code = &translation->code;
    const bool unary = form->opcode == SQUARE_ROOT || form->opcode == CHANGE_WIDTH;
    const unsigned b = float_in_xmm(translation, insn->rs2, form->source);
    const unsigned a = unary ? b : float_in_xmm(translation, insn->rs1, form->source);
    const unsigned result = fresh_xmm(translation);
    if (insn->op == SPARC_OP_FSMULD) {
        x86_emit_vex(code, CHANGE_WIDTH | X86_F3, X86_32, SCRATCH_XMM, a, x86_in(a));
        x86_emit_vex(code, CHANGE_WIDTH | X86_F3, X86_32, result, b, x86_in(b));
        x86_emit_vex(code, MULTIPLY | X86_F2, X86_32, result, result, x86_in(SCRATCH_XMM));
    } else {
        x86_emit_vex(code, form->opcode | scalar_prefix(form->source), X86_32, result, a,
                     x86_in(b));
    }
    side_exit_unless_ordinary(translation, form, result);
    note_operation(translation, insn, form, unary ? SCRATCH_XMM : a, b);
    set_float(translation, insn->rd, form->result, result);
}

static void from_integer(struct translation *translation, const struct sparc_insn *insn,
                         const struct x86_float_form *form)
{
    const unsigned b = float_in_xmm(translation, insn->rs2, form->source);
    const unsigned result = fresh_xmm(translation);
    float_bits_into(translation, RAX, insn->rs2, form->source);
    x86_emit_vex(&translation->code, FROM_INTEGER | scalar_prefix(form->result), form->source,
                 result, b, x86_in(RAX));
    note_operation(translation, insn, form, SCRATCH_XMM, b);
    set_float(translation, insn->rd, form->result, result);
}

static void to_integer(struct translation *translation, const struct sparc_insn *insn,
                       const struct x86_float_form *form)
{
    const unsigned b = float_in_xmm(translation, insn->rs2, form->source);
    x86_emit_vex(&translation->code, TRUNCATE | scalar_prefix(form->source), form->result, RAX, 0,
                 x86_in(b));
    /*
     * The host returns the most negative integer when out of range. Only that value overflows when
     * 1 is subtracted.
     */
    x86_arithmetic(&translation->code, X86_CMP, form->result, x86_in(RAX), x86_constant(1));
    side_exit_if(translation, X86_OVERFLOW);
    note_operation(translation, insn, form, SCRATCH_XMM, b);
    set_float_bits(translation, insn->rd, form->result, RAX);
}

static void move(struct translation *translation, const struct sparc_insn *insn,
                 const struct x86_float_form *form)
{
    const bool is_double = form->source == X86_64;
    unsigned xmm = float_in_xmm(translation, insn->rs2, form->source);
    if (form->opcode) {
        const unsigned source = xmm;
        const enum code_header_offset mask =
            form->opcode == XOR_BITS ? (is_double ? DOUBLE_SIGN_BIT : SINGLE_SIGN_BIT)
                                     : (is_double ? DOUBLE_MAGNITUDE_BITS : SINGLE_MAGNITUDE_BITS);
        xmm = fresh_xmm(translation);
        x86_emit_vex(&translation->code, form->opcode, X86_32, xmm, source, x86_in_code(mask));
    }
    if (insn->op != SPARC_OP_FSRC2)
        note_no_exception(translation);
    set_float(translation, insn->rd, form->result, xmm);
}

static void move_if(struct translation *translation, const struct sparc_insn *insn,
                    const struct x86_float_form *form)
{
    const enum x86_condition condition = translate_code_test(translation, insn);
    float_bits_into(translation, RAX, insn->rd, form->source);
    float_bits_into(translation, RCX, insn->rs2, form->source);
    x86_emit(&translation->code, X86_MOVE_IF | condition, X86_64, RAX, x86_in(RCX));
    note_no_exception(translation);
    set_float_bits(translation, insn->rd, form->result, RAX);
}

static void zero(struct translation *translation, const struct sparc_insn *insn,
                 const struct x86_float_form *form)
{
    x86_move_wide_constant(&translation->code, RAX, 0);
    set_float_bits(translation, insn->rd, form->result, RAX);
}

static void set_fcc(struct translation *translation, const struct sparc_insn *insn,
                    const struct x86_float_form *form)
{
    _Static_assert(SPARC_EQUAL == 0 && SPARC_LESS == 1 && SPARC_GREATER == 2, "built from flags");
    struct x86_code *code = &translation->code;
    const unsigned a = float_in_xmm(translation, insn->rs1, form->source);
    const unsigned b = float_in_xmm(translation, insn->rs2, form->source);
    x86_move_wide_constant(code, RAX, 0);
    compare(code, form->source, a, x86_in(b));
    side_exit_if(translation, X86_PARITY);
    x86_emit(code, X86_SET_IF | X86_ABOVE, X86_32, 0, x86_in(RAX));
    x86_arithmetic(code, X86_ADC, X86_32, x86_in(RAX), x86_in(RAX));
    x86_shift(code, X86_SHL, X86_64, RAX, sparc_fcc_shift(insn->cc));
    x86_move_wide_constant(code, RCX, ~(UINT64_C(3) << sparc_fcc_shift(insn->cc)));
    x86_arithmetic(code, X86_AND, X86_64, x86_in(RCX), CORE_FIELD(cpu.registers.fsr));
    x86_arithmetic(code, X86_OR, X86_64, x86_in(RAX), x86_in(RCX));
    x86_move(code, X86_64, CORE_FIELD(cpu.registers.fsr), x86_in(RAX));
    note_no_exception(translation);
}

bool translate_float(struct translation *translation, const struct sparc_insn *insn)
{
    static const struct x86_float_form forms[SPARC_OP_COUNT] = {
        [SPARC_OP_FADDD] = {arithmetic, X86_64, X86_64, ADD},
        [SPARC_OP_FSUBD] = {arithmetic, X86_64, X86_64, SUBTRACT},
        [SPARC_OP_FMULD] = {arithmetic, X86_64, X86_64, MULTIPLY},
        [SPARC_OP_FDIVD] = {arithmetic, X86_64, X86_64, DIVIDE},
        [SPARC_OP_FSQRTD] = {arithmetic, X86_64, X86_64, SQUARE_ROOT},
        [SPARC_OP_FADDS] = {arithmetic, X86_32, X86_32, ADD},
        [SPARC_OP_FSUBS] = {arithmetic, X86_32, X86_32, SUBTRACT},
        [SPARC_OP_FMULS] = {arithmetic, X86_32, X86_32, MULTIPLY},
        [SPARC_OP_FDIVS] = {arithmetic, X86_32, X86_32, DIVIDE},
        [SPARC_OP_FSQRTS] = {arithmetic, X86_32, X86_32, SQUARE_ROOT},
        [SPARC_OP_FSMULD] = {arithmetic, X86_32, X86_64, MULTIPLY},
        [SPARC_OP_FSTOD] = {arithmetic, X86_32, X86_64, CHANGE_WIDTH},
        [SPARC_OP_FDTOS] = {arithmetic, X86_64, X86_32, CHANGE_WIDTH},
        [SPARC_OP_FITOD] = {from_integer, X86_32, X86_64, 0},
        [SPARC_OP_FITOS] = {from_integer, X86_32, X86_32, 0},
        [SPARC_OP_FXTOD] = {from_integer, X86_64, X86_64, 0},
        [SPARC_OP_FXTOS] = {from_integer, X86_64, X86_32, 0},
        [SPARC_OP_FDTOI] = {to_integer, X86_64, X86_32, 0},
        [SPARC_OP_FSTOI] = {to_integer, X86_32, X86_32, 0},
        [SPARC_OP_FDTOX] = {to_integer, X86_64, X86_64, 0},
        [SPARC_OP_FSTOX] = {to_integer, X86_32, X86_64, 0},
        [SPARC_OP_FMOVD] = {move, X86_64, X86_64, 0},
        [SPARC_OP_FMOVS] = {move, X86_32, X86_32, 0},
        [SPARC_OP_FSRC2] = {move, X86_64, X86_64, 0},
        [SPARC_OP_FNEGD] = {move, X86_64, X86_64, XOR_BITS},
        [SPARC_OP_FNEGS] = {move, X86_32, X86_32, XOR_BITS},
        [SPARC_OP_FABSD] = {move, X86_64, X86_64, AND_BITS},
        [SPARC_OP_FABSS] = {move, X86_32, X86_32, AND_BITS},
        [SPARC_OP_FMOVDCC] = {move_if, X86_64, X86_64, 0},
        [SPARC_OP_FMOVSCC] = {move_if, X86_32, X86_32, 0},
        [SPARC_OP_FZERO] = {zero, X86_64, X86_64, 0},
        [SPARC_OP_FZEROS] = {zero, X86_32, X86_32, 0},
        [SPARC_OP_FCMPD] = {set_fcc, X86_64, X86_64, 0},
        [SPARC_OP_FCMPED] = {set_fcc, X86_64, X86_64, 0},
        [SPARC_OP_FCMPS] = {set_fcc, X86_32, X86_32, 0},
        [SPARC_OP_FCMPES] = {set_fcc, X86_32, X86_32, 0},
    };
    const struct x86_float_form *form = &forms[insn->op];
    if (form->translate)
        form->translate(translation, insn, form);
    return form->translate != NULL;
}
