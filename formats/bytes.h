/* The stream's primitive values: little-endian integers, varints and strings. */
#pragma once

#include "lib/base/alloc.h"

#include <endian.h>
#include <stdint.h>
#include <string.h>

enum { MAX_VARINT_BYTES = 10 };

static inline uint16_t load_u16(const uint8_t *bytes)
{
    uint16_t value;
    memcpy(&value, bytes, sizeof value);
    return le16toh(value);
}

static inline uint32_t load_u32(const uint8_t *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return le32toh(value);
}

static inline uint64_t load_u64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return le64toh(value);
}

static inline void store_u16(uint8_t *bytes, uint16_t value)
{
    value = htole16(value);
    memcpy(bytes, &value, sizeof value);
}

static inline void store_u32(uint8_t *bytes, uint32_t value)
{
    value = htole32(value);
    memcpy(bytes, &value, sizeof value);
}

static inline void store_u64(uint8_t *bytes, uint64_t value)
{
    value = htole64(value);
    memcpy(bytes, &value, sizeof value);
}

/* Maps differences 0, -1, 1, -2 to 0, 1, 2, 3. */
static inline uint64_t zigzag(uint64_t difference)
{
    return difference << 1 ^ -(difference >> 63);
}

static inline uint64_t unzigzag(uint64_t number)
{
    return number >> 1 ^ -(number & 1);
}

static inline uint8_t *store_varint(uint8_t *at, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at++ = (uint8_t)value;
    return at;
}

/* The same, with no branch between one byte and two. It may write one byte too many. */
static inline uint8_t *store_irregular_varint(uint8_t *at, uint64_t value)
{
    if (value >> 14)
        return store_varint(at, value);
    const bool is_long = value >= 0x80;
    at[0] = (uint8_t)(value | (unsigned)is_long << 7);
    at[1] = (uint8_t)(value >> 7);
    return at + 1 + is_long;
}

/* A zeroed buffer is empty. */
struct buffer {
    uint8_t *bytes;
    size_t size, capacity;
};

/* Makes room for `size` more bytes without counting them, and returns where they start. */
static inline uint8_t *buffer_room(struct buffer *buffer, size_t size)
{
    RESERVE(buffer->bytes, buffer->capacity, buffer->size + size + 1);
    return buffer->bytes + buffer->size;
}

static inline void buffer_end_at(struct buffer *buffer, const uint8_t *end)
{
    buffer->size = (size_t)(end - buffer->bytes);
}

static inline uint8_t *buffer_extend(struct buffer *buffer, size_t size)
{
    uint8_t *added = buffer_room(buffer, size);
    buffer->size += size;
    return added;
}

static inline void put_bytes(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size)
        memcpy(buffer_extend(buffer, size), bytes, size);
}

static inline void put_u8(struct buffer *buffer, uint8_t value)
{
    *buffer_extend(buffer, 1) = value;
}

static inline void put_u32(struct buffer *buffer, uint32_t value)
{
    store_u32(buffer_extend(buffer, sizeof value), value);
}

static inline void put_u64(struct buffer *buffer, uint64_t value)
{
    store_u64(buffer_extend(buffer, sizeof value), value);
}

static inline void put_varint(struct buffer *buffer, uint64_t value)
{
    buffer_end_at(buffer, store_varint(buffer_room(buffer, MAX_VARINT_BYTES), value));
}

static inline void put_string(struct buffer *buffer, const char *text)
{
    put_bytes(buffer, text, strlen(text) + 1);
}

/*
 * A position in bytes that are being parsed. A read that fails gives zero and sets `failed`, so a
 * parser need only check once, at its end.
 */
struct cursor {
    const uint8_t *at, *end;
    bool failed;
};

static inline struct cursor cursor_over(const uint8_t *bytes, size_t size)
{
    return (struct cursor){.at = bytes, .end = bytes + size};
}

static inline size_t cursor_left(const struct cursor *cursor)
{
    return (size_t)(cursor->end - cursor->at);
}

static inline bool cursor_finished(const struct cursor *cursor)
{
    return !cursor->failed && cursor->at == cursor->end;
}

static inline void cursor_fail(struct cursor *cursor)
{
    cursor->failed = true;
    cursor->at = cursor->end;
}

/* NULL if there are too few. */
static inline const uint8_t *take_bytes(struct cursor *cursor, size_t size)
{
    if (size > cursor_left(cursor)) {
        cursor_fail(cursor);
        return NULL;
    }
    cursor->at += size;
    return cursor->at - size;
}

static inline uint8_t take_u8(struct cursor *cursor)
{
    const uint8_t *bytes = take_bytes(cursor, 1);
    return bytes ? *bytes : 0;
}

static inline uint32_t take_u32(struct cursor *cursor)
{
    const uint8_t *bytes = take_bytes(cursor, sizeof(uint32_t));
    return bytes ? load_u32(bytes) : 0;
}

static inline uint64_t take_varint(struct cursor *cursor)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && cursor->at < cursor->end; shift += 7) {
        const uint8_t byte = *cursor->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    cursor_fail(cursor);
    return 0;
}

static inline uint32_t take_up_to(struct cursor *cursor, uint32_t most)
{
    const uint64_t value = take_varint(cursor);
    if (value <= most)
        return (uint32_t)value;
    cursor_fail(cursor);
    return 0;
}

/*
 * Reads the length of a list whose items take at least a byte each. A length beyond the remaining
 * bytes fails, so damaged input cannot cause a huge allocation.
 */
static inline uint32_t take_count(struct cursor *cursor, uint32_t most)
{
    return take_up_to(cursor, cursor_left(cursor) < most ? (uint32_t)cursor_left(cursor) : most);
}

static inline const char *take_string(struct cursor *cursor)
{
    const char *text = (const char *)cursor->at;
    return take_bytes(cursor, strnlen(text, cursor_left(cursor)) + 1) ? text : "";
}
