/* Keeps the queues of ready and blocked threads, and wakes threads at their deadlines. */
#include "lib/guest/linux/scheduler.h"

#include "lib/base/arithmetic.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/events.h"

void scheduler_init(struct scheduler *scheduler)
{
    TAILQ_INIT(&scheduler->ready);
    TAILQ_INIT(&scheduler->blocked);
    scheduler->next_alarm = NEVER;
}

void scheduler_add(struct guest_thread *thread)
{
    thread->state = THREAD_READY;
    thread->pacing.running = false;
    TAILQ_INSERT_TAIL(&thread->process->kernel->scheduler.ready, thread, queued);
}

void scheduler_remove(struct guest_thread *thread)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    if (thread == TAILQ_FIRST(&scheduler->ready))
        scheduler->slice_used = 0;
    struct thread_list *list =
        thread->state == THREAD_READY ? &scheduler->ready : &scheduler->blocked;
    scheduler->spinning -= thread->state == THREAD_BLOCKED && thread->wait.kind == WAIT_SPIN;
    TAILQ_REMOVE(list, thread, queued);
}

void scheduler_alarm(struct kernel *kernel, uint64_t time)
{
    kernel->scheduler.next_alarm = min(kernel->scheduler.next_alarm, time);
}

static uint64_t deadline_of(const struct guest_thread *thread)
{
    const enum wait_kind kind = thread->wait.kind;
    return kind == WAIT_STOPPED || kind == WAIT_SPIN ? NEVER : thread->call.deadline;
}

void scheduler_block(struct guest_thread *thread, const struct wait_reason *wait)
{
    struct kernel *kernel = thread->process->kernel;
    scheduler_remove(thread);
    thread->state = THREAD_BLOCKED;
    thread->wait = *wait;
    kernel->scheduler.spinning += wait->kind == WAIT_SPIN;
    TAILQ_INSERT_TAIL(&kernel->scheduler.blocked, thread, queued);
    scheduler_alarm(kernel, deadline_of(thread));
    event_thread_state(thread);
}

void scheduler_wake(struct guest_thread *thread, bool satisfied)
{
    const struct guest_thread *waker = thread->process->kernel->current;
    if (waker && waker->state == THREAD_ENDED)
        waker = NULL;
    if (waker)
        event_add(waker, TP_EVENT_WAKE, 2, thread->wait.address, thread->number);
    thread->waker = waker ? waker->number : TP_NONE;
    if (thread->wait.kind != WAIT_STOPPED)
        thread->call.woken = satisfied;
    scheduler_remove(thread);
    scheduler_add(thread);
}

void scheduler_wake_all(struct kernel *kernel, enum wait_kind kind, const void *channel)
{
    for (struct guest_thread *thread = TAILQ_FIRST(&kernel->scheduler.blocked), *next; thread;
         thread = next) {
        next = TAILQ_NEXT(thread, queued);
        if (thread->wait.kind == kind && thread->wait.channel == channel)
            scheduler_wake(thread, true);
    }
}

void scheduler_expire_deadlines(struct kernel *kernel)
{
    kernel->scheduler.next_alarm = NEVER;
    timers_fire(kernel);
    for (struct guest_thread *thread = TAILQ_FIRST(&kernel->scheduler.blocked), *next; thread;
         thread = next) {
        next = TAILQ_NEXT(thread, queued);
        if (deadline_of(thread) <= kernel_now(kernel))
            scheduler_wake(thread, false);
        else
            scheduler_alarm(kernel, deadline_of(thread));
    }
}

uint64_t scheduler_next_waking(struct kernel *kernel)
{
    uint64_t time = timers_next_waking(kernel);
    const struct guest_thread *thread;
    TAILQ_FOREACH(thread, &kernel->scheduler.blocked, queued)
    time = min(time, deadline_of(thread));
    return time;
}

static bool sleep_until_next_waking(struct kernel *kernel)
{
    const uint64_t time = scheduler_next_waking(kernel);
    if (time == NEVER)
        return false;
    kernel->scheduler.now = max(kernel->scheduler.now, time);
    scheduler_expire_deadlines(kernel);
    return true;
}

void scheduler_yield(struct kernel *kernel)
{
    kernel->scheduler.slice_used = kernel->options.quantum;
}

void scheduler_charge(struct guest_thread *thread, uint64_t instructions)
{
    struct kernel *kernel = thread->process->kernel;
    kernel->instructions += instructions;
    if (is_paced(kernel))
        return;
    kernel->scheduler.now += instructions;
    thread->cpu_time += instructions;
    thread->process->cpu_time += instructions;
    if (TAILQ_NEXT(thread, queued))
        kernel->scheduler.slice_used += instructions;
}

struct time_slice scheduler_next(struct kernel *kernel)
{
    struct scheduler *scheduler = &kernel->scheduler;
    if (scheduler->next_alarm <= kernel_now(kernel))
        scheduler_expire_deadlines(kernel);
    struct guest_thread *thread = TAILQ_FIRST(&scheduler->ready);
    if (thread && scheduler->slice_used >= kernel->options.quantum) {
        scheduler_remove(thread);
        scheduler_add(thread);
    }
    while (!(thread = TAILQ_FIRST(&scheduler->ready)))
        if (!sleep_until_next_waking(kernel))
            return (struct time_slice){0};
    uint64_t quantum = min(SINGLE_THREAD_QUANTUM, scheduler->next_alarm - kernel_now(kernel));
    if (TAILQ_NEXT(thread, queued))
        quantum = min(quantum, kernel->options.quantum - scheduler->slice_used);
    return (struct time_slice){thread, quantum};
}
