/* Encodes, checks and decodes the value column: instruction results and other changes of state. */
#include "formats/values.h"

#include "formats/bytes.h"

#include <stdlib.h>

/* A result is stored as its difference from the last one at the same place in this table. */
enum { RECENT_RESULTS = 4096, BLOCK_STRIDE = 61 };

static uint64_t *recent_result(uint64_t *recent, uint32_t block, unsigned index)
{
    return &recent[(block * BLOCK_STRIDE + index) % RECENT_RESULTS];
}

static uint64_t result_count(const struct tp_code *code, const struct tp_batch *batch)
{
    uint64_t count = 0;
    for (uint32_t position = 0; position < batch->block_count; position++)
        count += code->blocks[batch->blocks[position]]->result_count;
    return count;
}

static void put_changes(struct buffer *buffer, const struct tp_values *values)
{
    put_varint(buffer, values->change_count);
    struct tp_change last = {0};
    for (uint32_t i = 0; i < values->change_count; last = values->changes[i++]) {
        const struct tp_change *change = &values->changes[i];
        put_varint(buffer, change->position - last.position);
        put_u8(buffer, change->kind);
        put_varint(buffer, zigzag(change->address - last.address));
        put_varint(buffer, change->size);
        put_bytes(buffer, change->bytes, change->size);
    }
}

struct tp_column tp_values_encode(const struct tp_code *code, const struct tp_batch *batch,
                                  const struct tp_values *values)
{
    struct buffer buffer = {0};
    put_changes(&buffer, values);
    uint8_t *at = buffer_room(&buffer, result_count(code, batch) * MAX_VARINT_BYTES);
    uint64_t recent[RECENT_RESULTS] = {0};
    const uint64_t *result = values->results;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const uint32_t id = batch->blocks[position];
        for (unsigned i = 0; i < code->blocks[id]->result_count; i++) {
            uint64_t *last = recent_result(recent, id, i);
            at = store_varint(at, zigzag(*result - *last));
            *last = *result++;
        }
    }
    buffer_end_at(&buffer, at);
    return (struct tp_column){TP_COLUMN_VALUES, 0, buffer.bytes, buffer.size};
}

static bool change_is_valid(const struct tp_change *change)
{
    const uint32_t words = change->size / sizeof(uint64_t);
    const uint32_t caller_words = words - TP_SPARC_REGISTER_COUNT;
    switch (change->kind) {
    case TP_CHANGE_CHECKPOINT:
    case TP_CHANGE_REGISTERS:
        return change->address <= 1 && change->size % sizeof(uint64_t) == 0 &&
               caller_words <= TP_MAX_CALLERS * TP_CALLER_REGISTERS &&
               caller_words % TP_CALLER_REGISTERS == 0;
    case TP_CHANGE_MEMORY:
        return change->address % TP_VALUE_PAGE + change->size <= TP_VALUE_PAGE;
    case TP_CHANGE_FORGET:
        return change->address < TP_MAX_THREADS && change->size == 0;
    default:
        return false;
    }
}

/* Reads the next change into `change`, which must hold the previous one. */
static void take_change(struct cursor *cursor, const struct tp_batch *batch,
                        struct tp_change *change)
{
    change->position += take_up_to(cursor, batch->block_count - 1 - change->position);
    change->kind = take_u8(cursor);
    change->address += unzigzag(take_varint(cursor));
    change->size = take_up_to(cursor, TP_VALUE_PAGE);
    change->bytes = take_bytes(cursor, change->size);
    if (!change_is_valid(change))
        cursor_fail(cursor);
}

bool values_fit_blocks(const struct tp_code *code, const struct tp_batch *batch)
{
    struct cursor cursor = cursor_over(batch->values.bytes, batch->values.size);
    struct tp_change change = {0};
    const uint32_t changes = take_count(&cursor, TP_MAX_BATCH_ITEMS);
    const uint64_t results = result_count(code, batch);
    if (batch->block_count == 0 || changes == 0 || results > TP_MAX_BATCH_RESULTS)
        return false;
    take_change(&cursor, batch, &change);
    if (change.position != 0 || change.kind > TP_CHANGE_REGISTERS)
        return false;
    for (uint32_t i = 1; i < changes && !cursor.failed; i++)
        take_change(&cursor, batch, &change);
    for (uint64_t i = 0; i < results; i++)
        take_varint(&cursor);
    return cursor_finished(&cursor);
}

void tp_values_decode(const struct tp_code *code, const struct tp_batch *batch,
                      struct tp_values *values)
{
    struct cursor cursor = cursor_over(batch->values.bytes, batch->values.size);
    values->change_count = take_count(&cursor, TP_MAX_BATCH_ITEMS);
    values->changes = alloc_zeroed(values->change_count, sizeof *values->changes);
    struct tp_change change = {0};
    for (uint32_t i = 0; i < values->change_count; values->changes[i++] = change)
        take_change(&cursor, batch, &change);

    uint64_t recent[RECENT_RESULTS] = {0};
    uint64_t *result = values->results = alloc_zeroed(result_count(code, batch), sizeof *result);
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const uint32_t id = batch->blocks[position];
        for (unsigned i = 0; i < code->blocks[id]->result_count; i++)
            *result++ = *recent_result(recent, id, i) += unzigzag(take_varint(&cursor));
    }
}

void tp_values_free(struct tp_values *values)
{
    free(values->results);
    free(values->changes);
    *values = (struct tp_values){0};
}
