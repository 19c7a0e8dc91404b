/* Makes random code and batches that use every part of the stream. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/base/random.h"
#include "test/unit/check.h"

enum { BATCH_ROOM = 3000, METRIC_COUNT = 3, PRIVATE_COLUMN = TP_COLUMN_FIRST_PRIVATE + 7 };

/* The same seed makes the same code and batches again, for comparing with what is read. */
struct maker {
    struct random random;
    struct tp_code *code;
    uint32_t most_blocks;
    uint32_t blocks[BATCH_ROOM], pattern_at[BATCH_ROOM];
    uint64_t addresses[BATCH_ROOM * 24];
    struct tp_event events[8];
    struct tp_miss misses[BATCH_ROOM];
    struct tp_pattern patterns[BATCH_ROOM];
    struct tp_charge charges[2 * BATCH_ROOM];
    uint8_t private_bytes[40];
    uint8_t state[TP_VALUE_PAGE];
    struct tp_change changes[8];
    struct tp_values values; /* before they were encoded */
    size_t result_count, result_capacity;
    struct tp_column value_column;
};

static inline uint32_t below(struct maker *maker, uint32_t bound)
{
    return random_below(&maker->random, bound);
}

/* Of any size, so that every length of varint occurs. */
static inline uint64_t any_number(struct maker *maker)
{
    const uint64_t bits = random_next(&maker->random) >> below(maker, 64);
    return below(maker, 8) ? bits : ~bits;
}

static inline void add_module(struct maker *maker)
{
    const uint64_t start = any_number(maker) >> 2;
    const struct tp_symbol symbols[] = {
        {start, 16, "first", TP_SYMBOL_FUNCTION},
        {start + 16 + below(maker, 99), below(maker, 999), "\xff<odd>\n", TP_SYMBOL_DATA}};
    const struct tp_module module = {"a path",     "c0de",  any_number(maker), start,
                                     start + 4096, symbols, below(maker, 3)};
    struct tp_error error;
    CHECK(tp_code_add_module(maker->code, &module, &error) != TP_NONE);
}

static inline void add_block(struct maker *maker)
{
    static const uint8_t registers[] = {1, 255, 0, 96, 32, 33, 7, 8, 9, 10};
    struct tp_entry entries[12];
    struct tp_access accesses[24];
    struct tp_block block = {.entries = entries, .accesses = accesses};
    block.entry_count = (uint8_t)(1 + below(maker, 12));
    block.module = below(maker, maker->code->module_count + 1) - 1;
    block.branch = (uint8_t)below(maker, TP_BRANCH_KIND_COUNT);
    block.branch_entry = (uint8_t)below(maker, block.entry_count);
    block.taken = below(maker, 2);
    block.target = any_number(maker);
    /* Few different pcs, so that blocks share sites. */
    uint64_t pc = 4 * below(maker, 40);
    uint8_t access_count = 0, slots = 0;
    for (struct tp_entry *entry = entries; entry < entries + block.entry_count; entry++) {
        pc = below(maker, 9) ? pc + 4 * below(maker, 2) : any_number(maker);
        *entry = (struct tp_entry){.pc = pc, .registers = registers + below(maker, 3)};
        entry->word = (uint32_t)any_number(maker);
        entry->length = (uint16_t)any_number(maker);
        entry->role = (uint8_t)(below(maker, 3) ? 0 : below(maker, TP_ROLE_COUNT));
        entry->insn_class = (uint8_t)below(maker, TP_CLASS_COUNT);
        entry->window_shift = (int8_t)(below(maker, 3) - 1);
        entry->source_count = (uint8_t)below(maker, 5);
        entry->address_source_count = (uint8_t)below(maker, entry->source_count + 1U);
        entry->destination_count = (uint8_t)below(maker, 3);
        entry->access_count = (uint8_t)(entry->role == TP_ROLE_ANNULLED ? 0 : below(maker, 3));
        for (unsigned i = 0; i < entry->access_count; i++) {
            struct tp_access *access = &accesses[access_count++];
            access->offset = (int32_t)any_number(maker);
            access->size = (uint16_t)any_number(maker);
            access->kind = (uint8_t)below(maker, TP_ACCESS_KIND_COUNT);
            access->slot = below(maker, 3) && slots ? (uint8_t)below(maker, slots) : slots++;
        }
    }
    struct tp_error error;
    CHECK(tp_code_add_block(maker->code, &block, &error) != TP_NONE);
}

/* Strides, array elements, repeated pointers and noise: one for each form of lane. */
static inline uint64_t make_address(struct maker *maker, uint32_t style, uint64_t base,
                                    uint32_t index)
{
    switch (style) {
    case 0:
        return base + 24 * (uint64_t)index;
    case 1:
        return base + 40 * (uint64_t)below(maker, 5000) + (below(maker, 500) == 0);
    case 2:
        if (index > 300 && below(maker, 4))
            return maker->addresses[index - 1 - below(maker, 300)];
        return base + 8 * (uint64_t)below(maker, 100000);
    case 3:
        return base + ((uint64_t)below(maker, 20) << 28);
    default:
        return any_number(maker);
    }
}

static inline void make_annotations(struct maker *maker, struct tp_batch *batch)
{
    struct map pattern_of_block = {0};
    struct tp_costs *costs = &batch->costs;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = maker->code->blocks[maker->blocks[i]];
        const uint8_t access = (uint8_t)below(maker, block->access_count + 1U);
        const bool fetch = access == block->access_count;
        if (below(maker, 10) == 0)
            maker->misses[batch->miss_count++] =
                (struct tp_miss){i, fetch ? 0 : block->accesses[access].entry,
                                 fetch ? TP_FETCH : access, (uint16_t)any_number(maker)};
        if (map_get(&pattern_of_block, maker->blocks[i]) == MAP_ABSENT || below(maker, 5) == 0) {
            const uint32_t count = below(maker, 3);
            maker->patterns[costs->pattern_count] =
                (struct tp_pattern){maker->blocks[i], costs->charge_count, count};
            for (uint32_t n = 0; n < count; n++)
                maker->charges[costs->charge_count++] = (struct tp_charge){
                    (uint32_t)any_number(maker), (uint8_t)(n * (block->entry_count - 1U)),
                    (uint8_t)(i % METRIC_COUNT)};
            map_put(&pattern_of_block, maker->blocks[i], costs->pattern_count++);
        }
        maker->pattern_at[i] = map_get(&pattern_of_block, maker->blocks[i]);
    }
    map_free(&pattern_of_block);
    costs->start_cycle = any_number(maker);
    costs->pattern_at = maker->pattern_at;
    costs->patterns = maker->patterns;
    costs->charges = maker->charges;
}

static inline void make_events(struct maker *maker, struct tp_batch *batch)
{
    batch->event_count = below(maker, COUNT_OF(maker->events));
    for (uint32_t i = 0, position = 0; i < batch->event_count; i++) {
        struct tp_event *event = &maker->events[i];
        position += below(maker, batch->block_count - position + 1);
        *event = (struct tp_event){.position = position, .kind = (uint16_t)any_number(maker)};
        event->argument_count = (uint8_t)below(maker, TP_MAX_EVENT_ARGUMENTS + 1);
        for (unsigned n = 0; n < event->argument_count; n++)
            event->arguments[n] = any_number(maker);
    }
}

static inline struct tp_change make_change(struct maker *maker, enum tp_change_kind kind)
{
    struct tp_change change = {.bytes = maker->state, .kind = (uint8_t)kind};
    maker->state[below(maker, 100)] = (uint8_t)below(maker, 256);
    if (kind == TP_CHANGE_MEMORY) {
        change.address = any_number(maker);
        change.size = below(maker, TP_VALUE_PAGE + 1 - change.address % TP_VALUE_PAGE) / 16;
    } else if (kind == TP_CHANGE_FORGET) {
        change.address = below(maker, TP_MAX_THREADS);
    } else {
        change.address = below(maker, 2);
        change.size =
            8 * (TP_SPARC_REGISTER_COUNT + TP_CALLER_REGISTERS * below(maker, TP_MAX_CALLERS + 1));
    }
    return change;
}

static inline void make_values(struct maker *maker, struct tp_batch *batch)
{
    struct tp_values *values = &maker->values;
    maker->result_count = 0;
    for (uint32_t i = 0; i < batch->block_count; i++)
        maker->result_count += maker->code->blocks[maker->blocks[i]]->result_count;
    RESERVE(values->results, maker->result_capacity, maker->result_count);
    for (size_t i = 0; i < maker->result_count; i++)
        values->results[i] = any_number(maker);
    values->changes = maker->changes;
    values->change_count = 1 + below(maker, COUNT_OF(maker->changes));
    for (uint32_t i = 0, position = 0; i < values->change_count; i++) {
        maker->changes[i] = make_change(maker, below(maker, i ? 4 : 2));
        maker->changes[i].position = position;
        position += below(maker, batch->block_count - position);
    }
    free((void *)maker->value_column.bytes);
    batch->values = maker->value_column = tp_values_encode(maker->code, batch, values);
}

static inline struct tp_batch make_batch(struct maker *maker)
{
    if (below(maker, 6) == 0)
        add_module(maker);
    for (uint32_t count = below(maker, maker->most_blocks / 60 + 3) + !maker->code->block_count;
         count; count--)
        add_block(maker);
    struct tp_batch batch = {.blocks = maker->blocks,
                             .addresses = maker->addresses,
                             .events = maker->events,
                             .misses = maker->misses};
    batch.thread = below(maker, TP_MAX_THREADS);
    batch.space = below(maker, 3);
    batch.sequence = any_number(maker);
    batch.next_pc = any_number(maker);
    batch.block_count = below(maker, 8) ? below(maker, maker->most_blocks) : 0;
    const uint32_t style = below(maker, 5);
    const uint32_t wildness = 1 + below(maker, 30);
    const uint64_t base = any_number(maker);
    for (uint32_t i = 0; i < batch.block_count; i++) {
        const uint32_t id = maker->blocks[i] = i >= 3 && below(maker, wildness)
                                                   ? maker->blocks[i - 3]
                                                   : below(maker, maker->code->block_count);
        batch.instructions += maker->code->blocks[id]->instructions;
        for (unsigned n = 0; n < maker->code->blocks[id]->slot_count; n++, batch.address_count++)
            maker->addresses[batch.address_count] =
                make_address(maker, style, base, batch.address_count);
    }
    make_events(maker, &batch);
    if (below(maker, 2))
        make_annotations(maker, &batch);
    if (batch.block_count != 0 && below(maker, 4) == 0)
        make_values(maker, &batch);
    for (size_t i = 0; i < sizeof maker->private_bytes; i++)
        maker->private_bytes[i] = (uint8_t)below(maker, 256);
    batch.extra_columns[0] = (struct tp_column){PRIVATE_COLUMN, 200, maker->private_bytes,
                                                below(maker, sizeof maker->private_bytes)};
    batch.extra_column_count = below(maker, 2);
    return batch;
}

struct plan {
    uint64_t seed;
    uint32_t batches, most_blocks;
};

static inline struct maker *maker_new(struct plan plan)
{
    struct maker *maker = alloc_zeroed(1, sizeof *maker);
    maker->random.state = plan.seed;
    maker->most_blocks = plan.most_blocks;
    maker->code = tp_code_new();
    return maker;
}

static inline void maker_free(struct maker *maker)
{
    tp_code_free(maker->code);
    free(maker->values.results);
    free((void *)maker->value_column.bytes);
    free(maker);
}
