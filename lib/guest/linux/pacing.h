/*
 * Scheduling under feedback, while the run is traced. Every ready thread runs to its next pause,
 * and then the timer says which goes on, and what the time is. See tracepipe-feedback(5).
 */
#pragma once

#include "lib/guest/linux/scheduler.h"

/* In place of scheduler_next. There is also no thread if the timer fails. */
struct time_slice pacing_next(struct kernel *kernel);

/* Around each run of a thread's processor. pacing_after_run takes the place of trap_handle. */
void pacing_before_run(struct guest_thread *thread, struct run_limits *limits);
void pacing_after_run(struct guest_thread *thread, const struct stop *stop, uint64_t instructions);

/* When tracing stops. Spinning threads spin again. */
void pacing_suspend(struct kernel *kernel);
