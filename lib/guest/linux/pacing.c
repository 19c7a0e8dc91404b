/* Pauses threads, applies the timer's grants, and puts spinning threads to sleep. */
#include "lib/guest/linux/pacing.h"

#include "lib/base/arithmetic.h"
#include "lib/feedback/protocol.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/spin_loops.h"

#include <inttypes.h>

enum {
    /* How long a loop may poll a word that is not yet known to be a flag. */
    POLL_CHECK_INSTRUCTIONS = 256,
    /* The quantum is shorter before an alarm, and for new threads, whose flags are not yet known.
     */
    SHORT_QUANTUM = 128,
    HORIZON_PER_QUANTUM = 8,
    NANOSECONDS_PER_MICROSECOND = 1000,
};

static uint64_t nanoseconds_at(const struct kernel *kernel, uint64_t cycle)
{
    return cycle * NANOSECONDS_PER_MICROSECOND / timer_link_mhz(kernel->pacing.timer);
}

static uint64_t timer_nanoseconds(const struct kernel *kernel)
{
    return nanoseconds_at(kernel, kernel->pacing.cycle);
}

static void advance_clock(struct kernel *kernel, uint64_t cycle)
{
    const uint64_t before = timer_nanoseconds(kernel);
    kernel->pacing.cycle = max(kernel->pacing.cycle, cycle);
    kernel->scheduler.now += timer_nanoseconds(kernel) - before;
}

/*
 * When every thread sleeps, the timer sends no grants, so the emulator advances the clock itself.
 */
static bool skip_to_next_waking(struct kernel *kernel)
{
    const uint64_t time = scheduler_next_waking(kernel);
    if (time == NEVER)
        return false;
    const unsigned __int128 until =
        timer_nanoseconds(kernel) + (unsigned __int128)(time - min(time, kernel_now(kernel)));
    const unsigned __int128 cycle =
        (until * timer_link_mhz(kernel->pacing.timer) + NANOSECONDS_PER_MICROSECOND - 1) /
        NANOSECONDS_PER_MICROSECOND;
    if (cycle > FEEDBACK_MAX_CYCLES / 2) {
        kernel->pacing.failed = true;
        return error_set(&kernel->pacing.failure,
                         "--feedback: the guest sleeps past the last cycle that can be counted");
    }
    advance_clock(kernel, (uint64_t)cycle);
    scheduler_expire_deadlines(kernel);
    return true;
}

static void charge_time(struct guest_thread *thread)
{
    const uint64_t now = kernel_now(thread->process->kernel);
    thread->cpu_time += now - thread->pacing.charged_until;
    thread->process->cpu_time += now - thread->pacing.charged_until;
    thread->pacing.charged_until = now;
}

static bool is_spinning(const struct guest_thread *thread)
{
    return thread->state == THREAD_BLOCKED && thread->wait.kind == WAIT_SPIN;
}

/*
 * Whether the thread is the only one that can run. Time then affects it only if it reads a clock.
 */
static bool is_alone(const struct guest_thread *thread)
{
    const struct scheduler *scheduler = &thread->process->kernel->scheduler;
    return scheduler->spinning == 0 && scheduler->next_alarm == NEVER &&
           TAILQ_FIRST(&scheduler->ready) == thread && !TAILQ_NEXT(thread, queued);
}

static void note_answered(struct kernel *kernel)
{
    if (!kernel->pacing.answered)
        recorder_event(kernel->recorder, &(struct tp_event){.kind = TP_EVENT_ANSWERED});
    kernel->pacing.answered = true;
}

static struct guest_thread *paused_in(const struct thread_list *list, uint32_t number)
{
    struct guest_thread *thread = TAILQ_FIRST(list);
    while (thread && thread->number != number)
        thread = TAILQ_NEXT(thread, queued);
    return thread && thread->pacing.paused ? thread : NULL;
}

/* A thread may have been ended since it paused, or have run untraced and gone to sleep. */
static bool take_grant(struct kernel *kernel, struct grant grant)
{
    struct scheduler *scheduler = &kernel->scheduler;
    struct guest_thread *thread = paused_in(&scheduler->ready, grant.thread);
    if (!thread)
        thread = paused_in(&scheduler->blocked, grant.thread);
    if (!thread && (grant.thread >= kernel->threads_made || kernel->pacing.orphaned_pauses == 0))
        return error_set(&kernel->pacing.failure,
                         "--feedback: the timer let thread %" PRIu32 " go, which is not paused",
                         grant.thread);
    kernel->pacing.answered = false;
    races_catch_up(kernel->pacing.races, grant.thread);
    const struct guest_thread *first = TAILQ_FIRST(&scheduler->ready);
    recorder_select(kernel->recorder, first->number, first->process->memory->number);
    if (!thread) {
        kernel->pacing.orphaned_pauses--;
        return true;
    }
    thread->pacing.paused = false;
    thread->pacing.used = 0;
    advance_clock(kernel, grant.cycle);
    charge_time(thread);
    if (scheduler->next_alarm <= kernel_now(kernel))
        scheduler_expire_deadlines(kernel);
    return true;
}

static bool read_grant(struct kernel *kernel)
{
    struct pacing *pacing = &kernel->pacing;
    struct grant grant;
    note_answered(kernel);
    recorder_end_batch(kernel->recorder);
    if (recorder_failure(kernel->recorder))
        return false;
    pacing->failed = !timer_link_next(kernel->pacing.timer, &grant, &pacing->failure) ||
                     !take_grant(kernel, grant);
    return !pacing->failed;
}

/*
 * Wakes threads whose polled words have changed. Comparing values also catches writes by the kernel
 * or by another process.
 */
static bool wake_spinners(struct kernel *kernel)
{
    const uint32_t before = kernel->scheduler.spinning;
    for (struct guest_thread *thread = before ? TAILQ_FIRST(&kernel->scheduler.blocked) : NULL,
                             *next;
         thread; thread = next) {
        next = TAILQ_NEXT(thread, queued);
        if (is_spinning(thread) && poll_set_changed(&thread->pacing.polled, space_of(thread)))
            scheduler_wake(thread, true);
    }
    return kernel->scheduler.spinning != before;
}

static void start_running(struct guest_thread *thread)
{
    const struct kernel *kernel = thread->process->kernel;
    races_catch_up(kernel->pacing.races, thread->number);
    event_thread_state(thread);
    event_add(thread, TP_EVENT_IDLE, 1, kernel->pacing.cycle, 0);
    if (thread->wait.kind == WAIT_SPIN)
        charge_time(thread);
    thread->pacing.charged_until = kernel_now(kernel);
    thread->pacing.used = 0;
    thread->pacing.running = true;
}

struct time_slice pacing_next(struct kernel *kernel)
{
    for (;;) {
        struct guest_thread *thread = TAILQ_FIRST(&kernel->scheduler.ready);
        while (thread && thread->pacing.paused)
            thread = TAILQ_NEXT(thread, queued);
        if (thread && !thread->pacing.running)
            start_running(thread);
        if (thread)
            return (struct time_slice){thread, kernel->options.quantum};
        if (wake_spinners(kernel))
            continue;
        if (!(TAILQ_EMPTY(&kernel->scheduler.ready) ? skip_to_next_waking : read_grant)(kernel))
            return (struct time_slice){0};
    }
}

static uint64_t quantum_left(const struct guest_thread *thread)
{
    const struct thread_pacing *pacing = &thread->pacing;
    const struct kernel *kernel = thread->process->kernel;
    const uint64_t horizon = min(pacing->age, time_until(kernel, kernel->scheduler.next_alarm));
    const uint64_t quantum =
        min(kernel->options.quantum, max(SHORT_QUANTUM, horizon / HORIZON_PER_QUANTUM));
    return quantum - min(quantum, pacing->used);
}

void pacing_before_run(struct guest_thread *thread, struct run_limits *limits)
{
    struct kernel *kernel = thread->process->kernel;
    struct thread_pacing *pacing = &thread->pacing;
    limits->sync = &pacing->sync;
    limits->tick = kernel->pacing.cycle;
    limits->quantum = max(1, min(quantum_left(thread), POLL_CHECK_INSTRUCTIONS));
    pacing->sync.atomics = NULL;
    pacing->sync.alone = is_alone(thread);
    pacing->sync.granted = false;
    if (pacing->sync.alone) {
        note_answered(kernel);
        limits->quantum = SINGLE_THREAD_QUANTUM;
    }
    kernel->pacing.before_run = recorder_so_far(kernel->recorder);
    if (pacing->at_sync_point)
        sync_grant(&pacing->sync, &thread->cpu, space_of(thread));
    /*
     * Stop at the end of this block, so that any thread that spins on the word is woken promptly.
     */
    if (pacing->at_sync_point && pacing->sync.kind != TP_ACCESS_LOAD)
        limits->quantum = 1;
}

static void pause_thread(struct guest_thread *thread, enum tp_pause reason)
{
    event_add(thread, TP_EVENT_PAUSE, 1, reason, 0);
    thread->pacing.paused = true;
}

/* A timer on CPU time would never expire if its spinning thread were put to sleep. */
static bool has_cpu_timer(const struct process *process)
{
    for (const struct timer *timer = process->timers; timer < process->timers + MAX_TIMERS; timer++)
        if (timer->expiry && timer->counts_cpu_time)
            return true;
    return false;
}

static bool contends_with(const struct guest_thread *thread, const struct guest_thread *other)
{
    const struct sync_state *sync = &other->pacing.sync;
    return other != thread && other->process == thread->process && other->pacing.spins &&
           sync->kind == TP_ACCESS_MODIFY && sync->word.address == thread->pacing.sync.word.address;
}

/*
 * Threads that spin on one word with atomics take its cache line from each other, and the timing of
 * that decides who wins. So they are kept awake for as long as any other thread does real work.
 * Returns whether this thread has such a contender.
 */
static bool wake_contenders(const struct guest_thread *thread)
{
    const struct scheduler *scheduler = &thread->process->kernel->scheduler;
    if (thread->pacing.sync.kind != TP_ACCESS_MODIFY)
        return false;
    bool any_works = false, has_contender = false;
    for (const struct guest_thread *other = TAILQ_FIRST(&scheduler->ready); other;
         other = TAILQ_NEXT(other, queued)) {
        any_works |= !other->pacing.spins;
        has_contender |= contends_with(thread, other);
    }
    if (!any_works)
        return false;
    for (struct guest_thread *other = TAILQ_FIRST(&scheduler->blocked), *next; other;
         other = next) {
        next = TAILQ_NEXT(other, queued);
        if (is_spinning(other) && contends_with(thread, other)) {
            scheduler_wake(other, false);
            has_contender = true;
        }
    }
    return has_contender;
}

static void stop_at_sync_point(struct guest_thread *thread)
{
    struct thread_pacing *pacing = &thread->pacing;
    pacing->at_sync_point = true;
    pacing->looped = sync_has_looped(&pacing->sync, &thread->cpu);
    pacing->spins =
        pacing->looped && sync_is_spinning(&pacing->sync, &thread->cpu, space_of(thread),
                                           thread->process->kernel->recorder, &pacing->polled);
    if (pacing->spins && !signal_interrupting(thread) && !has_cpu_timer(thread->process) &&
        !wake_contenders(thread))
        scheduler_block(thread,
                        &(struct wait_reason){WAIT_SPIN, .address = pacing->sync.word.address});
    else if (pacing->sync.kind == TP_ACCESS_MODIFY)
        pause_thread(thread, TP_PAUSE_SYNC);
    /*
     * An ordinary access does not drain the pipeline, so a thread that has run nothing since its
     * grant is still at the granted time and need not pause.
     */
    else if (pacing->used != 0)
        pause_thread(thread, TP_PAUSE_FLAG);
}

static void examine_new_blocks(struct guest_thread *thread)
{
    struct kernel *kernel = thread->process->kernel;
    const struct tp_code *code = recorder_so_far(kernel->recorder).code;
    while (kernel->pacing.blocks_examined < code->block_count)
        spin_loops_find(space_of(thread), code->blocks[kernel->pacing.blocks_examined++]);
}

static void find_races(struct guest_thread *thread)
{
    struct kernel *kernel = thread->process->kernel;
    struct thread_pacing *pacing = &thread->pacing;
    if (pacing->sync.alone || kernel->threads_made == 1 || kernel->options.quantum == 1)
        return;
    const struct thread_run run = {
        .space = space_of(thread),
        .space_number = thread->process->memory->number,
        .thread = thread->number,
        .tests = &pacing->tests,
        .before = kernel->pacing.before_run,
        .after = recorder_so_far(kernel->recorder),
        .on_time = pacing->used == 0,
    };
    /* Loads of a watched word do not pause, so a short quantum keeps the thread from being late. */
    if (races_scan(kernel->pacing.races, &run))
        pacing->age = 0;
}

/* Such a yield does not pause, so that the iteration is in one batch and can be seen to spin. */
static bool yields_in_spin_loop(const struct guest_thread *thread, const struct stop *stop)
{
    const struct thread_pacing *pacing = &thread->pacing;
    return pacing->looped && pacing->sync.repeats != 0 && !pacing->sync.alone &&
           thread->process->kernel->options.quantum != 1 &&
           sync_is_near_point(&pacing->sync, &thread->cpu) && trap_is_yield(thread, stop);
}

void pacing_after_run(struct guest_thread *thread, const struct stop *stop, uint64_t instructions)
{
    struct kernel *kernel = thread->process->kernel;
    struct thread_pacing *pacing = &thread->pacing;
    /*
     * A store that ends a spin is likely to set other flags later, perhaps before any thread has
     * read them. Mark the instruction, so that those flags are learnt too.
     */
    if (pacing->at_sync_point && pacing->sync.passed_kind != TP_ACCESS_LOAD &&
        wake_spinners(kernel) && pacing->sync.passed_kind == TP_ACCESS_STORE)
        space_add_flag_user(space_of(thread), pacing->sync.passed_pc);
    examine_new_blocks(thread);
    find_races(thread);
    pacing->at_sync_point = pacing->spins = false;
    pacing->used += instructions;
    pacing->age += instructions;
    if (stop->reason == STOP_SYNC) {
        stop_at_sync_point(thread);
    } else if (stop->reason == STOP_LIMIT) {
        if (pacing->sync.alone)
            return;
        sync_find_polling(space_of(thread), kernel->recorder);
        if (quantum_left(thread) == 0)
            pause_thread(thread, TP_PAUSE_QUANTUM);
    } else if (stop->reason == STOP_BREAKPOINT || stop->reason == STOP_RECORDER_FAILED ||
               yields_in_spin_loop(thread, stop)) {
        trap_handle(thread, stop);
    } else {
        pacing->trap = *stop;
        pacing->has_trap = true;
        pause_thread(thread, TP_PAUSE_SYNC);
    }
}

void pacing_report(const struct kernel *kernel, struct stats *stats)
{
    if (!kernel->pacing.timer)
        return;
    const uint64_t races = races_count(kernel->pacing.races);
    stats_count(stats, "races", races, "loads and stores that may have run in the wrong order");
    if (races != 0)
        stats_note(stats,
                   "%" PRIu64 " of the loads raced with another thread's store to a word that was "
                   "not known to be a flag, and may have seen it up to a quantum early or late; "
                   "sparc-emu --quantum 1 orders every access",
                   races);
}

void pacing_suspend(struct kernel *kernel)
{
    struct guest_thread *thread, *next;
    for (thread = TAILQ_FIRST(&kernel->scheduler.blocked); thread; thread = next) {
        next = TAILQ_NEXT(thread, queued);
        if (is_spinning(thread))
            scheduler_wake(thread, false);
    }
    TAILQ_FOREACH(thread, &kernel->scheduler.ready, queued)
    thread->pacing.running = thread->pacing.at_sync_point = false;
}
