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

/* `header` is the input's. Sends HELO, or returns NULL if no emulator is reading the FIFO. */
struct feedback *feedback_open(const char *path, const json_t *header, const struct config *config,
                               struct tp_error *error);
void feedback_close(struct feedback *feedback);

/*
 * Lets a paused thread continue at `cycle`, counted from 0. Call it once for each pause; it is
 * harmless if the thread has since ended.
 */
void feedback_go(struct feedback *feedback, uint32_t thread, uint64_t cycle);

/* Whether the emulator's answer to a feedback_go is still unread. It may start or wake threads. */
bool feedback_is_owed(const struct feedback *feedback);

/*
 * Call the first before each read of the stream, and the second after it. If the emulator has died,
 * the read reports that.
 */
void feedback_flush(struct feedback *feedback);
void feedback_hear(struct feedback *feedback, const struct tp_batch *batch);

/*
 * These two do the scheduling for a timer that times each batch whole as it arrives. Call one of
 * them after each batch. In the first, each thread has its own processor, on which the batch took
 * `cycles`. In the second, the threads take turns on one processor, whose clock reads `cycle`.
 */
void feedback_pace_own_cores(struct feedback *feedback, const struct tp_batch *batch,
                             uint64_t cycles);
void feedback_pace_one_core(struct feedback *feedback, const struct tp_batch *batch,
                            uint64_t cycle);

/* The pause that the batch leaves its thread at, or NULL. */
const struct tp_event *batch_pause(const struct tp_batch *batch);

/* The cycle of the batch's TP_EVENT_IDLE, which comes before its blocks, or zero. */
uint64_t batch_idle_until(const struct tp_batch *batch);
