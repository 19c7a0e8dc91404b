/* Consecutive blocks of one batch, with everything about them that does not depend on timing. */
#pragma once

#include "lib/model/core/grouper/pipeline.h"

/* Few enough that a run stays in the host's first-level cache between its passes. */
enum { RUN_MOST_BLOCKS = 1024 };

struct block_run {
    const uint32_t *blocks;
    uint32_t count;
    uint32_t first_position;          /* in the batch */
    uint32_t inputs[RUN_MOST_BLOCKS]; /* bit 0: mispredicted; the memo uses the rest */
    struct notes notes;
};

/* `note` is the index of the first note at or after `position`. */
static inline struct execution run_execution(const struct block_run *run, uint32_t position,
                                             size_t note)
{
    struct execution execution = {.block = run->blocks[position],
                                  .mispredicted = run->inputs[position] & 1,
                                  .notes = run->notes.items + note};
    for (; note < run->notes.count && run->notes.items[note].position == position; note++)
        execution.note_count++;
    return execution;
}
