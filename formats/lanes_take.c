/* Reads the lanes and deals their addresses back into the batch's order. */
#include "formats/lanes.h"

struct parts {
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

static void take_repeats(struct parts *parts, uint64_t *restrict values,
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

static void take_lanes(struct lanes *lanes, struct parts *parts)
{
    uint64_t first = 0;
    for (uint32_t i = 0; i < lanes->count; i++) {
        const struct lane lane = lanes->lanes[i];
        uint64_t *values = lanes->values + lane.start;
        values[0] = first += unzigzag(take_varint(&parts->heads));
        if (lane.length == 1)
            continue;
        const enum lane_form form = take_up_to(&parts->heads, AS_REPEATS);
        if (form == AS_RUNS)
            take_runs(&parts->heads, values, lane.length);
        else if (form == AS_STEPS)
            take_steps(&parts->heads, &parts->steps, values, lane.length);
        else
            take_repeats(parts, values, lanes->distances + lane.start, lane.length);
    }
}

static inline bool gather(struct lanes *lanes, const struct site_list *list,
                          uint64_t *restrict addresses, bool has_repeats)
{
    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict next = lanes->next_of_site;
    const uint64_t *restrict values = lanes->values;
    const uint8_t *restrict distances = lanes->distances;
    lanes_rewind(lanes);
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

void lanes_take(struct lanes *lanes, struct cursor *cursor, const struct site_list *list,
                uint64_t *addresses)
{
    const uint32_t head_bytes = take_u32(cursor);
    const uint32_t repeat_bytes = take_u32(cursor);
    struct parts parts;
    parts.heads = take_part(cursor, head_bytes);
    parts.repeats = take_part(cursor, repeat_bytes);
    parts.steps = take_part(cursor, cursor_left(cursor));

    lanes_lay_out(lanes, list);
    if (repeat_bytes)
        memset(lanes->distances, 0, list->count);
    take_lanes(lanes, &parts);
    const bool sound = cursor_finished(&parts.heads) && cursor_finished(&parts.repeats) &&
                       cursor_finished(&parts.steps) &&
                       (repeat_bytes ? gather(lanes, list, addresses, true)
                                     : gather(lanes, list, addresses, false));
    if (!sound)
        cursor_fail(cursor);
    lanes_clear(lanes);
}
