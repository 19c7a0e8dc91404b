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

/* Those of id N are at N + 1, after those of the sequence's start. */
static struct successors *successor_table(struct sequence_codec *codec, struct sequence sequence)
{
    RESERVE(codec->successors, codec->successor_capacity, (size_t)sequence.id_limit + 1);
    RESERVE(codec->strangers, codec->stranger_capacity, (size_t)sequence.count + 1);
    return codec->successors;
}

/* Each id was a stranger at least once, so this reaches all that the sequence touched. */
static void forget_successors(struct sequence_codec *codec, size_t stranger_count)
{
    codec->successors[0] = (struct successors){0};
    for (size_t i = 0; i < stranger_count; i++)
        codec->successors[codec->strangers[i]] = (struct successors){0};
}

static void put_predicted(struct sequence_codec *codec, struct buffer *buffer,
                          struct sequence sequence, const uint32_t *ids)
{
    struct successors *table = successor_table(codec, sequence);
    RESERVE(codec->surprises, codec->surprise_capacity, (size_t)sequence.count + 1);
    uint32_t *surprise = codec->surprises;
    uint32_t previous = 0;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < sequence.count; i++) {
        const uint32_t id = ids[i] + 1;
        struct successors *known = &table[previous];
        if (__builtin_expect(known->latest != id, false)) {
            *surprise++ = 2 * i + (known->earlier != id);
            *known = (struct successors){id, known->latest};
        }
        previous = id;
    }

    const size_t surprise_count = (size_t)(surprise - codec->surprises);
    put_varint(buffer, surprise_count);
    uint8_t *at = buffer_room(buffer, surprise_count * 2 * MAX_VARINT_BYTES);
    uint32_t run_start = 0;
    size_t stranger_count = 0;
    for (size_t i = 0; i < surprise_count; i++) {
        const uint32_t position = codec->surprises[i] / 2;
        at = store_varint(at, codec->surprises[i] - 2 * run_start);
        codec->strangers[stranger_count] = ids[position] + 1;
        stranger_count += codec->surprises[i] & 1;
        run_start = position + 1;
    }
    for (size_t i = 0; i < stranger_count; i++)
        at = store_varint(at, codec->strangers[i] - 1);
    buffer_end_at(buffer, at);
    forget_successors(codec, stranger_count);
}

/* Returns how many of the surprises are strangers, having read those too. */
static size_t take_surprises(struct sequence_codec *codec, struct cursor *cursor,
                             struct sequence sequence)
{
    const uint32_t count = take_count(cursor, sequence.count);
    RESERVE(codec->surprises, codec->surprise_capacity, (size_t)count + 1);
    uint32_t run_start = 0;
    size_t stranger_count = 0;
    for (uint32_t i = 0; i < count && !cursor->failed; i++) {
        codec->surprises[i] = 2 * run_start + take_up_to(cursor, 2 * sequence.count);
        run_start = codec->surprises[i] / 2 + 1;
        stranger_count += codec->surprises[i] & 1;
        if (run_start > sequence.count)
            cursor_fail(cursor);
    }
    codec->surprises[count] = 2 * sequence.count;
    if (stranger_count && !sequence.id_limit)
        cursor_fail(cursor);
    for (size_t i = 0; i < stranger_count; i++)
        codec->strangers[i] = take_up_to(cursor, sequence.id_limit - 1) + 1;
    return stranger_count;
}

/* A prediction from nothing gives an id of all ones, which no caller accepts. */
static void take_predicted(struct sequence_codec *codec, struct cursor *cursor,
                           struct sequence sequence, uint32_t *ids)
{
    struct successors *table = successor_table(codec, sequence);
    struct cursor from = *cursor;
    const size_t stranger_count = take_surprises(codec, &from, sequence);
    *cursor = from;
    if (cursor->failed)
        return;
    const uint32_t *stranger = codec->strangers;
    uint32_t id = 0;
    uint32_t i = 0;
    for (const uint32_t *surprise = codec->surprises;; surprise++) {
        for (const uint32_t run_end = *surprise / 2; i < run_end; i++)
            ids[i] = (id = table[id].latest) - 1;
        if (i == sequence.count)
            break;
        struct successors *known = &table[id];
        id = *surprise & 1 ? *stranger++ : known->earlier;
        *known = (struct successors){id, known->latest};
        ids[i++] = id - 1;
    }
    forget_successors(codec, stranger_count);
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
    free(codec->surprises);
    free(codec->strangers);
}
