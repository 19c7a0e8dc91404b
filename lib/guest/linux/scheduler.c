/* Keeps the queues of ready and blocked threads, and wakes threads at their deadlines. */
#include "lib/guest/linux/scheduler.h"

#include "lib/base/arithmetic.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/events.h"

#include <string.h>

enum {
    /* The logical time that an atomic takes to get its cache line from another thread. */
    TRANSFER_TIME = 200,
    YIELD_TIME = 2000, /* the least that a thread which yields lets the others run for */
    ATOMICS_PER_DELAY = 256,
    DELAY_TIME = 4 * TRANSFER_TIME,
    /* A turn is at most this share of the time since a thread last left a polling loop. */
    TURNS_PER_PHASE = 16,
    SHORTEST_TURN = 128,
    /* A thread seems to poll if the last instructions of its turn change at most one register. */
    PROBE_INSTRUCTIONS = 32,
    LONGEST_UNSPLIT_TURN = 512, /* a short turn is its own probe, which saves a stop */
};

void scheduler_init(struct scheduler *scheduler)
{
    TAILQ_INIT(&scheduler->ready);
    TAILQ_INIT(&scheduler->blocked);
    scheduler->next_alarm = NEVER;
}

/* Queues a thread behind all those that are no later. Under feedback, that is all of them. */
static void insert_ready(struct guest_thread *thread)
{
    struct kernel *kernel = thread->process->kernel;
    struct guest_thread *before = TAILQ_LAST(&kernel->scheduler.ready, thread_list);
    while (before && !is_paced(kernel) && before->turns.time > thread->turns.time)
        before = TAILQ_PREV(before, thread_list, queued);
    if (before)
        TAILQ_INSERT_AFTER(&kernel->scheduler.ready, before, thread, queued);
    else
        TAILQ_INSERT_HEAD(&kernel->scheduler.ready, thread, queued);
}

void scheduler_add(struct guest_thread *thread)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    const struct guest_thread *running = TAILQ_FIRST(&scheduler->ready);
    thread->turns.time = running ? running->turns.time : scheduler->latest_time;
    /* Nothing is known yet of how a new thread synchronises. */
    if (thread->state != THREAD_BLOCKED)
        scheduler->fine_since = thread->turns.time;
    thread->state = THREAD_READY;
    thread->pacing.running = false;
    insert_ready(thread);
}

void scheduler_remove(struct guest_thread *thread)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    if (thread == TAILQ_FIRST(&scheduler->ready))
        scheduler->slice = scheduler->slice_used = 0;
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
    if (deadline_of(thread) != NEVER)
        races_note_wait(&thread->pacing.tests, false);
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

static void advance_time(struct guest_thread *thread, uint64_t time)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    thread->turns.time = max(thread->turns.time, time);
    scheduler->latest_time = max(scheduler->latest_time, time);
}

static void end_turn(struct scheduler *scheduler)
{
    scheduler->slice_used = UINT64_MAX;
}

void scheduler_yield(struct kernel *kernel)
{
    if (is_paced(kernel)) {
        races_note_wait(&kernel->current->pacing.tests, true);
        return;
    }
    const struct guest_thread *last = TAILQ_LAST(&kernel->scheduler.ready, thread_list);
    advance_time(kernel->current, max(last->turns.time, kernel->current->turns.time + YIELD_TIME));
    end_turn(&kernel->scheduler);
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
    advance_time(thread, thread->turns.time + instructions);
    if (TAILQ_NEXT(thread, queued))
        kernel->scheduler.slice_used += instructions;
}

void scheduler_before_run(struct guest_thread *thread, struct run_limits *limits)
{
    struct sync_state *sync = &thread->pacing.sync;
    sync->atomics = &thread->process->kernel->scheduler.atomics;
    sync->space = thread->process->memory->number;
    sync->thread = thread->number;
    sync->granted = thread->turns.at_atomic && thread->cpu.pc == sync->pc;
    thread->turns.at_atomic = false;
    if (TAILQ_NEXT(thread, queued))
        limits->sync = sync;
}

/*
 * Exact timing could repeat for ever a pattern in which one thread always loses a lock. So now and
 * then a thread is late, as it would be after an interrupt.
 */
static void stop_at_atomic(struct guest_thread *thread)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    if (random_next(&scheduler->random) % ATOMICS_PER_DELAY == 0)
        advance_time(thread, thread->turns.time + DELAY_TIME);
    thread->turns.at_atomic = thread->turns.wants_line = true;
}

/* Threads get a cache line one after another, in the order of the times at which they ask. */
static void request_line(struct guest_thread *thread)
{
    const struct sync_state *sync = &thread->pacing.sync;
    struct atomic_line *line = atomic_table_find(&thread->process->kernel->scheduler.atomics,
                                                 sync->space, sync->word.address);
    if (line->uses != 0 && line->thread != thread->number) {
        line->free_at = max(line->free_at, thread->turns.time) + TRANSFER_TIME;
        line->uses = 0;
    }
    line->thread = thread->number;
    line->uses++;
    thread->turns.wants_line = false;
    advance_time(thread, line->free_at);
}

static bool is_ahead(const struct guest_thread *thread)
{
    const struct guest_thread *next = TAILQ_NEXT(thread, queued);
    return next && next->turns.time < thread->turns.time;
}

/*
 * Returns the set of integer registers that have changed since the last call, or all of them if a
 * floating-point register has.
 */
static uint32_t take_changed_registers(struct guest_thread *thread)
{
    const struct sparc_registers *now = &thread->cpu.registers;
    struct sparc_registers *before = &thread->turns.registers;
    uint32_t changed = memcmp(now->f.words, before->f.words, sizeof now->f.words) ? UINT32_MAX : 0;
    for (unsigned i = 0; i < SPARC_DISCARD; i++)
        changed |= (uint32_t)(now->r[i] != before->r[i]) << i;
    *before = *now;
    return changed;
}

/*
 * Makes turns short if the thread was polling and has since done anything else. Returns the
 * registers that have changed.
 */
static uint32_t check_end_of_polling(struct guest_thread *thread)
{
    struct scheduler *scheduler = &thread->process->kernel->scheduler;
    const uint32_t changed = take_changed_registers(thread);
    if (thread->turns.polls && changed & ~thread->turns.counter)
        scheduler->fine_since = thread->turns.time - scheduler->slice_used;
    thread->turns.polls = false;
    return changed;
}

/*
 * Only registers are compared, so the schedule is the same whether or not it is being traced. A
 * wrong guess changes only the length of turns.
 */
static void probe_for_polling(struct guest_thread *thread)
{
    const uint32_t changed = check_end_of_polling(thread);
    thread->turns.polls =
        thread->process->kernel->scheduler.probing && (changed & (changed - 1)) == 0;
    thread->turns.counter = changed;
}

bool scheduler_after_run(struct guest_thread *thread, const struct stop *stop)
{
    if (!TAILQ_NEXT(thread, queued))
        return true;
    if (stop->reason == STOP_LIMIT)
        probe_for_polling(thread);
    if (stop->reason != STOP_SYNC && stop->reason != STOP_SOFTWARE_TRAP)
        return true;
    if (thread->turns.polls)
        check_end_of_polling(thread);
    if (stop->reason == STOP_SYNC)
        stop_at_atomic(thread);
    if (!is_ahead(thread))
        return stop->reason != STOP_SYNC;
    end_turn(&thread->process->kernel->scheduler);
    thread->pacing.has_trap = stop->reason != STOP_SYNC;
    thread->pacing.trap = *stop;
    return false;
}

/* How many instructions the running thread has until its turn's probe, or its turn's end. */
static uint64_t instructions_in_turn(struct kernel *kernel, const struct guest_thread *thread)
{
    struct scheduler *scheduler = &kernel->scheduler;
    if (scheduler->slice == 0) {
        const uint64_t phase = thread->turns.time - min(thread->turns.time, scheduler->fine_since);
        const uint64_t shortest =
            kernel->options.shortens_turns ? SHORTEST_TURN : kernel->options.quantum;
        scheduler->slice = min(kernel->options.quantum, max(shortest, phase / TURNS_PER_PHASE));
    }
    const uint64_t left = scheduler->slice - scheduler->slice_used;
    scheduler->probing = left <= PROBE_INSTRUCTIONS || scheduler->slice <= LONGEST_UNSPLIT_TURN;
    return scheduler->probing ? left : left - PROBE_INSTRUCTIONS;
}

static void requeue(struct guest_thread *thread)
{
    scheduler_remove(thread);
    insert_ready(thread);
}

struct time_slice scheduler_next(struct kernel *kernel)
{
    struct scheduler *scheduler = &kernel->scheduler;
    if (scheduler->next_alarm <= kernel_now(kernel))
        scheduler_expire_deadlines(kernel);
    struct guest_thread *thread = TAILQ_FIRST(&scheduler->ready);
    if (thread && scheduler->slice_used >= max(1, scheduler->slice))
        requeue(thread);
    while ((thread = TAILQ_FIRST(&scheduler->ready)) && thread->turns.wants_line) {
        request_line(thread);
        if (is_ahead(thread))
            requeue(thread);
    }
    while (!(thread = TAILQ_FIRST(&scheduler->ready)))
        if (!sleep_until_next_waking(kernel))
            return (struct time_slice){0};
    uint64_t quantum = min(SINGLE_THREAD_QUANTUM, scheduler->next_alarm - kernel_now(kernel));
    if (TAILQ_NEXT(thread, queued))
        quantum = min(quantum, instructions_in_turn(kernel, thread));
    return (struct time_slice){thread, quantum};
}
