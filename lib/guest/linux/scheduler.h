/*
 * A deterministic scheduler, and the virtual clock. Each instruction takes one nanosecond, and the
 * clock jumps ahead when every thread sleeps. Nothing depends on the host.
 *
 * Threads run one at a time, but synchronise in the order that they would on a processor each, so
 * that a replay of the trace is not serialised by the turns. Each thread has a logical time, which
 * counts its instructions, and the thread with the lowest runs next. A thread stops before a system
 * call or an atomic on a shared word until no other is behind it. Plain loads and stores cannot be
 * ordered so cheaply. For those, turns become short whenever a thread leaves a polling loop, and
 * grow back to the quantum.
 *
 * Under --feedback, pacing.h chooses the threads and sets the clock instead.
 */
#pragma once

#include "lib/guest/linux/kernel.h"

/* A thread that is the only one ready is interrupted just so that progress can be shown. */
enum { SINGLE_THREAD_QUANTUM = 1 << 22 };

/* The thread to run next, and for how many instructions. */
struct time_slice {
    struct guest_thread *thread; /* NULL if no thread can ever run again */
    uint64_t quantum;
};

void scheduler_init(struct scheduler *scheduler);
void scheduler_add(struct guest_thread *thread);
void scheduler_remove(struct guest_thread *thread);

/*
 * Chooses the next thread. If every thread sleeps, it first advances the clock to the next wake-up.
 */
struct time_slice scheduler_next(struct kernel *kernel);
void scheduler_charge(struct guest_thread *thread, uint64_t instructions);
void scheduler_yield(struct kernel *kernel);

/* Call these around cpu_run. The second returns whether the stop is for trap_handle to take now. */
void scheduler_before_run(struct guest_thread *thread, struct run_limits *limits);
bool scheduler_after_run(struct guest_thread *thread, const struct stop *stop);

/* Sets the alarm, so that deadlines and timers are checked no later than `time`. */
void scheduler_alarm(struct kernel *kernel, uint64_t time);

uint64_t scheduler_next_waking(struct kernel *kernel); /* or NEVER */
void scheduler_expire_deadlines(struct kernel *kernel);

/* The thread sleeps until it is woken, or until its call's deadline. */
void scheduler_block(struct guest_thread *thread, const struct wait_reason *wait);

/* `satisfied` is false for an interruption. The running thread, if any, is the waker. */
void scheduler_wake(struct guest_thread *thread, bool satisfied);
void scheduler_wake_all(struct kernel *kernel, enum wait_kind kind, const void *channel);
