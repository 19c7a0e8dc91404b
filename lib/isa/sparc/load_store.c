/* Executes loads, stores and atomics through the caller's memory callbacks. */
#include "lib/isa/sparc/load_store.h"

#include "lib/isa/sparc/operand.h"
#include "lib/isa/sparc/table.h"

#include <string.h>

/* One instruction's access, and its bytes in memory order. */
struct sparc_transfer {
    const struct sparc_insn *insn;
    const struct sparc_context *context;
    struct sparc_access access;
    uint64_t address;
    unsigned piece_size; /* less than the access's size where Linux completes a misaligned one */
    uint8_t bytes[SPARC_BLOCK_SIZE];
};

static uint64_t masked(uint64_t address, bool is_32_bit)
{
    return is_32_bit ? (uint32_t)address : address;
}

uint64_t sparc_effective_address(const struct sparc_insn *insn, uint64_t rs1, uint64_t rs2,
                                 bool is_32_bit)
{
    const uint64_t index = sparc_address_includes_rs2(insn) ? rs2 : 0;
    return masked(rs1 + index + (uint64_t)insn->immediate, is_32_bit);
}

static bool read_memory(struct sparc_transfer *transfer, enum sparc_load_purpose purpose)
{
    const struct sparc_context *context = transfer->context;
    for (unsigned at = 0; at < transfer->access.size; at += transfer->piece_size)
        if (!context->load(context->owner, masked(transfer->address + at, context->is_32_bit),
                           transfer->bytes + at, transfer->piece_size, purpose))
            return false;
    return true;
}

static bool write_memory(const struct sparc_transfer *transfer)
{
    const struct sparc_context *context = transfer->context;
    for (unsigned at = 0; at < transfer->access.size; at += transfer->piece_size)
        if (!context->store(context->owner, masked(transfer->address + at, context->is_32_bit),
                            transfer->bytes + at, transfer->piece_size))
            return false;
    return true;
}

/* A block holds eight values, and any other access one. */
static unsigned value_size(const struct sparc_transfer *transfer)
{
    return transfer->access.size == SPARC_BLOCK_SIZE ? 8 : transfer->access.size;
}

/* Where byte `i` of a value lies, counting from its most significant. */
static unsigned place_of(const struct sparc_transfer *transfer, unsigned value_index, unsigned i)
{
    const unsigned size = value_size(transfer);
    /* Little-endian order reverses each word of a pair by itself. */
    const unsigned reversed = sparc_op_form(transfer->insn->op)->rd == SPARC_PAIR ? 4 : size;
    return value_index * size + (transfer->access.is_little_endian ? i ^ (reversed - 1) : i);
}

static sparc_bits get_value(const struct sparc_transfer *transfer, unsigned index)
{
    sparc_bits value = 0;
    for (unsigned i = 0; i < value_size(transfer); i++)
        value = value << 8 | transfer->bytes[place_of(transfer, index, i)];
    return value;
}

static void put_value(struct sparc_transfer *transfer, unsigned index, sparc_bits value)
{
    for (unsigned i = value_size(transfer); i-- > 0; value >>= 8)
        transfer->bytes[place_of(transfer, index, i)] = (uint8_t)value;
}

static void finish_load(const struct sparc_transfer *transfer, struct sparc_registers *registers)
{
    const enum sparc_op op = transfer->insn->op;
    const unsigned size = value_size(transfer);
    if (sparc_rows[op].group == SPARC_GROUP_LOAD_FSR) {
        const uint64_t writable = size == 8 ? SPARC_FSR_WRITABLE : (uint32_t)SPARC_FSR_WRITABLE;
        registers->fsr =
            (registers->fsr & ~writable) | ((uint64_t)get_value(transfer, 0) & writable);
        return;
    }
    const sparc_bits sign =
        sparc_rows[op].group == SPARC_GROUP_LOAD_SIGNED ? (sparc_bits)1 << 8 * size >> 1 : 0;
    for (unsigned i = 0; i * size < transfer->access.size; i++)
        sparc_write_operand(registers, sparc_op_form(op)->rd, transfer->insn->rd + 2 * i,
                            (get_value(transfer, i) ^ sign) - sign);
}

static bool load(struct sparc_transfer *transfer, struct sparc_registers *registers)
{
    const bool is_no_fault = transfer->access.is_no_fault;
    if (!read_memory(transfer, is_no_fault ? SPARC_LOAD_NO_FAULT : SPARC_LOAD_PLAIN)) {
        if (!is_no_fault)
            return false;
        memset(transfer->bytes, 0, sizeof transfer->bytes);
    }
    finish_load(transfer, registers);
    return true;
}

static uint64_t merge_lanes(uint64_t old, uint64_t new, uint64_t lanes, unsigned lane_size)
{
    uint64_t chosen = 0;
    for (unsigned byte = 0; byte < 8; byte++)
        if (lanes >> byte / lane_size & 1)
            chosen |= UINT64_C(0xff) << 8 * byte;
    return (old & ~chosen) | (new &chosen);
}

static bool store(struct sparc_transfer *transfer, struct sparc_registers *registers)
{
    const struct sparc_insn *insn = transfer->insn;
    const struct sparc_access *access = &transfer->access;
    const bool stores_fsr = sparc_rows[insn->op].group == SPARC_GROUP_STORE_FSR;
    if ((access->lane_size || transfer->piece_size < access->size) &&
        !read_memory(transfer, SPARC_LOAD_FOR_STORE))
        return false;
    for (unsigned i = 0; i * value_size(transfer) < access->size; i++) {
        sparc_bits value =
            sparc_read_operand(registers, sparc_op_form(insn->op)->rd, insn->rd + 2 * i);
        if (access->lane_size)
            value = merge_lanes((uint64_t)get_value(transfer, i), (uint64_t)value,
                                registers->r[insn->rs2], access->lane_size);
        put_value(transfer, i, stores_fsr ? registers->fsr : value);
    }
    if (!write_memory(transfer))
        return false;
    if (stores_fsr)
        registers->fsr &= ~(uint64_t)SPARC_FSR_FTT;
    return true;
}

static bool exchange(struct sparc_transfer *transfer, struct sparc_registers *registers)
{
    const struct sparc_insn *insn = transfer->insn;
    if (!read_memory(transfer, SPARC_LOAD_FOR_STORE))
        return false;
    const uint64_t old = (uint64_t)get_value(transfer, 0);
    const uint64_t expected = masked(registers->r[insn->rs2], transfer->access.size == 4);
    if (sparc_rows[insn->op].group != SPARC_GROUP_CAS || old == expected) {
        put_value(transfer, 0, transfer->access.size == 1 ? UINT8_MAX : registers->r[insn->rd]);
        if (!write_memory(transfer))
            return false;
    }
    sparc_write_operand(registers, SPARC_INTEGER, insn->rd, old);
    return true;
}

/* Linux completes a double or quad on any word boundary. */
static unsigned least_alignment(const struct sparc_insn *insn, struct sparc_access access)
{
    const unsigned words = sparc_operand_words(sparc_op_form(insn->op)->rd);
    return access.size == 4 * words && !access.lane_size ? 4 : access.size;
}

enum sparc_trap sparc_load_store(const struct sparc_insn *insn, struct sparc_registers *registers,
                                 const struct sparc_context *context)
{
    struct sparc_transfer transfer = {
        .insn = insn,
        .context = context,
        .access = sparc_access_of(insn, registers->asi),
        .address = sparc_effective_address(insn, registers->r[insn->rs1], registers->r[insn->rs2],
                                           context->is_32_bit),
    };
    if (transfer.access.trap)
        return transfer.access.trap;
    if (transfer.address & (least_alignment(insn, transfer.access) - 1)) {
        if (!transfer.access.is_no_fault)
            return SPARC_TRAP_MISALIGNED;
        finish_load(&transfer, registers); /* Linux gives zeros */
        return SPARC_TRAP_NONE;
    }
    transfer.piece_size = transfer.address & (transfer.access.size - 1U) ? 4 : transfer.access.size;
    const enum tp_class insn_class = sparc_op_class(insn->op);
    const bool done = insn_class == TP_CLASS_LOAD    ? load(&transfer, registers)
                      : insn_class == TP_CLASS_STORE ? store(&transfer, registers)
                                                     : exchange(&transfer, registers);
    return done ? SPARC_TRAP_NONE : SPARC_TRAP_MEMORY;
}
