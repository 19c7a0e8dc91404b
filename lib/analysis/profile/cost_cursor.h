/*
 * A cursor that moves through a batch and adds up its costs in program order. Call stacks need this
 * order; the flat profile does not.
 */
#pragma once

#include "lib/analysis/profile/program.h"

/* A point in a batch: just before entry `entry` of the block at `position`. */
struct batch_offset {
    uint32_t position, entry;
};

static inline bool offset_is_before(struct batch_offset a, struct batch_offset b)
{
    return a.position < b.position || (a.position == b.position && a.entry < b.entry);
}

/*
 * A batch and what is needed to count it. Whatever precedes `start` is warm-up, and is not counted.
 */
struct counted_batch {
    const struct program *program;
    const struct metrics *metrics;
    const struct tp_batch *batch;
    struct batch_offset start;
    uint32_t first_miss;
};

struct cost_cursor {
    const struct counted_batch *counted;
    struct batch_offset at;
    uint32_t next_miss;
};

static inline struct cost_cursor cost_cursor_start(const struct counted_batch *counted)
{
    return (struct cost_cursor){counted, counted->start, counted->first_miss};
}

/* Moves the cursor to `end`, if that is ahead of it, and adds all that it passes to `costs`. */
void cost_cursor_advance(struct cost_cursor *cursor, struct batch_offset end, uint64_t *costs);
