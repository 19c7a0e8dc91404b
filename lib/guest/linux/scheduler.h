/* Decides which thread runs, and keeps the virtual clock. Nothing here depends on the host. */
#pragma once

#include "lib/guest/linux/kernel.h"

/* A thread with no rival stops only so that progress can be shown. */
enum { LONE_QUANTUM = 1 << 22 };

struct turn {
    struct thread *thread; /* NULL if no thread can ever run again */
    uint64_t quantum;
};

void scheduler_init(struct scheduler *scheduler);
void scheduler_add(struct thread *thread);
void scheduler_remove(struct thread *thread);

/* Moves the clock on if every thread sleeps. */
struct turn scheduler_next(struct kernel *kernel);
void scheduler_charge(struct thread *thread, uint64_t instructions);
void scheduler_yield(struct kernel *kernel);

/* Makes sure that deadlines and timers are looked at by this time. */
void scheduler_alarm(struct kernel *kernel, uint64_t time);

uint64_t scheduler_next_waking(struct kernel *kernel); /* or NEVER */
void scheduler_ring_alarms(struct kernel *kernel);

/* The thread sleeps until it is woken, or until its call's deadline. */
void scheduler_block(struct thread *thread, const struct wait *wait);

/* `satisfied` is false for an interruption. The running thread, if any, is the waker. */
void scheduler_wake(struct thread *thread, bool satisfied);
void scheduler_wake_all(struct kernel *kernel, enum wait_kind kind, const void *channel);
