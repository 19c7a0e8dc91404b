/*
 * A deterministic round-robin scheduler, and the virtual clock. Each instruction takes one
 * nanosecond, and the clock jumps ahead when every thread sleeps. Nothing depends on the host.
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

/* Sets the alarm, so that deadlines and timers are checked no later than `time`. */
void scheduler_alarm(struct kernel *kernel, uint64_t time);

uint64_t scheduler_next_waking(struct kernel *kernel); /* or NEVER */
void scheduler_expire_deadlines(struct kernel *kernel);

/* The thread sleeps until it is woken, or until its call's deadline. */
void scheduler_block(struct guest_thread *thread, const struct wait_reason *wait);

/* `satisfied` is false for an interruption. The running thread, if any, is the waker. */
void scheduler_wake(struct guest_thread *thread, bool satisfied);
void scheduler_wake_all(struct kernel *kernel, enum wait_kind kind, const void *channel);
