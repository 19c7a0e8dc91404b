/*
 * Threaded-code handlers for aligned loads and stores that hit in the software TLB. A miss tries
 * the TLB of pages with flags (sync_flags.h), and then falls back on the plain path.
 */
#include "lib/guest/emu/op.h"
#include "lib/guest/emu/sync_flags.h"

#include <endian.h>
#include <string.h>

static inline uint64_t load_big_endian(const uint8_t *bytes, unsigned size)
{
    uint64_t value = 0;
    uint32_t word = 0;
    uint16_t half = 0;
    memcpy(size == 8   ? (uint8_t *)&value
           : size == 4 ? (uint8_t *)&word
                       : (uint8_t *)&half,
           bytes, size);
    return size == 8   ? be64toh(value)
           : size == 4 ? be32toh(word)
           : size == 2 ? be16toh(half)
                       : *bytes;
}

static inline void store_big_endian(uint8_t *bytes, unsigned size, uint64_t value)
{
    const uint64_t whole = htobe64(value);
    const uint32_t word = htobe32((uint32_t)value);
    const uint16_t half = htobe16((uint16_t)value);
    if (size == 8)
        memcpy(bytes, &whole, size);
    else if (size == 4)
        memcpy(bytes, &word, size);
    else if (size == 2)
        memcpy(bytes, &half, size);
    else
        *bytes = (uint8_t)value;
}

/* Defines a handler that runs `statement` on the host's `bytes` if the page's `tag` allows it. */
#define HANDLER_FOR_PAGE(name, find_page, otherwise, tag, size, statement)                         \
    __attribute__((noinline)) static void name(OP_PARAMETERS)                                      \
    {                                                                                              \
        const uint64_t address = (op_first(core, op) + op_second(core, op)) & core->address_mask;  \
        const struct soft_tlb_entry *page = find_page;                                             \
        if (__builtin_expect(page->tag != (address & page_tag_mask(size)), false)) {               \
            otherwise(core, op, addresses, insns_left, ids);                                       \
            return;                                                                                \
        }                                                                                          \
        struct sparc_registers *registers = &core->cpu.registers;                                  \
        uint8_t *bytes = soft_tlb_host_bytes(page, address);                                       \
        statement;                                                                                 \
        *addresses = address - op->immediate;                                                      \
        addresses += op->address_increment;                                                        \
        OP_CONTINUE(op + 1);                                                                       \
    }

#define ACCESS_HANDLER(name, tag, size, statement)                                                 \
    HANDLER_FOR_PAGE(name##_beside_flags, tlb_entry_unless_flag(core->flags, address, size),       \
                     op_plain, tag, size, statement)                                               \
    HANDLER_FOR_PAGE(name, &core->tlb[soft_tlb_index(address)], name##_beside_flags, tag, size,    \
                     statement)

#define LOAD_HANDLER(name, file, size, type)                                                       \
    ACCESS_HANDLER(name, read_tag, size,                                                           \
                   registers->file[op->rd] =                                                       \
                       (__typeof__(*registers->file))(type)load_big_endian(bytes, size))

#define STORE_HANDLER(name, file, size)                                                            \
    ACCESS_HANDLER(name, write_tag, size, store_big_endian(bytes, size, registers->file[op->rd]))

LOAD_HANDLER(op_ldub, r, 1, uint8_t)
LOAD_HANDLER(op_ldsb, r, 1, int8_t)
LOAD_HANDLER(op_lduh, r, 2, uint16_t)
LOAD_HANDLER(op_ldsh, r, 2, int16_t)
LOAD_HANDLER(op_lduw, r, 4, uint32_t)
LOAD_HANDLER(op_ldsw, r, 4, int32_t)
LOAD_HANDLER(op_ldx, r, 8, uint64_t)
LOAD_HANDLER(op_ldf, f.words, 4, uint32_t)
LOAD_HANDLER(op_lddf, f.doubles, 8, uint64_t)
STORE_HANDLER(op_stb, r, 1)
STORE_HANDLER(op_sth, r, 2)
STORE_HANDLER(op_stw, r, 4)
STORE_HANDLER(op_stx, r, 8)
STORE_HANDLER(op_stf, f.words, 4)
STORE_HANDLER(op_stdf, f.doubles, 8)

static void op_prefetch(OP_PARAMETERS)
{
    *addresses++ =
        ((op_first(core, op) + op_second(core, op)) & core->address_mask) - op->immediate;
    OP_CONTINUE(op + 1);
}

/* glibc's string routines read ahead with no-fault loads, which are ordinary in a mapped page. */
enum sparc_op op_ordinary_access(const struct decoded_insn *decoded)
{
    enum { ASI_PRIMARY = 0x80, ASI_PRIMARY_NO_FAULT = 0x82 };
    const struct sparc_insn *insn = &decoded->insn;
    const unsigned asi = insn->has_immediate ? decoded->block->key.mode & MODE_ASI : insn->asi;
    if (asi != ASI_PRIMARY && asi != ASI_PRIMARY_NO_FAULT)
        return insn->op;
    return insn->op == SPARC_OP_LDXA    ? SPARC_OP_LDX
           : insn->op == SPARC_OP_LDUBA ? SPARC_OP_LDUB
                                        : insn->op;
}

bool op_choose_memory(struct op *op, const struct sparc_insn *insn)
{
    static op_handler *const handlers[SPARC_OP_COUNT] = {
        [SPARC_OP_LDUB] = op_ldub, [SPARC_OP_LDSB] = op_ldsb, [SPARC_OP_LDUH] = op_lduh,
        [SPARC_OP_LDSH] = op_ldsh, [SPARC_OP_LDUW] = op_lduw, [SPARC_OP_LDSW] = op_ldsw,
        [SPARC_OP_LDX] = op_ldx,   [SPARC_OP_LDF] = op_ldf,   [SPARC_OP_LDDF] = op_lddf,
        [SPARC_OP_STB] = op_stb,   [SPARC_OP_STH] = op_sth,   [SPARC_OP_STW] = op_stw,
        [SPARC_OP_STX] = op_stx,   [SPARC_OP_STF] = op_stf,   [SPARC_OP_STDF] = op_stdf,
    };
    enum { LAST_DEFINED_PREFETCH = 4 };
    const enum sparc_op kind = op_ordinary_access(op->decoded);
    const bool is_prefetch = kind == SPARC_OP_PREFETCH && insn->condition <= LAST_DEFINED_PREFETCH;
    op->handler = is_prefetch && op->decoded->accesses_memory ? op_prefetch : handlers[kind];
    if (!op->handler)
        return false;
    op->address_increment = insn_records_address(op->decoded);
    if (kind == SPARC_OP_LDF || kind == SPARC_OP_STF)
        op->rd = (uint8_t)sparc_word_index(insn->rd);
    else if (kind == SPARC_OP_LDDF || kind == SPARC_OP_STDF)
        op->rd = insn->rd / 2;
    else if (kind == SPARC_OP_STB || kind == SPARC_OP_STH || kind == SPARC_OP_STW ||
             kind == SPARC_OP_STX)
        op->rd = insn->rd;
    return true;
}
