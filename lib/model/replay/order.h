/*
 * Finds the order of synchronisation in a recorded stream, so that a timer can run each thread at
 * its own speed and still keep that order. Batches go in as recorded. Out come replay steps
 * (queue.h) for each thread: blocks to run, and waits until another thread has retired some number
 * of blocks. Every wait points back in the recording, so none can deadlock. The rules are:
 *
 *   - A thread starts after its creation, and resumes after the event that woke it.
 *   - An atomic, or a load that decides a branch, follows the store that it read from.
 *   - The word of a lock (locks.h) is exempt from both, and the timer is told instead where each
 *     critical section begins and ends. Within one, every integer load follows its store. So
 *     critical sections keep their order only if one reads what the other wrote.
 *   - Threads reach and leave a pthread barrier in any order. The one that opened it in the
 *     recording waits for all of them to arrive.
 *   - A round of a loop is dropped if it provably does nothing (idle_loop.h).
 *
 * The rules for loads are approximate. They know only the accesses that candidates.h picks, and
 * only the last writer of each aligned 4-byte word within one address space.
 */
#pragma once

#include "lib/model/replay/trust.h"

/* Receives the steps, and owns them from then on. Embed it in the caller's own state. */
struct replay_sink {
    void (*add)(struct replay_sink *sink, uint32_t thread, struct replay_step step);
};

enum order_mode {
    ORDER_PACED,  /* with feedback: the second rule applies only to first blocks */
    ORDER_REPLAY, /* batches are split at each step */
    /*
     * Batches are not split, and their waits come before them. Locks and barriers keep their
     * recorded order. Nothing is dropped from a batch that has values.
     */
    ORDER_WHOLE,
};

struct order *order_new(const struct tp_code *code, struct replay_sink *sink, enum order_mode mode);
void order_free(struct order *order);

void order_batch(struct order *order, const struct tp_batch *batch);

/* A thread is dormant if it has ended or is asleep, as far as the stream has been read. */
bool order_is_dormant(const struct order *order, uint32_t thread);

/* What has been seen so far. The timer adds its waits. */
struct replay_trust *order_trust(struct order *order);
