/* Converts between a pipeline and its snapshot. */
#include "lib/model/core/grouper/snapshot.h"

#include "lib/base/arithmetic.h"

/* This is followed by a word for each waiting store, held unit and pending register. */
struct snapshot_header {
    int32_t next_fetch;
    uint32_t group_units;
    uint32_t group_age;
    uint16_t blocked;
    uint8_t group_room, group_steered;
    uint8_t fetch_cause, fetch_room, fetched_branch;
    uint8_t store_count;
    uint32_t unit_count;
};

enum { HEADER_WORDS = sizeof(struct snapshot_header) / sizeof(uint32_t) };
_Static_assert(sizeof(struct snapshot_header) == 24, "the header has no padding");

/*
 * Longer than any delay in a snapshot. Restoring advances the clock by this much, which puts every
 * stale time in the past without clearing the arrays.
 */
static const int64_t clock_jump = INT64_C(1) << 23;

static struct snapshot_header take_header(const struct inorder_pipeline *pipeline,
                                          const struct grouper_settings *settings)
{
    struct snapshot_header header = {
        .next_fetch =
            (int32_t)max(pipeline->next_fetch - pipeline->now, -(int64_t)settings->fetch_ahead),
        .blocked = (uint16_t)max(pipeline->blocked_until - pipeline->now, 1),
        .fetch_room = (uint8_t)pipeline->fetch_room,
        .fetched_branch = pipeline->fetched_branch && pipeline->fetch_room > 0,
    };
    header.fetch_cause = (uint8_t)(header.next_fetch > 1 ? pipeline->fetch_cause : CYCLE_FETCH);
    if (pipeline->group_room > 0) {
        header.group_room = (uint8_t)pipeline->group_room;
        header.group_units = pipeline->group_units;
        header.group_age = (uint32_t)(pipeline->now - pipeline->group_start);
        header.group_steered = pipeline->group_steered;
    }
    return header;
}

/* Numbers windowed registers from the current window, and lists them in that order. */
static uint32_t *take_registers(struct inorder_pipeline *pipeline, const struct timing_table *table,
                                uint32_t *out)
{
    uint64_t pending[PIPELINE_REGISTERS / 64] = {0};
    uint32_t words[PIPELINE_REGISTERS];
    for (unsigned part = 0; part < PIPELINE_REGISTERS / 64; part++) {
        for (uint64_t rest = pipeline->written[part]; rest; rest &= rest - 1) {
            const uint32_t index = part * 64 + (uint32_t)__builtin_ctzll(rest);
            const uint32_t writer = pipeline->writer[index];
            const int64_t age = pipeline->now - pipeline->written_at[index];
            if (age >= table->categories[writer].longest_latency) {
                pipeline->written[part] &= ~(rest & -rest);
                continue;
            }
            const uint32_t relative = index < WINDOWED_REGISTERS
                                          ? (index - pipeline->window) % WINDOWED_REGISTERS
                                          : index;
            pending[relative / 64] |= UINT64_C(1) << relative % 64;
            words[relative] = (uint32_t)age << 16 | writer << 8 | relative;
        }
    }
    for (unsigned part = 0; part < PIPELINE_REGISTERS / 64; part++)
        for (uint64_t rest = pending[part]; rest; rest &= rest - 1)
            *out++ = words[part * 64 + (unsigned)__builtin_ctzll(rest)];
    return out;
}

size_t snapshot_take(struct inorder_pipeline *pipeline, const struct grouper_settings *settings,
                     uint32_t words[SNAPSHOT_MAX_WORDS])
{
    struct snapshot_header header = take_header(pipeline, settings);
    uint32_t *out = words + HEADER_WORDS;
    for (; header.store_count < settings->store_entries; header.store_count++) {
        const int64_t leaves = pipeline_store_leaves(pipeline, header.store_count + 1U);
        if (leaves <= pipeline->now)
            break;
        *out++ = (uint32_t)(leaves - pipeline->now);
    }
    for (uint32_t unit = 0; unit < settings->table.unit_count; unit++) {
        if (pipeline->unit_free[unit] > pipeline->now) {
            *out++ = (uint32_t)(pipeline->unit_free[unit] - pipeline->now) << 8 | unit;
            header.unit_count++;
        }
    }
    memcpy(words, &header, sizeof header);
    return (size_t)(take_registers(pipeline, &settings->table, out) - words);
}

void snapshot_restore(struct inorder_pipeline *pipeline, const uint32_t *words, size_t length)
{
    const int64_t now = pipeline->now += clock_jump;
    struct snapshot_header header;
    memcpy(&header, words, sizeof header);
    pipeline->group_start = now - header.group_age;
    pipeline->group_room = header.group_room;
    pipeline->group_units = header.group_units;
    pipeline->group_steered = header.group_steered;
    pipeline->blocked_until = now + header.blocked;
    pipeline->next_fetch = now + header.next_fetch;
    pipeline->fetch_cause = header.fetch_cause;
    pipeline->fetch_room = header.fetch_room;
    pipeline->fetched_branch = header.fetched_branch;
    pipeline->window = 0;

    const uint32_t *in = words + HEADER_WORDS;
    for (uint32_t n = 1; n <= header.store_count; n++)
        pipeline->store_leaves[(pipeline->stores - n) % MAX_STORE_ENTRIES] = now + *in++;
    for (uint32_t i = 0; i < header.unit_count; i++, in++) {
        pipeline->unit_free[*in & 0xff] = now + (*in >> 8);
        pipeline->all_units_free = max(pipeline->all_units_free, now + (*in >> 8));
    }
    memset(pipeline->written, 0, sizeof pipeline->written);
    for (; in < words + length; in++) {
        const uint32_t index = *in & 0xff;
        pipeline->written[index / 64] |= UINT64_C(1) << index % 64;
        pipeline->writer[index] = (uint8_t)(*in >> 8);
        pipeline->written_at[index] = now - (*in >> 16);
    }
}
