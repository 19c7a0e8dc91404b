/*
 * Turns batches, in the order recorded, into pieces that keep the order of synchronisation however
 * fast each thread then runs. Every wait points back in the recording, so none can deadlock.
 *
 *   - A thread starts after its creation, and resumes after its waking.
 *   - An atomic, or a load that decides a branch, follows the store that it read from.
 */
#pragma once

#include "lib/model/replay/spool.h"

/* Embed it. It takes each piece over. */
struct piece_sink {
    void (*add)(struct piece_sink *sink, uint32_t thread, struct piece piece);
};

enum order_mode {
    ORDER_PACED,  /* with feedback, the second rule is kept only for batches' first blocks */
    ORDER_REPLAY, /* batches are divided at each wait, and lose the repeats of a spin loop */
    ORDER_WHOLE,  /* they stay whole, with their values, and each follows the waits within it */
};

struct order *order_new(const struct tp_code *code, struct piece_sink *sink, enum order_mode mode);
void order_free(struct order *order);

void order_batch(struct order *order, const struct tp_batch *batch);

/* Whether the thread has ended, or sleeps, as far as the stream has been read. */
bool order_is_dormant(const struct order *order, uint32_t thread);

/* Instructions left out so far. */
uint64_t order_spinning(const struct order *order);
