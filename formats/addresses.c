/* Encodes and decodes addresses as 32-bit words by zone, or as whole 64-bit words. */
#include "formats/addresses.h"

/* A zone is an aligned 256 MiB. A batch seldom touches more than a few. */
enum { ZONE_BITS = 28, MAX_ZONES = 1 << (32 - ZONE_BITS), ZONE_CACHE_BITS = 6 };

struct zone_table {
    uint64_t zones[MAX_ZONES];
    uint32_t count;
};

/* MAX_ZONES if the table is full. */
static uint32_t zone_index(struct zone_table *table, uint64_t zone)
{
    uint32_t index = 0;
    while (index < table->count && table->zones[index] != zone)
        index++;
    if (index == table->count && index < MAX_ZONES)
        table->zones[table->count++] = zone;
    return index;
}

static bool put_words(uint8_t *words, struct zone_table *table, const uint64_t *addresses,
                      uint32_t count)
{
    /* A small cache of zones. Subtracting `excess` replaces an address's zone with its index. */
    struct {
        uint64_t zone, excess;
    } cache[1 << ZONE_CACHE_BITS];
    memset(cache, 0xff, sizeof cache);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const uint64_t zone = addresses[i] >> ZONE_BITS;
        const uint32_t line = (uint32_t)zone * 0x9e3779b1U >> (32 - ZONE_CACHE_BITS);
        if (__builtin_expect(cache[line].zone != zone, 0)) {
            const uint32_t index = zone_index(table, zone);
            if (index == MAX_ZONES)
                return false;
            cache[line].zone = zone;
            cache[line].excess = (zone - index) << ZONE_BITS;
        }
        store_u32(words + 4 * i, (uint32_t)(addresses[i] - cache[line].excess));
    }
    return true;
}

enum address_encoding addresses_put(struct buffer *buffer, const uint64_t *addresses,
                                    uint32_t count)
{
    struct zone_table table = {0};
    if (put_words(buffer_room(buffer, 4 * (size_t)count), &table, addresses, count)) {
        buffer->size += 4 * (size_t)count;
        for (uint32_t i = 0; i < table.count; i++)
            put_varint(buffer, table.zones[i]);
        return ADDRESSES_BY_ZONE;
    }
    for (uint32_t i = 0; i < count; i++)
        put_u64(buffer, addresses[i]);
    return ADDRESSES_WHOLE;
}

void addresses_take_whole(struct cursor *cursor, uint64_t *addresses, uint32_t count)
{
    const uint8_t *bytes = take_bytes(cursor, 8 * (size_t)count);
    for (size_t i = 0; bytes && i < count; i++)
        addresses[i] = load_u64(bytes + 8 * i);
}

void addresses_take_by_zone(struct cursor *cursor, uint64_t *addresses, uint32_t count)
{
    const uint8_t *words = take_bytes(cursor, 4 * (size_t)count);
    if (!words)
        return;
    uint64_t excess[MAX_ZONES];
    for (uint64_t index = 0; index < MAX_ZONES; index++)
        excess[index] = ((cursor_left(cursor) ? take_varint(cursor) : 0) - index) << ZONE_BITS;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const uint32_t word = load_u32(words + 4 * i);
        addresses[i] = word + excess[word >> ZONE_BITS];
    }
}
