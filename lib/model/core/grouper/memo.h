/*
 * Memoised timing. A block's timing and the pipeline's next state depend only on the present
 * state, the block, its prediction and its notes, so the pipeline is a finite automaton. Its
 * transitions are learnt from pipeline_time as they are first needed.
 */
#pragma once

#include "lib/model/core/grouper/run.h"

struct memo;

/* Having learnt `most_transitions`, at most MEMO_MOST_TRANSITIONS, it starts again. */
struct memo *memo_new(const struct grouper_model *model, uint32_t most_transitions);
void memo_free(struct memo *memo);

enum { MEMO_MOST_TRANSITIONS = 1 << 17 };

/* For when the timings' numbers are no longer valid. */
void memo_forget(struct memo *memo);

/* Between these two the memo has the pipeline's state, and it alone may time blocks. */
void memo_enter(struct memo *memo, struct pipeline *pipeline);
void memo_leave(struct memo *memo);

/* As pipeline_time and costs_use for each block. */
void memo_time(struct memo *memo, struct block_run *run);
