/* Frames and checksums records, and encodes an archive's index. */
#include "formats/record.h"

#include <xxhash.h>
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

enum { INDEX_CHECKSUM_SEED = 'I' };

uint32_t record_checksum(uint8_t type, const uint8_t *payload, size_t size)
{
    return (uint32_t)XXH3_64bits_withSeed(payload, size, type);
}

struct record_head record_head_load(const uint8_t bytes[RECORD_HEAD_BYTES])
{
    return (struct record_head){bytes[0], load_u32(bytes + 1), load_u32(bytes + 5)};
}

size_t record_begin(struct buffer *buffer, enum record_type type)
{
    *buffer_extend(buffer, RECORD_HEAD_BYTES) = (uint8_t)type;
    return buffer->size - RECORD_HEAD_BYTES;
}

bool record_end(struct buffer *buffer, size_t start, struct tp_error *error)
{
    uint8_t *head = buffer->bytes + start;
    const size_t size = buffer->size - start - RECORD_HEAD_BYTES;
    store_u32(head + 1, (uint32_t)size);
    store_u32(head + 5, record_checksum(head[0], head + RECORD_HEAD_BYTES, size));
    return size <= MAX_RECORD_BYTES ||
           error_set(error, "cannot write a record of %zu bytes; the format's limit is %d MiB",
                     size, MAX_RECORD_BYTES >> 20);
}

void index_put_frame(struct buffer *buffer, const struct index *index)
{
    const size_t table_size = index->count * RESTART_POINT_BYTES;
    const uint32_t payload_size = (uint32_t)(table_size + INDEX_TAIL_BYTES);
    put_u32(buffer, FRAME_INDEX);
    put_u32(buffer, payload_size);
    for (size_t i = 0; i < index->count; i++) {
        put_u64(buffer, index->points[i].definitions_offset);
        put_u64(buffer, index->points[i].batches_offset);
        put_u64(buffer, index->points[i].position.batches);
        put_u64(buffer, index->points[i].position.instructions);
    }
    const uint8_t *table = buffer->bytes + buffer->size - table_size;
    put_u32(buffer, record_checksum(INDEX_CHECKSUM_SEED, table, table_size));
    put_u32(buffer, payload_size);
}

bool index_load(struct index *index, const uint8_t *payload, size_t size)
{
    if (size % RESTART_POINT_BYTES != INDEX_TAIL_BYTES)
        return false;
    const size_t table_size = size - INDEX_TAIL_BYTES;
    if (load_u32(payload + table_size + 4) != size ||
        load_u32(payload + table_size) != record_checksum(INDEX_CHECKSUM_SEED, payload, table_size))
        return false;
    index->count = table_size / RESTART_POINT_BYTES;
    RESERVE(index->points, index->capacity, index->count);
    for (size_t i = 0; i < index->count; i++) {
        const uint8_t *row = payload + i * RESTART_POINT_BYTES;
        index->points[i] = (struct restart_point){
            load_u64(row), load_u64(row + 8), {load_u64(row + 16), load_u64(row + 24)}};
    }
    return true;
}
