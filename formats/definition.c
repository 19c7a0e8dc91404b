/* Encodes and decodes the definitions of blocks and modules. */
#include "formats/definition.h"

#include "lib/base/error.h"

#include <inttypes.h>
#include <stdlib.h>

static void put_entry(struct buffer *buffer, const struct tp_entry *entry, uint64_t expected_pc)
{
    put_varint(buffer, zigzag(entry->pc - expected_pc));
    put_varint(buffer, entry->length);
    put_u8(buffer, entry->role);
    put_u8(buffer, entry->insn_class);
    put_u8(buffer, (uint8_t)entry->window_shift);
    put_u8(buffer, entry->access_count);
    put_u8(buffer, entry->source_count);
    put_u8(buffer, entry->address_source_count);
    put_u8(buffer, entry->destination_count);
    put_bytes(buffer, entry->registers, (size_t)entry->source_count + entry->destination_count);
    put_u32(buffer, entry->word);
}

static void take_entry(struct cursor *cursor, struct tp_entry *entry, uint64_t expected_pc)
{
    entry->pc = expected_pc + unzigzag(take_varint(cursor));
    entry->length = (uint16_t)take_up_to(cursor, UINT16_MAX);
    entry->role = take_u8(cursor);
    entry->insn_class = take_u8(cursor);
    entry->window_shift = (int8_t)take_u8(cursor);
    entry->access_count = take_u8(cursor);
    entry->source_count = take_u8(cursor);
    entry->address_source_count = take_u8(cursor);
    entry->destination_count = take_u8(cursor);
    entry->registers = take_bytes(cursor, (size_t)entry->source_count + entry->destination_count);
    entry->word = take_u32(cursor);
}

static void put_access(struct buffer *buffer, const struct tp_access *access)
{
    put_u8(buffer, access->kind);
    put_varint(buffer, access->size);
    put_u8(buffer, access->slot);
    put_varint(buffer, zigzag((uint64_t)(int64_t)access->offset));
}

static void take_access(struct cursor *cursor, struct tp_access *access)
{
    access->kind = take_u8(cursor);
    access->size = (uint16_t)take_up_to(cursor, UINT16_MAX);
    access->slot = take_u8(cursor);
    access->offset = (int32_t)unzigzag(take_up_to(cursor, UINT32_MAX));
}

void definition_put_block(struct buffer *buffer, const struct tp_block *block)
{
    put_varint(buffer, (uint32_t)(block->module + 1));
    put_u8(buffer, block->branch);
    put_u8(buffer, block->branch_entry);
    put_u8(buffer, block->taken);
    put_varint(buffer, block->target);
    put_u8(buffer, block->entry_count);
    uint64_t expected_pc = 0;
    unsigned access_count = 0;
    for (unsigned i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = &block->entries[i];
        put_entry(buffer, entry, expected_pc);
        expected_pc = entry->pc + entry->length;
        access_count += entry->access_count;
    }
    for (unsigned i = 0; i < access_count; i++)
        put_access(buffer, &block->accesses[i]);
}

bool definition_take_block(struct cursor *cursor, struct tp_code *code, struct tp_error *error)
{
    struct tp_entry entries[TP_MAX_ENTRIES];
    struct tp_access accesses[TP_MAX_ACCESSES];
    struct tp_block block = {.entries = entries, .accesses = accesses};
    block.module = take_up_to(cursor, TP_MAX_MODULES) - 1;
    block.branch = take_u8(cursor);
    block.branch_entry = take_u8(cursor);
    block.taken = take_up_to(cursor, 1);
    block.target = take_varint(cursor);
    block.entry_count = take_u8(cursor);
    uint64_t expected_pc = 0;
    unsigned access_count = 0;
    for (unsigned i = 0; i < block.entry_count; i++) {
        take_entry(cursor, &entries[i], expected_pc);
        expected_pc = entries[i].pc + entries[i].length;
        access_count += entries[i].access_count;
    }
    if (access_count > TP_MAX_ACCESSES)
        cursor_fail(cursor);
    for (unsigned i = 0; i < access_count && !cursor->failed; i++)
        take_access(cursor, &accesses[i]);
    if (cursor->failed)
        return error_set(error, "block %" PRIu32 " is malformed", code->block_count);
    return tp_code_add_block(code, &block, error) != TP_NONE;
}

void definition_put_module(struct buffer *buffer, const struct tp_module *module)
{
    put_string(buffer, module->path);
    put_string(buffer, module->build_id);
    put_varint(buffer, module->bias);
    put_varint(buffer, module->start);
    put_varint(buffer, module->end);
    put_varint(buffer, module->symbol_count);
    uint64_t previous_end = 0;
    for (uint32_t i = 0; i < module->symbol_count; i++) {
        const struct tp_symbol *symbol = &module->symbols[i];
        put_varint(buffer, symbol->address - previous_end);
        put_varint(buffer, symbol->size);
        put_u8(buffer, (uint8_t)symbol->kind);
        put_string(buffer, symbol->name);
        previous_end = symbol->address + symbol->size;
    }
}

bool definition_take_module(struct cursor *cursor, struct tp_code *code, struct tp_error *error)
{
    struct tp_module module;
    module.path = take_string(cursor);
    module.build_id = take_string(cursor);
    module.bias = take_varint(cursor);
    module.start = take_varint(cursor);
    module.end = take_varint(cursor);
    module.symbol_count = take_count(cursor, UINT32_MAX);
    struct tp_symbol *symbols = alloc_zeroed(module.symbol_count, sizeof *symbols);
    uint64_t previous_end = 0;
    for (uint32_t i = 0; i < module.symbol_count && !cursor->failed; i++) {
        symbols[i].address = previous_end + take_varint(cursor);
        symbols[i].size = take_varint(cursor);
        symbols[i].kind = take_u8(cursor);
        symbols[i].name = take_string(cursor);
        previous_end = symbols[i].address + symbols[i].size;
    }
    module.symbols = symbols;
    const bool added = cursor->failed
                           ? error_set(error, "module %" PRIu32 " is malformed", code->module_count)
                           : tp_code_add_module(code, &module, error) != TP_NONE;
    free(symbols);
    return added;
}
