/*
 * Translates loads and stores to x86-64, with the software TLB's lookup inline. A miss takes a side
 * exit to the threaded version in op_memory.c.
 */
#include "lib/guest/emu/x86/translation.h"

struct x86_access {
    uint8_t size;
    bool stores, is_signed, is_float;
};

static void record_address(struct translation *translation, const struct decoded_insn *decoded)
{
    if (!translation->block->native.records || !insn_records_address(decoded))
        return;
    const int32_t offset = (int32_t)(translation->known.addresses_recorded++ * sizeof(uint64_t));
    if (decoded->offset)
        x86_arithmetic(&translation->code, X86_SUB, X86_64, x86_in(RAX),
                       x86_constant(decoded->offset));
    x86_move(&translation->code, X86_64, x86_at(ADDRESSES, offset), x86_in(RAX));
}

/* Emits the software TLB lookup of the guest address in RAX, and returns the host operand. */
static struct x86_operand locate(struct translation *translation, struct x86_access access)
{
    enum { ENTRY_BITS = 5 };
    _Static_assert(sizeof(struct soft_tlb_entry) == 1 << ENTRY_BITS, "the index is a shift");
    struct x86_code *code = &translation->code;
    const int32_t tag = access.stores ? offsetof(struct soft_tlb_entry, write_tag)
                                      : offsetof(struct soft_tlb_entry, read_tag);
    x86_rotate_right_into(code, RCX, RAX, PAGE_BITS - ENTRY_BITS);
    x86_arithmetic(code, X86_AND, X86_32, x86_in(RCX),
                   x86_constant((SOFT_TLB_ENTRIES - 1) << ENTRY_BITS));
    x86_move(code, X86_64, x86_in(RDX), x86_in(RAX));
    x86_arithmetic(code, X86_AND, X86_64, x86_in(RDX),
                   x86_constant((int32_t)page_tag_mask(access.size)));
    x86_arithmetic(code, X86_CMP, X86_64, x86_in(RDX), x86_at_sum(TLB, RCX, tag));
    side_exit_if(translation, X86_NOT_EQUAL);
    x86_move(code, X86_64, x86_in(RCX),
             x86_at_sum(TLB, RCX, offsetof(struct soft_tlb_entry, host_minus_guest)));
    return x86_at_sum(RAX, RCX, 0);
}

static void load_into(struct x86_code *code, unsigned reg, struct x86_operand bytes,
                      struct x86_access access)
{
    if (access.size == 1) {
        x86_emit(code, access.is_signed ? X86_SIGN_EXTEND_8 : X86_ZERO_EXTEND_8, X86_64, reg,
                 bytes);
    } else if (access.size == 2) {
        x86_emit(code, X86_ZERO_EXTEND_16, X86_32, reg, bytes);
        x86_emit(code, X86_66 | 0xc1, X86_32, X86_ROTATE_LEFT, x86_in(reg));
        x86_byte(code, 8);
        if (access.is_signed)
            x86_emit(code, X86_SIGN_EXTEND_16, X86_64, reg, x86_in(reg));
    } else {
        x86_emit(code, X86_LOAD_SWAPPED, access.size == 8 ? X86_64 : X86_32, reg, bytes);
        if (access.is_signed)
            x86_emit(code, X86_SIGN_EXTEND_32, X86_64, reg, x86_in(reg));
    }
}

static void store_from(struct x86_code *code, unsigned reg, struct x86_operand bytes, unsigned size)
{
    const unsigned opcode =
        size == 1 ? X86_STORE_BYTE : X86_STORE_SWAPPED | (size == 2 ? X86_66 : 0U);
    x86_emit(code, opcode, size == 8 ? X86_64 : X86_32, reg, bytes);
}

static void transfer(struct translation *translation, unsigned rd, struct x86_operand bytes,
                     struct x86_access access)
{
    struct x86_code *code = &translation->code;
    const enum x86_width width = access.size == 8 ? X86_64 : X86_32;
    if (access.is_float && access.stores) {
        float_bits_into(translation, RDX, rd, width);
        store_from(code, RDX, bytes, access.size);
    } else if (access.is_float) {
        load_into(code, RDX, bytes, access);
        set_float_bits(translation, rd, width, RDX);
    } else if (access.stores) {
        store_from(code, in_register(translation, value_of(translation, rd)), bytes, access.size);
    } else {
        const unsigned reg = fresh_register(translation);
        load_into(code, reg, bytes, access);
        set_value(translation, rd, x86_in(reg));
    }
}

bool translate_memory(struct translation *translation, const struct decoded_insn *decoded)
{
    static const struct x86_access accesses[SPARC_OP_COUNT] = {
        [SPARC_OP_LDUB] = {1},
        [SPARC_OP_LDUH] = {2},
        [SPARC_OP_LDUW] = {4},
        [SPARC_OP_LDX] = {8},
        [SPARC_OP_LDSB] = {1, .is_signed = true},
        [SPARC_OP_LDSH] = {2, .is_signed = true},
        [SPARC_OP_LDSW] = {4, .is_signed = true},
        [SPARC_OP_LDF] = {4, .is_float = true},
        [SPARC_OP_LDDF] = {8, .is_float = true},
        [SPARC_OP_STB] = {1, .stores = true},
        [SPARC_OP_STH] = {2, .stores = true},
        [SPARC_OP_STW] = {4, .stores = true},
        [SPARC_OP_STX] = {8, .stores = true},
        [SPARC_OP_STF] = {4, .stores = true, .is_float = true},
        [SPARC_OP_STDF] = {8, .stores = true, .is_float = true},
    };
    const enum sparc_op kind = op_ordinary_access(decoded);
    const struct x86_access access = accesses[kind];
    if (!access.size && kind != SPARC_OP_PREFETCH)
        return false;
    operand_sum_into(translation, RAX, address_width(translation), &decoded->insn);
    if (access.size)
        transfer(translation, decoded->insn.rd, locate(translation, access), access);
    record_address(translation, decoded);
    return true;
}
