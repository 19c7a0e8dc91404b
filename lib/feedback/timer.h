/*
 * The timer's end of feedback. See tracepipe-feedback(5).
 *
 * A thread's work comes in the stream up to a TP_EVENT_PAUSE, and no more of it comes until the
 * timer lets it go on. stage_open_feedback makes this end, and stage_read then keeps it informed.
 *
 *     when a thread reaches its pause, and no thread can still reach one at an earlier cycle:
 *         feedback_go(feedback, thread, cycle);
 *     before simulated time moves on, or after any pause but TP_PAUSE_QUANTUM is let go:
 *         while (feedback_is_owed(feedback)) stage_read(...);
 *     when a thread runs out of work without a pause, a wait or its end, or no thread can run:
 *         stage_read(...);
 *
 * Never read at any other time: nothing would come.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"

extern const struct key_group clock_keys;

struct feedback;

/* `header` is the input's. Greets the emulator, or returns NULL if it is not at the other end. */
struct feedback *feedback_open(const char *path, const json_t *header, const struct config *config,
                               struct tp_error *error);
void feedback_close(struct feedback *feedback);

/* Once for each pause; it is harmless if the thread has ended meanwhile. Cycles count from 0. */
void feedback_go(struct feedback *feedback, uint32_t thread, uint64_t cycle);

/* Whether the answer to a feedback_go is unread. It may start or wake threads. */
bool feedback_is_owed(const struct feedback *feedback);

/* Before each read, and after it. A dead emulator is left for the read to find. */
void feedback_flush(struct feedback *feedback);
void feedback_hear(struct feedback *feedback, const struct tp_batch *batch);

/*
 * All of the above, for a timer that times each batch whole as it arrives. Call one of these after
 * each batch. In the first, each thread has a processor of its own, on which the batch took
 * `cycles`. In the second the threads take turns on one, whose clock reads `cycle`.
 */
void feedback_pace_own_cores(struct feedback *feedback, const struct tp_batch *batch,
                             uint64_t cycles);
void feedback_pace_one_core(struct feedback *feedback, const struct tp_batch *batch,
                            uint64_t cycle);

/* The pause that the batch leaves its thread at, or NULL. */
const struct tp_event *batch_pause(const struct tp_batch *batch);

/* The cycle of the batch's TP_EVENT_IDLE, which comes before its blocks, or zero. */
uint64_t batch_idle_until(const struct tp_batch *batch);
