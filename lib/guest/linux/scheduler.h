/* Decides which thread runs, and keeps the virtual clock. Nothing here depends on the host. */
#pragma once

#include "lib/guest/linux/kernel.h"

/* A thread with no rival stops only so that progress can be shown. */
enum { SINGLE_THREAD_QUANTUM = 1 << 22 };

struct time_slice {
    struct guest_thread *thread; /* NULL if no thread can ever run again */
    uint64_t quantum;
};

void scheduler_init(struct scheduler *scheduler);
void scheduler_add(struct guest_thread *thread);
void scheduler_remove(struct guest_thread *thread);

/* Moves the clock on if every thread sleeps. */
struct time_slice scheduler_next(struct kernel *kernel);
void scheduler_charge(struct guest_thread *thread, uint64_t instructions);
void scheduler_yield(struct kernel *kernel);

/* Makes sure that deadlines and timers are looked at by this time. */
void scheduler_alarm(struct kernel *kernel, uint64_t time);

uint64_t scheduler_next_waking(struct kernel *kernel); /* or NEVER */
void scheduler_expire_deadlines(struct kernel *kernel);

/* The thread sleeps until it is woken, or until its call's deadline. */
void scheduler_block(struct guest_thread *thread, const struct wait_reason *wait);

/* `satisfied` is false for an interruption. The running thread, if any, is the waker. */
void scheduler_wake(struct guest_thread *thread, bool satisfied);
void scheduler_wake_all(struct kernel *kernel, enum wait_kind kind, const void *channel);
