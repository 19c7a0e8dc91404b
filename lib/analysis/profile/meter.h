/* Adds up a batch's costs in the order in which they happened. */
#pragma once

#include "lib/analysis/profile/program.h"

/* Just before this entry of the batch's block at this position. */
struct place {
    uint32_t position, entry;
};

static inline bool place_is_before(struct place a, struct place b)
{
    return a.position < b.position || (a.position == b.position && a.entry < b.entry);
}

/* A batch, of which only what follows `start` is counted. */
struct span {
    const struct program *program;
    const struct metrics *metrics;
    const struct tp_batch *batch;
    struct place start;
    uint32_t first_miss;
};

struct meter {
    const struct span *span;
    struct place at;
    uint32_t next_miss;
};

static inline struct meter meter_start(const struct span *span)
{
    return (struct meter){span, span->start, span->first_miss};
}

/* Adds to `costs` all that lies between the meter and `end`, if that is ahead of it. */
void meter_advance(struct meter *meter, struct place end, uint64_t *costs);
