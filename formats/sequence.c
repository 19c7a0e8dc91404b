/* The fixed-width and the predicted encodings of a sequence of ids. */
#include "formats/sequence.h"

#include "lib/base/hot.h"

#include <stdlib.h>

static inline void narrow(uint8_t *bytes, const uint32_t *ids, size_t count, size_t width)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        if (width == 1)
            bytes[i] = (uint8_t)ids[i];
        else if (width == 2)
            store_u16(bytes + 2 * i, (uint16_t)ids[i]);
        else
            store_u32(bytes + 4 * i, ids[i]);
    }
}

static inline void widen(uint32_t *restrict ids, const uint8_t *restrict bytes, size_t count,
                         size_t width)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        ids[i] = width == 1   ? bytes[i]
                 : width == 2 ? load_u16(bytes + 2 * i)
                              : load_u32(bytes + 4 * i);
}

/* Here and below, each call has a constant width so that it becomes a loop of its own. */
WITH_WIDE_VECTORS static void put_fixed(struct buffer *buffer, const uint32_t *ids, uint32_t count,
                                        uint32_t id_limit)
{
    const uint8_t width = id_limit <= 1 << 8 ? 1 : id_limit <= 1 << 16 ? 2 : 4;
    put_u8(buffer, width);
    uint8_t *bytes = buffer_extend(buffer, (size_t)count * width);
    if (width == 1)
        narrow(bytes, ids, count, 1);
    else if (width == 2)
        narrow(bytes, ids, count, 2);
    else
        narrow(bytes, ids, count, 4);
}

WITH_WIDE_VECTORS static void take_fixed(struct cursor *cursor, uint32_t *ids, uint32_t count)
{
    const uint8_t width = take_u8(cursor);
    const uint8_t *bytes = take_bytes(cursor, (size_t)count * width);
    if (bytes && width == 1)
        widen(ids, bytes, count, 1);
    else if (bytes && width == 2)
        widen(ids, bytes, count, 2);
    else if (bytes && width == 4)
        widen(ids, bytes, count, 4);
    else
        cursor_fail(cursor);
}

/* The last two different ids that followed one id, each plus one so that zero is none. */
struct successors {
    uint32_t latest, earlier;
};

/* The successors of id N are at index N + 1. Index 0 is for the start of the sequence. */
static struct successors *successor_table(struct sequence_codec *codec, struct sequence sequence)
{
    RESERVE(codec->successors, codec->successor_capacity, (size_t)sequence.id_limit + 1);
    RESERVE(codec->literals, codec->literal_capacity, (size_t)sequence.count + 1);
    return codec->successors;
}

/* Clears the table. Every id first appears as a literal, so the literals cover all used entries. */
static void forget_successors(struct sequence_codec *codec, size_t literal_count)
{
    codec->successors[0] = (struct successors){0};
    for (size_t i = 0; i < literal_count; i++)
        codec->successors[codec->literals[i]] = (struct successors){0};
}

static void put_predicted(struct sequence_codec *codec, struct buffer *buffer,
                          struct sequence sequence, const uint32_t *ids)
{
    struct successors *table = successor_table(codec, sequence);
    RESERVE(codec->mispredictions, codec->misprediction_capacity, (size_t)sequence.count + 1);
    uint32_t *misprediction = codec->mispredictions;
    uint32_t previous = 0;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < sequence.count; i++) {
        const uint32_t id = ids[i] + 1;
        struct successors *known = &table[previous];
        if (__builtin_expect(known->latest != id, false)) {
            *misprediction++ = 2 * i + (known->earlier != id);
            *known = (struct successors){id, known->latest};
        }
        previous = id;
    }

    const size_t misprediction_count = (size_t)(misprediction - codec->mispredictions);
    put_varint(buffer, misprediction_count);
    uint8_t *at = buffer_room(buffer, misprediction_count * 2 * MAX_VARINT_BYTES);
    uint32_t run_start = 0;
    size_t literal_count = 0;
    for (size_t i = 0; i < misprediction_count; i++) {
        const uint32_t position = codec->mispredictions[i] / 2;
        at = store_varint(at, codec->mispredictions[i] - 2 * run_start);
        codec->literals[literal_count] = ids[position] + 1;
        literal_count += codec->mispredictions[i] & 1;
        run_start = position + 1;
    }
    for (size_t i = 0; i < literal_count; i++)
        at = store_varint(at, codec->literals[i] - 1);
    buffer_end_at(buffer, at);
    forget_successors(codec, literal_count);
}

/* Returns how many of the mispredictions are literals, having read those too. */
static size_t take_mispredictions(struct sequence_codec *codec, struct cursor *cursor,
                                  struct sequence sequence)
{
    const uint32_t count = take_count(cursor, sequence.count);
    RESERVE(codec->mispredictions, codec->misprediction_capacity, (size_t)count + 1);
    uint32_t run_start = 0;
    size_t literal_count = 0;
    for (uint32_t i = 0; i < count && !cursor->failed; i++) {
        codec->mispredictions[i] = 2 * run_start + take_up_to(cursor, 2 * sequence.count);
        run_start = codec->mispredictions[i] / 2 + 1;
        literal_count += codec->mispredictions[i] & 1;
        if (run_start > sequence.count)
            cursor_fail(cursor);
    }
    codec->mispredictions[count] = 2 * sequence.count;
    if (literal_count && !sequence.id_limit)
        cursor_fail(cursor);
    for (size_t i = 0; i < literal_count; i++)
        codec->literals[i] = take_up_to(cursor, sequence.id_limit - 1) + 1;
    return literal_count;
}

/* Damaged input may predict from an empty entry. That gives UINT32_MAX, which callers reject. */
static void take_predicted(struct sequence_codec *codec, struct cursor *cursor,
                           struct sequence sequence, uint32_t *ids)
{
    struct successors *table = successor_table(codec, sequence);
    struct cursor from = *cursor;
    const size_t literal_count = take_mispredictions(codec, &from, sequence);
    *cursor = from;
    if (cursor->failed)
        return;
    const uint32_t *literal = codec->literals;
    uint32_t id = 0;
    uint32_t i = 0;
    for (const uint32_t *misprediction = codec->mispredictions;; misprediction++) {
        for (const uint32_t run_end = *misprediction / 2; i < run_end; i++)
            ids[i] = (id = table[id].latest) - 1;
        if (i == sequence.count)
            break;
        struct successors *known = &table[id];
        id = *misprediction & 1 ? *literal++ : known->earlier;
        *known = (struct successors){id, known->latest};
        ids[i++] = id - 1;
    }
    forget_successors(codec, literal_count);
}

void sequence_put(struct sequence_codec *codec, struct buffer *buffer, struct sequence sequence,
                  const uint32_t *ids)
{
    if (sequence.encoding == SEQUENCE_PREDICTED)
        put_predicted(codec, buffer, sequence, ids);
    else
        put_fixed(buffer, ids, sequence.count, sequence.id_limit);
}

void sequence_take(struct sequence_codec *codec, struct cursor *cursor, struct sequence sequence,
                   uint32_t *ids)
{
    if (sequence.encoding == SEQUENCE_PREDICTED)
        take_predicted(codec, cursor, sequence, ids);
    else
        take_fixed(cursor, ids, sequence.count);
}

void sequence_codec_free(struct sequence_codec *codec)
{
    free(codec->successors);
    free(codec->mispredictions);
    free(codec->literals);
}
