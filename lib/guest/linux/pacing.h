/*
 * Pacing is scheduling under --feedback, in which a timing model (the timer) decides the order of
 * the threads. Every ready thread runs until it pauses, at a synchronisation point or at the end of
 * its quantum. The timer then sends a grant, which names the thread to continue and the cycle.
 *
 * Between pauses a thread runs ahead of simulated time, so data races are only approximately
 * ordered. Without feedback, and in gaps of the trace, scheduler.c is used instead. See
 * tracepipe-feedback(5).
 */
#pragma once

#include "lib/guest/linux/scheduler.h"

/* Replaces scheduler_next. The slice also has no thread if the timer fails. */
struct time_slice pacing_next(struct kernel *kernel);

/* Call these before and after cpu_run. pacing_after_run replaces trap_handle. */
void pacing_before_run(struct guest_thread *thread, struct run_limits *limits);
void pacing_after_run(struct guest_thread *thread, const struct stop *stop, uint64_t instructions);

void pacing_report(const struct kernel *kernel, struct stats *stats);

/* Call this when tracing stops. It wakes the threads that were put to sleep for spinning. */
void pacing_suspend(struct kernel *kernel);
