/* Encodes the few x86-64 instructions that translation needs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum x86_register { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15 };

/* Flipping the lowest bit gives the opposite. */
enum x86_condition {
    X86_OVERFLOW = 0x0,
    X86_BELOW = 0x2,
    X86_EQUAL = 0x4,
    X86_NOT_EQUAL = 0x5,
    X86_BELOW_OR_EQUAL = 0x6,
    X86_ABOVE = 0x7,
    X86_SIGN = 0x8,
    X86_PARITY = 0xa,
    X86_LESS = 0xc,
    X86_LESS_OR_EQUAL = 0xe,
    X86_GREATER = 0xf,
    X86_ALWAYS = 0x10,
};

static inline enum x86_condition x86_opposite(enum x86_condition condition)
{
    return (enum x86_condition)(condition ^ 1);
}

enum x86_operand_kind { X86_REGISTER, X86_MEMORY, X86_CODE, X86_CONSTANT };

/* An operand. A register may be an xmm register, where the instruction says so. */
struct x86_operand {
    enum x86_operand_kind kind;
    uint8_t base, index; /* an index of RSP is none */
    int32_t value;       /* the displacement, the offset in the code cache, or the constant */
};

static inline struct x86_operand x86_in(unsigned number)
{
    return (struct x86_operand){X86_REGISTER, (uint8_t)number, RSP, 0};
}

static inline struct x86_operand x86_at(unsigned base, int32_t displacement)
{
    return (struct x86_operand){X86_MEMORY, (uint8_t)base, RSP, displacement};
}

static inline struct x86_operand x86_at_sum(unsigned base, unsigned index, int32_t displacement)
{
    return (struct x86_operand){X86_MEMORY, (uint8_t)base, (uint8_t)index, displacement};
}

/* Only for an instruction that has no immediate. */
static inline struct x86_operand x86_in_code(uint32_t offset)
{
    return (struct x86_operand){X86_CODE, 0, RSP, (int32_t)offset};
}

static inline struct x86_operand x86_constant(int32_t value)
{
    return (struct x86_operand){X86_CONSTANT, 0, RSP, value};
}

/* A buffer of code that will be copied to offset `origin` of the code cache. */
struct x86_code {
    uint8_t *bytes;
    uint32_t size, capacity; /* a size past the capacity means that it did not fit */
    uint32_t origin;
};

static inline uint32_t x86_here(const struct x86_code *code)
{
    return code->origin + code->size;
}

enum x86_width { X86_32, X86_64 };

/* The opcode is the low byte. These add the bytes before it. */
enum x86_opcode_part {
    X86_0F = 1 << 8,
    X86_0F38 = 2 << 8,
    X86_0F3A = 3 << 8,
    X86_66 = 1 << 12,
    X86_F3 = 2 << 12,
    X86_F2 = 3 << 12,
    X86_BYTE_REGISTER = 1 << 16, /* so that 6 and 7 mean sil and dil */
};

enum x86_opcode {
    X86_STORE_BYTE = 0x88 | X86_BYTE_REGISTER,
    X86_STORE = 0x89,
    X86_LOAD = 0x8b,
    X86_LEA = 0x8d,
    X86_TEST = 0x85,
    X86_SIGN_EXTEND_32 = 0x63,
    X86_ZERO_EXTEND_8 = X86_0F | 0xb6,
    X86_ZERO_EXTEND_16 = X86_0F | 0xb7,
    X86_SIGN_EXTEND_8 = X86_0F | 0xbe,
    X86_SIGN_EXTEND_16 = X86_0F | 0xbf,
    X86_MULTIPLY = X86_0F | 0xaf,
    X86_BIT_TEST = X86_0F | 0xa3,
    X86_MOVE_IF = X86_0F | 0x40, /* plus the condition */
    X86_SET_IF = X86_0F | 0x90,  /* plus the condition */
    X86_LOAD_SWAPPED = X86_0F38 | 0xf0,
    X86_STORE_SWAPPED = X86_0F38 | 0xf1,
    X86_UNARY = 0xf7, /* with an enum x86_unary in place of the register */
    X86_INDIRECT = 0xff,
};

enum x86_unary { X86_NOT = 2, X86_DIVIDE = 6, X86_SIGNED_DIVIDE = 7 };
enum x86_arithmetic { X86_ADD, X86_OR, X86_ADC, X86_SBB, X86_AND, X86_SUB, X86_XOR, X86_CMP };
enum x86_shift { X86_ROTATE_LEFT = 0, X86_SHL = 4, X86_SHR = 5, X86_SAR = 7 };

void x86_byte(struct x86_code *code, unsigned byte);
void x86_word(struct x86_code *code, uint32_t word);

/* These emit an instruction with a ModRM operand. The VEX form takes a further register. */
void x86_emit(struct x86_code *code, unsigned opcode, enum x86_width width, unsigned reg,
              struct x86_operand operand);
void x86_emit_vex(struct x86_code *code, unsigned opcode, enum x86_width width, unsigned reg,
                  unsigned other, struct x86_operand operand);

/*
 * Neither of these changes the flags. The source may be a constant; at most one operand is memory.
 */
void x86_move(struct x86_code *code, enum x86_width width, struct x86_operand to,
              struct x86_operand from);
void x86_move_wide_constant(struct x86_code *code, unsigned reg, uint64_t value);

void x86_arithmetic(struct x86_code *code, enum x86_arithmetic operation, enum x86_width width,
                    struct x86_operand to, struct x86_operand from);
void x86_shift(struct x86_code *code, enum x86_shift operation, enum x86_width width, unsigned reg,
               unsigned count);
void x86_rotate_right_into(struct x86_code *code, unsigned to, unsigned from, unsigned count);

void x86_jump(struct x86_code *code, enum x86_condition condition, uint32_t target);
void x86_jump_through(struct x86_code *code, struct x86_operand operand);

/* Emits a forward jump. Pass the result to x86_bind_jump when its target is reached. */
uint32_t x86_jump_ahead(struct x86_code *code, enum x86_condition condition);
void x86_bind_jump(struct x86_code *code, uint32_t jump);

void x86_push(struct x86_code *code, unsigned reg);
void x86_pop(struct x86_code *code, unsigned reg);
