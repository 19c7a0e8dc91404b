#include "formats/sequence.h"

/* Inner loops of a constant length, which the compiler turns into vector code. */
enum { CHUNK = 16 };

static inline void narrow(uint8_t *restrict bytes, const uint32_t *restrict ids, size_t count,
                          size_t width)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t little_endian = htole32(ids[i]);
        const uint16_t half = htole16((uint16_t)ids[i]);
        if (width == 1)
            bytes[i] = (uint8_t)ids[i];
        else if (width == 2)
            memcpy(bytes + 2 * i, &half, 2);
        else
            memcpy(bytes + 4 * i, &little_endian, 4);
    }
}

static inline void widen(uint32_t *restrict ids, const uint8_t *restrict bytes, size_t count,
                         size_t width)
{
    for (size_t i = 0; i < count; i++) {
        uint16_t half = 0;
        if (width == 2)
            memcpy(&half, bytes + 2 * i, 2);
        ids[i] = width == 1 ? bytes[i] : width == 2 ? le16toh(half) : load_u32(bytes + 4 * i);
    }
}

void sequence_put_fixed(struct buffer *buffer, const uint32_t *ids, uint32_t count,
                        uint32_t id_limit)
{
    const uint8_t width = id_limit <= 1 << 8 ? 1 : id_limit <= 1 << 16 ? 2 : 4;
    put_u8(buffer, width);
    uint8_t *bytes = buffer_extend(buffer, (size_t)count * width);
    size_t done = 0;
    for (; width == 1 && done + CHUNK <= count; done += CHUNK)
        narrow(bytes + done, ids + done, CHUNK, 1);
    for (; width == 2 && done + CHUNK <= count; done += CHUNK)
        narrow(bytes + 2 * done, ids + done, CHUNK, 2);
    if (done < count)
        narrow(bytes + width * done, ids + done, count - done, width);
}

void sequence_take_fixed(struct cursor *cursor, uint32_t *ids, uint32_t count)
{
    const uint8_t width = take_u8(cursor);
    const uint8_t *bytes = take_bytes(cursor, (size_t)count * width);
    if (!bytes || (width != 1 && width != 2 && width != 4)) {
        cursor_fail(cursor);
        return;
    }
    size_t done = 0;
    for (; width == 1 && done + CHUNK <= count; done += CHUNK)
        widen(ids + done, bytes + done, CHUNK, 1);
    for (; width == 2 && done + CHUNK <= count; done += CHUNK)
        widen(ids + done, bytes + 2 * done, CHUNK, 2);
    if (done < count)
        widen(ids + done, bytes + width * done, count - done, width);
}
