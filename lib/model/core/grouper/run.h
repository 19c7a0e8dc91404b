/* A run: consecutive blocks of one batch, with their mispredictions and memory outcomes. */
#pragma once

#include "lib/model/core/grouper/pipeline.h"

/* Few enough that a run stays in the host's first-level cache between its passes. */
enum { RUN_MAX_BLOCKS = 1024 };

struct block_run {
    const uint32_t *blocks;
    uint32_t count;
    uint32_t first_position;         /* in the batch */
    uint32_t inputs[RUN_MAX_BLOCKS]; /* bit 0: mispredicted; the memo uses the rest */
    struct outcome_list outcomes;
};

/* `outcome` is the index of the first outcome at or after `position`. */
static inline struct block_execution run_execution(const struct block_run *run, uint32_t position,
                                                   size_t outcome)
{
    struct block_execution execution = {.block = run->blocks[position],
                                        .mispredicted = run->inputs[position] & 1,
                                        .outcomes = run->outcomes.items + outcome};
    for (; outcome < run->outcomes.count && run->outcomes.items[outcome].position == position;
         outcome++)
        execution.outcome_count++;
    return execution;
}
