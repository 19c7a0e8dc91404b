/*
 * The state of the translator while it turns one block into x86-64, in a single pass. Each result
 * is stored to the emu_core at once, so the guest's state is exact at any side exit. Host registers
 * only cache values, to save loads within the block. The exceptions are the record of the last
 * floating-point operation and the address cursor, which are written back on leaving.
 */
#pragma once

#include "lib/guest/emu/op.h"
#include "lib/guest/emu/x86/assemble.h"

/* RAX, RCX and RDX are scratch. */
enum { CORE = RBP, TLB = R12, IDS = R13, ADDRESSES = R14, INSNS_LEFT = R15 };

/*
 * CORE points this far into the emu_core, so that an 8-bit displacement reaches every integer
 * register.
 */
enum { CORE_BIAS = 128 };

#define CORE_FIELD(field) x86_at(CORE, (int32_t)offsetof(struct emu_core, field) - CORE_BIAS)

/*
 * Offsets of the constants and trampolines at the start of the code cache. Each constant is in the
 * low bytes of a 16-byte slot.
 */
enum code_header_offset {
    DOUBLE_SIGN_BIT = 0,
    DOUBLE_MAGNITUDE_BITS = 16,
    DOUBLE_SMALLEST_NORMAL = 32,
    SINGLE_SIGN_BIT = 48,
    SINGLE_MAGNITUDE_BITS = 64,
    SINGLE_SMALLEST_NORMAL = 80,
    ENTER_CODE = 128, /* an op handler that goes to the address in the op */
    LEAVE_CODE = 192, /* goes on at the op in RSI */
    FIRST_BLOCK_CODE = 256,
};

/*
 * The values that host registers can cache: the 32 integer registers, and then the two operands of
 * the lazy condition codes.
 */
enum { CC_A = 32, CC_B, VALUE_COUNT };

enum { HOST_REGISTER_COUNT = 16, NO_XMM = 0xff };

/* The last FPop, whose operands stay in their xmm registers until the code leaves the block. */
struct pending_float {
    enum sparc_op op; /* SPARC_OP_ILLEGAL if there is none */
    uint8_t a, b;
    bool is_double;
};

/* Where each guest value is at one point in the block, and what has yet to be written back. */
struct register_cache {
    struct x86_operand values[VALUE_COUNT];
    uint8_t doubles[32], singles[64]; /* the xmm register that holds each */
    uint32_t last_use[HOST_REGISTER_COUNT], last_xmm_use[HOST_REGISTER_COUNT];
    uint32_t clock;
    enum lazy_cc_kind cc_kind; /* CC_COMPUTED stands for unknown */
    struct pending_float last_float;
    unsigned addresses_recorded;
};

/*
 * A side exit is a jump out of host code to an op of the threaded code, which finishes the block.
 */
struct side_exit {
    uint32_t jump;
    const struct op *op;
    struct pending_float last_float;
    unsigned addresses_recorded;
};

enum { MAX_SIDE_EXITS = 3 * (MAX_BLOCK_INSTRUCTIONS + 1) };

struct translation {
    struct x86_code code;
    struct block *block;
    const struct op *op; /* of the instruction being translated */
    struct register_cache known;
    struct side_exit side_exits[MAX_SIDE_EXITS];
    unsigned side_exit_count;
};

void translate_block(struct translation *translation);

/* Emits the part of an exit that is patched when it is linked. Its length never changes. */
void translate_exit_link(struct x86_code *code, const struct emu_block_exit *exit);

/*
 * Emits a side exit that is taken on `condition`. The instruction must not have changed any state.
 */
void side_exit_if(struct translation *translation, enum x86_condition condition);

/* Each returns false, having written nothing, if the instruction is not one that it takes. */
bool translate_integer(struct translation *translation, const struct sparc_insn *insn);
bool translate_memory(struct translation *translation, const struct decoded_insn *decoded);
bool translate_float(struct translation *translation, const struct sparc_insn *insn);
bool translate_call_or_window(struct translation *translation, const struct decoded_insn *decoded);

/* These set the host's flags, using scratch registers, and return the condition that holds. */
enum x86_condition translate_code_test(struct translation *translation,
                                       const struct sparc_insn *insn);
enum x86_condition translate_register_test(struct translation *translation,
                                           const struct sparc_insn *insn);

void store_pending_float(struct x86_code *code, struct pending_float pending);

/* ---- Values. None of these changes the host's flags. ---- */

void forget_values_from(struct register_cache *known, unsigned first);
void forget_everything(struct register_cache *known);

/* These return a host register or a constant. Recently returned registers are not evicted. */
struct x86_operand value_of(struct translation *translation, unsigned value);
struct x86_operand second_operand(struct translation *translation, const struct sparc_insn *insn);
unsigned in_register(struct translation *translation, struct x86_operand operand);
unsigned fresh_register(struct translation *translation);

/* `operand` is a constant, or a register from the functions above. */
void set_value(struct translation *translation, unsigned value, struct x86_operand operand);
void set_constant(struct translation *translation, unsigned value, uint64_t constant);

/* Puts r[rs1] + r[rs2] + immediate in `reg`; X86_32 masks it. */
void operand_sum_into(struct translation *translation, unsigned reg, enum x86_width width,
                      const struct sparc_insn *insn);

static inline enum x86_width address_width(const struct translation *translation)
{
    return translation->block->key.mode & MODE_32_BIT ? X86_32 : X86_64;
}

/* A floating-point register is its number and its width. */
struct x86_operand float_home(unsigned number, enum x86_width width);
unsigned float_in_xmm(struct translation *translation, unsigned number, enum x86_width width);
unsigned fresh_xmm(struct translation *translation);
void set_float(struct translation *translation, unsigned number, enum x86_width width,
               unsigned xmm);
void set_float_bits(struct translation *translation, unsigned number, enum x86_width width,
                    unsigned reg);
void float_bits_into(struct translation *translation, unsigned reg, unsigned number,
                     enum x86_width width);

enum x86_vector_opcode {
    X86_XMM_FROM_INTEGER = X86_66 | X86_0F | 0x6e,
    X86_XMM_TO_INTEGER = X86_66 | X86_0F | 0x7e,
    X86_XMM_LOAD = X86_0F | 0x10, /* all of it; with X86_F2 a double, with X86_F3 a single */
    X86_XMM_STORE = X86_0F | 0x11,
};

static inline unsigned scalar_prefix(enum x86_width width)
{
    return width == X86_64 ? X86_F2 : X86_F3;
}
