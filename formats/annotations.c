/* Encodes and decodes the event, miss and cost columns. */
#include "formats/annotations.h"

#include <stdlib.h>

void annotation_storage_free(struct annotation_storage *storage)
{
    free(storage->events);
    free(storage->misses);
    free(storage->patterns);
    free(storage->charges);
}

void events_put(struct buffer *buffer, const struct tp_batch *batch)
{
    put_varint(buffer, batch->event_count);
    uint32_t position = 0;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        const struct tp_event *event = &batch->events[i];
        put_varint(buffer, event->position - position);
        put_varint(buffer, event->kind);
        put_varint(buffer, event->argument_count);
        for (unsigned n = 0; n < event->argument_count && n < TP_MAX_EVENT_ARGUMENTS; n++)
            put_varint(buffer, event->arguments[n]);
        position = event->position;
    }
}

void events_take(struct cursor *cursor, struct annotation_storage *storage, struct tp_batch *batch)
{
    batch->event_count = take_count(cursor, TP_MAX_BATCH_ITEMS);
    RESERVE(storage->events, storage->event_capacity, batch->event_count);
    batch->events = storage->events;
    uint32_t position = 0;
    for (uint32_t i = 0; i < batch->event_count && !cursor->failed; i++) {
        struct tp_event *event = &storage->events[i];
        position += take_up_to(cursor, batch->block_count - position);
        *event = (struct tp_event){.position = position};
        event->kind = (uint16_t)take_up_to(cursor, UINT16_MAX);
        event->argument_count = (uint8_t)take_up_to(cursor, TP_MAX_EVENT_ARGUMENTS);
        for (unsigned n = 0; n < event->argument_count; n++)
            event->arguments[n] = take_varint(cursor);
    }
}

void misses_put(struct buffer *buffer, const struct tp_batch *batch)
{
    enum { MAX_MISS_BYTES = 10 };
    put_varint(buffer, batch->miss_count);
    uint8_t *at = buffer_room(buffer, (size_t)batch->miss_count * MAX_MISS_BYTES);
    uint32_t position = 0;
    for (uint32_t i = 0; i < batch->miss_count; i++) {
        const struct tp_miss miss = batch->misses[i];
        at = store_varint(at, miss.position - position);
        *at++ = miss.entry;
        *at++ = miss.access;
        at = store_varint(at, miss.outcome);
        position = miss.position;
    }
    buffer_end_at(buffer, at);
}

static bool miss_fits(const struct tp_miss *miss, const struct tp_block *block)
{
    if (miss->access == TP_FETCH)
        return miss->entry < block->entry_count;
    return miss->access < block->access_count && block->accesses[miss->access].entry == miss->entry;
}

/* A miss's position is relative to the previous miss. Both varints nearly always take one byte. */
static inline struct tp_miss take_miss(struct cursor *cursor)
{
    const uint8_t *at = cursor->at;
    if (__builtin_expect(cursor_left(cursor) >= 4 && (at[0] | at[3]) < 0x80, 1)) {
        cursor->at += 4;
        return (struct tp_miss){at[0], at[1], at[2], at[3]};
    }
    struct tp_miss miss = {.position = take_up_to(cursor, TP_MAX_BATCH_BLOCKS)};
    miss.entry = take_u8(cursor);
    miss.access = take_u8(cursor);
    miss.outcome = (uint16_t)take_up_to(cursor, UINT16_MAX);
    return miss;
}

void misses_take(struct cursor *cursor, struct annotation_storage *storage,
                 const struct tp_code *code, struct tp_batch *batch)
{
    struct cursor from = *cursor;
    const uint32_t count = take_count(&from, batch->block_count ? TP_MAX_BATCH_ITEMS : 0);
    RESERVE(storage->misses, storage->miss_capacity, count);
    struct tp_miss *const misses = storage->misses;
    batch->misses = misses;
    batch->miss_count = count;
    const struct tp_block *const *const blocks = code->blocks;
    const uint32_t *const ids = batch->blocks, block_count = batch->block_count;
    /* Position and entry as one number, so that their order is one comparison. */
    uint32_t previous = 0;
    for (uint32_t i = 0; i < count && !from.failed; i++) {
        struct tp_miss miss = take_miss(&from);
        miss.position += previous >> 8;
        const uint32_t place = miss.position << 8 | miss.entry;
        if (miss.position >= block_count || place < previous ||
            !miss_fits(&miss, blocks[ids[miss.position]]))
            cursor_fail(&from);
        misses[i] = miss;
        previous = place;
    }
    *cursor = from;
}

void patterns_put(struct buffer *buffer, const struct tp_costs *costs)
{
    enum { MAX_CHARGE_BYTES = 7 };
    put_varint(buffer, costs->start_cycle);
    put_varint(buffer, costs->pattern_count);
    for (uint32_t i = 0; i < costs->pattern_count; i++) {
        const struct tp_pattern *pattern = &costs->patterns[i];
        put_varint(buffer, pattern->block);
        put_varint(buffer, pattern->charge_count);
        uint8_t *at = buffer_room(buffer, (size_t)pattern->charge_count * MAX_CHARGE_BYTES);
        for (uint32_t n = 0; n < pattern->charge_count; n++) {
            const struct tp_charge charge = costs->charges[pattern->first_charge + n];
            *at++ = charge.entry;
            *at++ = charge.metric;
            at = store_varint(at, charge.amount);
        }
        buffer_end_at(buffer, at);
    }
}

static void take_charges(struct cursor *cursor, struct tp_charge *charges, uint32_t count,
                         const struct tp_block *block, uint32_t metric_count)
{
    struct cursor from = *cursor;
    struct tp_charge charge = {0};
    for (uint32_t i = 0; i < count && !from.failed; i++) {
        const uint8_t earliest_entry = charge.entry;
        charge.entry = take_u8(&from);
        charge.metric = take_u8(&from);
        charge.amount = take_up_to(&from, UINT32_MAX);
        if (charge.entry < earliest_entry || charge.entry >= block->entry_count ||
            charge.metric >= metric_count)
            cursor_fail(&from);
        charges[i] = charge;
    }
    *cursor = from;
}

bool patterns_fit_blocks(const struct tp_batch *batch)
{
    const struct tp_costs *costs = &batch->costs;
    for (uint32_t i = 0; i < batch->block_count; i++)
        if (costs->pattern_at[i] >= costs->pattern_count ||
            costs->patterns[costs->pattern_at[i]].block != batch->blocks[i])
            return false;
    return true;
}

void patterns_take(struct cursor *cursor, struct annotation_storage *storage,
                   const struct tp_code *code, uint32_t metric_count, struct tp_costs *costs)
{
    costs->start_cycle = take_varint(cursor);
    costs->pattern_count = take_count(cursor, code->block_count ? TP_MAX_BATCH_ITEMS : 0);
    RESERVE(storage->patterns, storage->pattern_capacity, costs->pattern_count);
    for (uint32_t i = 0; i < costs->pattern_count && !cursor->failed; i++) {
        struct tp_pattern *pattern = &storage->patterns[i];
        pattern->block = take_up_to(cursor, code->block_count - 1);
        pattern->first_charge = costs->charge_count;
        pattern->charge_count = take_count(cursor, TP_MAX_BATCH_ITEMS - costs->charge_count);
        costs->charge_count += pattern->charge_count;
        RESERVE(storage->charges, storage->charge_capacity, (size_t)costs->charge_count + 1);
        take_charges(cursor, storage->charges + pattern->first_charge, pattern->charge_count,
                     code->blocks[pattern->block], metric_count);
    }
    costs->patterns = storage->patterns;
    costs->charges = storage->charges;
}
