/*
 * Encodes each site's series of addresses in the form that seems smallest. The choice affects only
 * the size, since every form can hold any series.
 */
#include "formats/site_codec.h"
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"

enum {
    FARTHEST_REPEAT = UINT8_MAX,
    RECENT_BITS = 11,
    SHORTEST_SERIES_OF_REPEATS = 16,
    NEAR_STEP = 1024,
    MARKS_IN_WORD = 64,
};

static void scatter(struct site_codec *codec, const struct site_list *list,
                    const uint64_t *restrict addresses)
{
    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict next = codec->next_of_site;
    uint64_t *restrict values = codec->values;
    site_codec_rewind(codec);
#pragma GCC unroll 4
    for (size_t i = 0, count = list->count; i < count; i++)
        values[next[sites[i]]++] = addresses[i];
}

static void find_repeats(struct site_codec *codec, const struct site_list *list,
                         const uint64_t *restrict addresses)
{
    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict next = codec->next_of_site;
    uint8_t *restrict distances = codec->distances;
    uint32_t last_seen[1 << RECENT_BITS] = {0};
    site_codec_rewind(codec);
    for (uint32_t i = 0, count = list->count; i < count; i++) {
        uint32_t *seen = &last_seen[addresses[i] * GOLDEN_RATIO >> (64 - RECENT_BITS)];
        const uint32_t distance = i - *seen;
        const uint32_t usable = (addresses[*seen] == addresses[i]) & (distance <= FARTHEST_REPEAT);
        distances[next[sites[i]]++] = (uint8_t)(distance & -usable);
        *seen = i;
    }
}

/*
 * Sets bit N of `marks` if the step into value N + 2 differs from the one before. Returns how many
 * do; it may stop once that is more than `enough`.
 */
WITH_WIDE_VECTORS static size_t mark_changes(uint64_t *marks, const uint64_t *values, size_t count,
                                             size_t enough)
{
    size_t changes = 0;
    for (size_t start = 0; start + 2 < count && changes <= enough; start += MARKS_IN_WORD) {
        const uint64_t *from = values + start, length = min(count - 2 - start, MARKS_IN_WORD);
        uint64_t word = 0;
#pragma omp simd reduction(| : word)
        for (uint64_t i = 0; i < length; i++)
            word |= (uint64_t)(from[i + 2] - from[i + 1] != from[i + 1] - from[i]) << i;
        *marks++ = word;
        changes += (size_t)__builtin_popcountll(word);
    }
    return changes;
}

static void put_runs(struct buffer *buffer, const uint64_t *marks, const uint64_t *values,
                     size_t changes)
{
    uint8_t *at = buffer_room(buffer, (changes + 1) * 2 * MAX_VARINT_BYTES);
    size_t start = 1;
    for (size_t first = 2; changes != 0; first += MARKS_IN_WORD)
        for (uint64_t word = *marks++; word != 0; word &= word - 1, changes--) {
            const size_t end = first + (size_t)__builtin_ctzll(word);
            at = store_varint(at, zigzag(values[start] - values[start - 1]));
            at = store_varint(at, end - start);
            start = end;
        }
    at = store_varint(at, zigzag(values[start] - values[start - 1]));
    buffer_end_at(buffer, store_varint(at, 0));
}

static uint64_t magnitude(uint64_t difference)
{
    return difference >> 63 ? -difference : difference;
}

/* The odd part of the greatest common divisor of the first steps: an array's element size. */
static uint64_t likely_odd_unit(const uint64_t *values, size_t count)
{
    enum { MIN_STEPS = 24 };
    uint64_t divisor = 0;
    for (size_t i = 1; i <= MIN_STEPS && count > MIN_STEPS && divisor != 1; i++) {
        uint64_t other = magnitude(values[i] - values[i - 1]);
        for (other >>= other ? __builtin_ctzll(other) : 0; other;) {
            const uint64_t remainder = divisor % other;
            divisor = other;
            other = remainder;
        }
    }
    return divisor && divisor <= UINT16_MAX ? divisor : 1;
}

/*
 * The inverse of `odd` modulo 2^64, by Newton's method: each round doubles the correct bits.
 * Multiplying a multiple of `odd` by it gives the exact quotient.
 */
static uint64_t inverse_of(uint64_t odd)
{
    uint64_t inverse = odd;
    for (unsigned round = 0; round < 5; round++)
        inverse *= 2 - odd * inverse;
    return inverse;
}

static inline uint64_t quotient(const uint64_t *values, size_t i, uint64_t inverse)
{
    return (values[i] - values[i - 1]) * inverse;
}

/* Only a step that the unit does not divide gives a huge quotient. */
static bool divides_steps(uint64_t odd, const uint64_t *values, size_t count)
{
    const uint64_t inverse = inverse_of(odd);
    uint64_t quotient_bits = 0;
    for (size_t i = 1; i < count; i++)
        quotient_bits |= zigzag(quotient(values, i, inverse));
    return quotient_bits >> 40 == 0;
}

WITH_WIDE_VECTORS static unsigned common_low_zeros(const uint64_t *values, size_t count)
{
    uint64_t any_bits = UINT64_C(1) << 32;
#pragma omp simd reduction(| : any_bits)
    for (size_t i = 1; i < count; i++)
        any_bits |= values[i] ^ values[0];
    return (unsigned)__builtin_ctzll(any_bits);
}

static void put_steps(struct buffer *buffer, struct buffer *steps, const uint64_t *values,
                      size_t count)
{
    uint64_t odd = likely_odd_unit(values, count);
    if (odd != 1 && !divides_steps(odd, values, count))
        odd = 1;
    const uint64_t inverse = inverse_of(odd);
    const unsigned shift = common_low_zeros(values, count);
    put_varint(buffer, odd << shift);
    uint8_t *at = buffer_room(steps, count * MAX_VARINT_BYTES);
    for (size_t i = 1; i < count; i++)
        at = store_irregular_varint(
            at, zigzag((uint64_t)((int64_t)quotient(values, i, inverse) >> shift)));
    buffer_end_at(steps, at);
}

static inline uint64_t is_far(const uint64_t *values, size_t i)
{
    return values[i] - values[i - 1] + NEAR_STEP / 2 > NEAR_STEP;
}

WITH_WIDE_VECTORS static size_t count_far(const uint64_t *values, size_t count)
{
    uint64_t far = 0;
#pragma omp simd reduction(+ : far)
    for (size_t i = 1; i < count; i++)
        far += is_far(values, i);
    return far;
}

WITH_WIDE_VECTORS static size_t count_far_repeats(const uint64_t *values, const uint8_t *distances,
                                                  size_t count)
{
    uint64_t repeats = 0;
#pragma omp simd reduction(+ : repeats)
    for (size_t i = 1; i < count; i++)
        repeats += is_far(values, i) & (distances[i] != 0);
    return repeats;
}

static void put_repeats(struct site_codec *codec, struct buffer *buffer, struct site_series series)
{
    uint64_t *values = codec->values + series.start;
    const uint8_t *distances = codec->distances + series.start;
    put_bytes(&codec->repeats, distances + 1, series.length - 1);
    size_t kept = 1;
    for (size_t i = 1; i < series.length; i++) {
        values[kept] = values[i];
        kept += distances[i] == 0;
    }
    put_steps(buffer, &codec->steps, values, kept);
}

void site_codec_put(struct site_codec *codec, struct buffer *buffer, const struct site_list *list,
                    const uint64_t *addresses)
{
    site_codec_lay_out(codec, list);
    scatter(codec, list, addresses);
    const size_t start = buffer->size;
    buffer_extend(buffer, 2 * sizeof(uint32_t));
    codec->repeats.size = codec->steps.size = 0;
    bool repeats_found = false;
    uint64_t first = 0;
    for (uint32_t i = 0; i < codec->count; i++) {
        const struct site_series series = codec->series[i];
        const uint64_t *values = codec->values + series.start;
        put_varint(buffer, zigzag(values[0] - first));
        first = values[0];
        if (series.length == 1)
            continue;
        RESERVE(codec->marks, codec->mark_capacity, (size_t)series.length / MARKS_IN_WORD + 1);
        const size_t changes = mark_changes(codec->marks, values, series.length, series.length / 2);
        if (changes <= series.length / 2) {
            put_u8(buffer, AS_RUNS);
            put_runs(buffer, codec->marks, values, changes);
            continue;
        }
        /* Repeats pay if many addresses are far from the one before, but were used recently. */
        const size_t enough = series.length / 4;
        const bool may_pay = series.length >= SHORTEST_SERIES_OF_REPEATS &&
                             count_far(values, series.length) > enough;
        if (may_pay && !repeats_found)
            find_repeats(codec, list, addresses);
        repeats_found |= may_pay;
        if (may_pay &&
            count_far_repeats(values, codec->distances + series.start, series.length) > enough) {
            put_u8(buffer, AS_REPEATS);
            put_repeats(codec, buffer, series);
        } else {
            put_u8(buffer, AS_STEPS);
            put_steps(buffer, &codec->steps, values, series.length);
        }
    }
    site_codec_clear(codec);
    store_u32(buffer->bytes + start, (uint32_t)(buffer->size - start - 2 * sizeof(uint32_t)));
    store_u32(buffer->bytes + start + sizeof(uint32_t), (uint32_t)codec->repeats.size);
    put_bytes(buffer, codec->repeats.bytes, codec->repeats.size);
    put_bytes(buffer, codec->steps.bytes, codec->steps.size);
}
