/*
 * A replayer tells the scheduler what each thread of one input does next. It queues the items that
 * lib/model/replay/order.h makes, holds a thread back until the blocks that it waits for have
 * retired, and returns retired batches in the input's order.
 */
#pragma once

#include "lib/model/replay/trust.h"

/* Consecutive blocks of one batch that can run without a wait. */
struct block_range {
    struct held_batch *held;
    uint32_t first, end; /* blocks */
};

enum replay_action {
    REPLAY_BEGIN, /* take over the range's batch, which may be empty, and ask again */
    REPLAY_RUN,   /* run the range */
    REPLAY_DRAIN, /* ask again once the context has drained */
    REPLAY_READ,  /* more input is needed; if there is none, the thread is done */
    REPLAY_SLEEP, /* sleep until replayer_take_woken returns it; only once drained */
    REPLAY_EXIT,  /* the same, for a thread that has exited */
};

struct replayer;
struct replay_thread; /* one thread's progress */

/* If `writes` is set, hand every batch back with replayer_retire. `now` is the chip's cycle. */
struct replayer *replayer_new(const struct tp_code *code, bool writes, const uint64_t *now);
void replayer_free(struct replayer *replayer);

void replayer_add(struct replayer *replayer, const struct tp_batch *batch);
const struct replay_trust *replayer_trust(const struct replayer *replayer);

/* Returns a thread that can now run and sets its number, or returns NULL. Threads start asleep. */
struct replay_thread *replayer_take_woken(struct replayer *replayer, uint32_t *number);

enum replay_action replayer_next(struct replay_thread *thread, bool drained,
                                 struct block_range *range);

/* Counts a retired block, and returns whether that may have woken another thread. */
bool replayer_retire_block(struct replay_thread *thread);
void replayer_retire(struct replay_thread *thread, struct held_batch *held);

/*
 * Returns the next retired batch in the input's order, which the caller frees, or NULL. With
 * `last`, batches that never ran are skipped.
 */
struct held_batch *replayer_take_retired(struct replayer *replayer, bool last);
