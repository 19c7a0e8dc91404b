/*
 * Translates calls, returns, save and restore to x86-64. The threaded versions are in op_control.c.
 */
#include "lib/guest/emu/x86/translation.h"

#include "lib/guest/emu/windows.h"

static struct x86_operand advanced(struct x86_operand operand, unsigned registers)
{
    operand.value += (int32_t)(registers * sizeof(uint64_t));
    return operand;
}

/* Copies one register at a time, because a wider load would defeat the host's store forwarding. */
static void copy_registers(struct translation *translation, struct x86_operand to, unsigned first,
                           unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct x86_operand from = translation->known.values[first + i];
        if (from.kind == X86_MEMORY) {
            x86_move(&translation->code, X86_64, x86_in(RCX), from);
            from = x86_in(RCX);
        }
        x86_move(&translation->code, X86_64, advanced(to, i), from);
    }
}

static void advance_ring(struct x86_code *code, int32_t direction)
{
    x86_arithmetic(code, X86_ADD, X86_32, x86_in(RCX), x86_constant(direction));
    x86_arithmetic(code, X86_AND, X86_32, x86_in(RCX), x86_constant(WINDOW_COUNT - 1));
    x86_emit(code, X86_STORE_BYTE, X86_32, RCX, CORE_FIELD(cpu.callers.next));
}

/* Emits window_push or window_pop, with a side exit if a spill or fill is needed. */
static void shift_window(struct translation *translation, bool is_save)
{
    enum { WINDOW_BITS = 7 };
    _Static_assert(sizeof(struct saved_window) == 1 << WINDOW_BITS, "the index is a shift");
    struct x86_code *code = &translation->code;
    const int32_t direction = is_save ? 1 : -1;
    x86_emit(code, X86_ZERO_EXTEND_8, X86_32, RAX, CORE_FIELD(cpu.callers.depth));
    x86_arithmetic(code, X86_CMP, X86_32, x86_in(RAX),
                   x86_constant(is_save ? MAX_WINDOW_DEPTH : 0));
    side_exit_if(translation, X86_EQUAL);
    x86_arithmetic(code, X86_ADD, X86_32, x86_in(RAX), x86_constant(direction));
    x86_emit(code, X86_STORE_BYTE, X86_32, RAX, CORE_FIELD(cpu.callers.depth));

    x86_emit(code, X86_ZERO_EXTEND_8, X86_32, RCX, CORE_FIELD(cpu.callers.next));
    if (is_save)
        x86_move(code, X86_32, x86_in(RAX), x86_in(RCX));
    advance_ring(code, direction);
    if (!is_save)
        x86_move(code, X86_32, x86_in(RAX), x86_in(RCX));
    x86_shift(code, X86_SHL, X86_32, RAX, WINDOW_BITS);
    x86_emit(code, X86_LEA, X86_64, RAX,
             x86_at_sum(CORE, RAX, CORE_FIELD(cpu.callers.windows).value));

    const struct x86_operand registers = CORE_FIELD(cpu.registers.r);
    if (is_save) {
        copy_registers(translation, x86_at(RAX, 0), SPARC_L0, 16);
        copy_registers(translation, advanced(registers, SPARC_I0), SPARC_O0, 8);
    } else {
        copy_registers(translation, advanced(registers, SPARC_O0), SPARC_I0, 8);
        for (unsigned i = 0; i < 16; i += 2) {
            x86_emit_vex(code, X86_XMM_LOAD, X86_32, 0, 0, advanced(x86_at(RAX, 0), i));
            x86_emit_vex(code, X86_XMM_STORE, X86_32, 0, 0, advanced(registers, SPARC_L0 + i));
        }
    }
    forget_values_from(&translation->known, SPARC_O0);
}

static void translate_jump(struct translation *translation, const struct decoded_insn *decoded)
{
    struct x86_code *code = &translation->code;
    operand_sum_into(translation, RDX, address_width(translation), &decoded->insn);
    x86_move_wide_constant(code, RAX, INSTRUCTION_BYTES - 1);
    x86_emit(code, X86_TEST, X86_32, RAX, x86_in(RDX));
    side_exit_if(translation, X86_NOT_EQUAL);
    x86_move(code, X86_64, CORE_FIELD(jump_target), x86_in(RDX));
    if (decoded->insn.op == SPARC_OP_RETURN)
        shift_window(translation, false);
    else if (decoded->insn.rd != SPARC_G0)
        set_constant(translation, decoded->insn.rd, decoded->pc);
}

bool translate_call_or_window(struct translation *translation, const struct decoded_insn *decoded)
{
    const struct sparc_insn *insn = &decoded->insn;
    if (insn->op == SPARC_OP_CALL) {
        set_constant(translation, SPARC_O7, decoded->pc);
    } else if (insn->op == SPARC_OP_JMPL || insn->op == SPARC_OP_RETURN) {
        translate_jump(translation, decoded);
    } else if (insn->op == SPARC_OP_SAVE || insn->op == SPARC_OP_RESTORE) {
        const unsigned sum = fresh_register(translation);
        operand_sum_into(translation, sum, X86_64, insn);
        shift_window(translation, insn->op == SPARC_OP_SAVE);
        set_value(translation, insn->rd, x86_in(sum));
    } else {
        return false;
    }
    return true;
}
