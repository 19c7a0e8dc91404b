/*
 * The cycle counter's fast path: memoised timing. A block's timing and the pipeline's next state
 * depend only on the present state, the block, whether its branch was mispredicted, and its memory
 * outcomes. So the pipeline is a finite automaton, and timing a block is one lookup in a hash table
 * of transitions. A missing transition is learnt by calling pipeline_time.
 *
 * With a timed memory the outcomes are not known in advance, since they depend on when each access
 * is made. A transition then leads to a tree, as in FastSim (Schnarr and Larus, "Fast Out-of-Order
 * Processor Simulation Using Memoization"). Each node is a query for memory, the reply chooses the
 * next node, and a leaf has the timing and the next state. Memory gets exactly the queries that the
 * pipeline would have made.
 *
 * Nothing is approximated. The plain twin is time_plainly in grouper.c, which --no-memo selects,
 * and test/unit/grouper_test.c checks that the two agree.
 */
#pragma once

#include "lib/model/core/grouper/run.h"

struct timing_memo;

/* The table is emptied whenever it holds `most_transitions`, at most MEMO_MAX_TRANSITIONS. */
struct timing_memo *memo_new(const struct grouper_model *model, uint32_t most_transitions);
void memo_free(struct timing_memo *memo);

enum { MEMO_MAX_TRANSITIONS = 1 << 17 };

/* Empties the table. Call it when costs_start_batch has invalidated the numbers of the timings. */
void memo_forget(struct timing_memo *memo);

/*
 * From memo_enter to memo_leave the memo holds the pipeline's state, and `pipeline` may be out of
 * date, so time blocks only with memo_time.
 */
void memo_enter(struct timing_memo *memo, struct inorder_pipeline *pipeline);
void memo_leave(struct timing_memo *memo);

/* Has the effect of pipeline_time and costs_use on each block of the run. */
void memo_time(struct timing_memo *memo, struct block_run *run);
