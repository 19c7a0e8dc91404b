/* Encodes x86-64 prefixes, opcodes and operands. */
#include "lib/guest/emu/x86/assemble.h"

void x86_byte(struct x86_code *code, unsigned byte)
{
    if (code->size < code->capacity)
        code->bytes[code->size] = (uint8_t)byte;
    code->size++;
}

void x86_word(struct x86_code *code, uint32_t word)
{
    for (unsigned shift = 0; shift < 32; shift += 8)
        x86_byte(code, word >> shift);
}

static bool fits_byte(int32_t value)
{
    return value >= INT8_MIN && value <= INT8_MAX;
}

static void emit_operands(struct x86_code *code, unsigned reg, struct x86_operand operand)
{
    enum { NO_DISPLACEMENT = 0x00, BYTE = 0x40, WORD = 0x80, DIRECT = 0xc0 };
    const unsigned base = operand.base & 7U;
    reg = (reg & 7) << 3;
    if (operand.kind == X86_REGISTER) {
        x86_byte(code, DIRECT | reg | base);
        return;
    }
    if (operand.kind == X86_CODE) {
        x86_byte(code, NO_DISPLACEMENT | reg | RBP);
        x86_word(code, (uint32_t)operand.value - (x86_here(code) + 4));
        return;
    }
    const unsigned form = !operand.value && base != RBP ? NO_DISPLACEMENT
                          : fits_byte(operand.value)    ? BYTE
                                                        : WORD;
    const bool indexed = operand.index != RSP || base == RSP;
    x86_byte(code, form | reg | (indexed ? RSP : base));
    if (indexed)
        x86_byte(code, (operand.index & 7U) << 3 | base);
    if (form == BYTE)
        x86_byte(code, (uint32_t)operand.value);
    else if (form == WORD)
        x86_word(code, (uint32_t)operand.value);
}

/* The R, X and B bits. */
static unsigned high_register_bits(unsigned reg, struct x86_operand operand)
{
    return (reg >> 3) << 2 | (operand.index >> 3U) << 1 | operand.base >> 3U;
}

void x86_emit(struct x86_code *code, unsigned opcode, enum x86_width width, unsigned reg,
              struct x86_operand operand)
{
    static const uint8_t prefixes[] = {0, 0x66, 0xf3, 0xf2};
    const unsigned prefix = opcode >> 12 & 3;
    const unsigned map = opcode >> 8 & 3;
    const unsigned rex = (width == X86_64 ? 8 : 0) | high_register_bits(reg, operand);
    if (prefix)
        x86_byte(code, prefixes[prefix]);
    if (rex || opcode & X86_BYTE_REGISTER)
        x86_byte(code, 0x40 | rex);
    if (map)
        x86_byte(code, 0x0f);
    if (map > 1)
        x86_byte(code, map == 2 ? 0x38 : 0x3a);
    x86_byte(code, opcode);
    emit_operands(code, reg, operand);
}

void x86_emit_vex(struct x86_code *code, unsigned opcode, enum x86_width width, unsigned reg,
                  unsigned other, struct x86_operand operand)
{
    const unsigned map = opcode >> 8 & 3;
    const unsigned inverted_high_bits = ~high_register_bits(reg, operand) & 7;
    const unsigned last = (~other & 15) << 3 | (opcode >> 12 & 3);
    if (map == 1 && width == X86_32 && (inverted_high_bits & 3) == 3) {
        x86_byte(code, 0xc5);
        x86_byte(code, (inverted_high_bits & 4) << 5 | last);
    } else {
        x86_byte(code, 0xc4);
        x86_byte(code, inverted_high_bits << 5 | map);
        x86_byte(code, (width == X86_64 ? 0x80 : 0) | last);
    }
    x86_byte(code, opcode);
    emit_operands(code, reg, operand);
}

void x86_move(struct x86_code *code, enum x86_width width, struct x86_operand to,
              struct x86_operand from)
{
    if (from.kind == X86_CONSTANT) {
        x86_emit(code, 0xc7, width, 0, to);
        x86_word(code, (uint32_t)from.value);
    } else if (to.kind == X86_REGISTER) {
        x86_emit(code, X86_LOAD, width, to.base, from);
    } else {
        x86_emit(code, X86_STORE, width, from.base, to);
    }
}

void x86_move_wide_constant(struct x86_code *code, unsigned reg, uint64_t value)
{
    const bool wide = value > UINT32_MAX;
    if (wide || reg >= R8)
        x86_byte(code, 0x40 | (wide ? 8 : 0) | reg >> 3);
    x86_byte(code, 0xb8 | (reg & 7));
    x86_word(code, (uint32_t)value);
    if (wide)
        x86_word(code, (uint32_t)(value >> 32));
}

void x86_arithmetic(struct x86_code *code, enum x86_arithmetic operation, enum x86_width width,
                    struct x86_operand to, struct x86_operand from)
{
    if (from.kind == X86_CONSTANT && fits_byte(from.value)) {
        x86_emit(code, 0x83, width, operation, to);
        x86_byte(code, (uint32_t)from.value);
    } else if (from.kind == X86_CONSTANT) {
        x86_emit(code, 0x81, width, operation, to);
        x86_word(code, (uint32_t)from.value);
    } else if (to.kind == X86_REGISTER) {
        x86_emit(code, operation << 3 | 3, width, to.base, from);
    } else {
        x86_emit(code, operation << 3 | 1, width, from.base, to);
    }
}

void x86_shift(struct x86_code *code, enum x86_shift operation, enum x86_width width, unsigned reg,
               unsigned count)
{
    if (!count)
        return;
    x86_emit(code, 0xc1, width, operation, x86_in(reg));
    x86_byte(code, count);
}

void x86_rotate_right_into(struct x86_code *code, unsigned to, unsigned from, unsigned count)
{
    x86_emit_vex(code, X86_F2 | X86_0F3A | 0xf0, X86_64, to, 0, x86_in(from));
    x86_byte(code, count);
}

void x86_jump(struct x86_code *code, enum x86_condition condition, uint32_t target)
{
    if (condition != X86_ALWAYS)
        x86_byte(code, 0x0f);
    x86_byte(code, condition == X86_ALWAYS ? 0xe9 : 0x80 | condition);
    x86_word(code, target - (x86_here(code) + 4));
}

void x86_jump_through(struct x86_code *code, struct x86_operand operand)
{
    x86_emit(code, X86_INDIRECT, X86_32, 4, operand);
}

uint32_t x86_jump_ahead(struct x86_code *code, enum x86_condition condition)
{
    x86_jump(code, condition, 0);
    return code->size;
}

void x86_bind_jump(struct x86_code *code, uint32_t jump)
{
    struct x86_code displacement = *code;
    displacement.size = jump - 4;
    x86_word(&displacement, code->size - jump);
}

static void push_or_pop(struct x86_code *code, unsigned opcode, unsigned reg)
{
    if (reg >= R8)
        x86_byte(code, 0x41);
    x86_byte(code, opcode | (reg & 7));
}

void x86_push(struct x86_code *code, unsigned reg)
{
    push_or_pop(code, 0x50, reg);
}

void x86_pop(struct x86_code *code, unsigned reg)
{
    push_or_pop(code, 0x58, reg);
}
