/* Decodes each site's series of addresses, and merges the series back into execution order. */
#include "formats/site_codec.h"

struct column_parts {
    struct cursor heads, repeats, steps;
};

static void take_runs(struct cursor *cursor, uint64_t *restrict values, uint32_t count)
{
    struct cursor from = *cursor;
    uint64_t value = values[0];
    for (uint32_t i = 1; i < count;) {
        const uint64_t step = unzigzag(take_varint(&from));
        const uint32_t length = take_up_to(&from, count - i);
        for (const uint32_t end = length ? i + length : count; i < end; i++)
            values[i] = value += step;
    }
    *cursor = from;
}

static void take_steps(struct cursor *cursor, struct cursor *steps, uint64_t *restrict values,
                       uint32_t count)
{
    const uint64_t unit = take_varint(cursor);
    struct cursor from = *steps;
    uint64_t value = values[0];
    for (uint32_t i = 1; i < count; i++)
        values[i] = value += unzigzag(take_varint(&from)) * unit;
    *steps = from;
}

static void take_repeats(struct column_parts *parts, uint64_t *restrict values,
                         uint8_t *restrict distances, uint32_t count)
{
    const uint8_t *bytes = take_bytes(&parts->repeats, count - 1);
    if (!bytes)
        return;
    memcpy(distances + 1, bytes, count - 1);
    uint32_t kept = 1;
    for (uint32_t i = 1; i < count; i++)
        kept += distances[i] == 0;
    take_steps(&parts->heads, &parts->steps, values, kept);
    for (uint32_t i = count - 1; i > 0; i--) {
        values[i] = values[kept - 1];
        kept -= distances[i] == 0;
    }
}

static void take_all_series(struct site_codec *codec, struct column_parts *parts)
{
    uint64_t first = 0;
    for (uint32_t i = 0; i < codec->count; i++) {
        const struct site_series series = codec->series[i];
        uint64_t *values = codec->values + series.start;
        values[0] = first += unzigzag(take_varint(&parts->heads));
        if (series.length == 1)
            continue;
        const enum series_form form = take_up_to(&parts->heads, AS_REPEATS);
        if (form == AS_RUNS)
            take_runs(&parts->heads, values, series.length);
        else if (form == AS_STEPS)
            take_steps(&parts->heads, &parts->steps, values, series.length);
        else
            take_repeats(parts, values, codec->distances + series.start, series.length);
    }
}

static inline bool gather(struct site_codec *codec, const struct site_list *list,
                          uint64_t *restrict addresses, bool has_repeats)
{
    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict next = codec->next_of_site;
    const uint64_t *restrict values = codec->values;
    const uint8_t *restrict distances = codec->distances;
    site_codec_rewind(codec);
#pragma GCC unroll 4
    for (size_t i = 0, count = list->count; i < count; i++) {
        const uint32_t place = next[sites[i]]++;
        const size_t distance = has_repeats ? distances[place] : 0;
        if (distance > i)
            return false;
        /* A distance of zero copies the address onto itself, which spares a branch. */
        addresses[i] = values[place];
        addresses[i] = addresses[i - distance];
    }
    return true;
}

static struct cursor take_part(struct cursor *cursor, size_t size)
{
    const uint8_t *start = cursor->at;
    return cursor_over(start, take_bytes(cursor, size) ? size : 0);
}

void site_codec_take(struct site_codec *codec, struct cursor *cursor, const struct site_list *list,
                     uint64_t *addresses)
{
    const uint32_t head_bytes = take_u32(cursor);
    const uint32_t repeat_bytes = take_u32(cursor);
    struct column_parts parts;
    parts.heads = take_part(cursor, head_bytes);
    parts.repeats = take_part(cursor, repeat_bytes);
    parts.steps = take_part(cursor, cursor_left(cursor));

    site_codec_lay_out(codec, list);
    if (repeat_bytes)
        memset(codec->distances, 0, list->count);
    take_all_series(codec, &parts);
    const bool valid = cursor_finished(&parts.heads) && cursor_finished(&parts.repeats) &&
                       cursor_finished(&parts.steps) &&
                       (repeat_bytes ? gather(codec, list, addresses, true)
                                     : gather(codec, list, addresses, false));
    if (!valid)
        cursor_fail(cursor);
    site_codec_clear(codec);
}
