/*
 * The kernel's main loop. It asks the scheduler for a thread, and then resumes that thread's system
 * call, delivers its signals or runs its instructions.
 */
#include "lib/guest/linux/linux.h"

#include "lib/base/alloc.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/loader.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/pacing.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/selection.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { STEP_INSTRUCTIONS = 1 << 22 };

static bool choose_sysroot(struct kernel *kernel, struct tp_error *error)
{
    const char *given = kernel->options.sysroot;
    struct stat status;
    if (given && stat(given, &status) != 0)
        return error_set(error, "--sysroot %s: %s", given, strerror(errno));
    if (given && !S_ISDIR(status.st_mode))
        return error_set(error, "--sysroot %s: not a directory", given);
    kernel->sysroot = given ? alloc_string(given) : sysroot_find();
    return true;
}

/* The guest's limit on descriptors should not depend on the user's. */
static void allow_many_descriptors(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/* With a dynamic loader, the symbol may yet turn up in a library. */
static bool check_symbols(const struct kernel *kernel, struct tp_error *error)
{
    const struct trace_choice *choice = &kernel->options.choice;
    if (kernel->code->module_count != 1)
        return true;
    const char *missing = kernel->modules[0].to ? NULL : choice->to;
    if (choice->from && !kernel->modules[0].from)
        missing = choice->from;
    return !missing ||
           error_set(error, "%s has no function %s; nm lists the names, which C++ mangles",
                     kernel->options.argv[0], missing);
}

static bool start_first_process(struct kernel *kernel, struct tp_error *error)
{
    struct text_list arguments = {0};
    for (const char *const *argument = kernel->options.argv; *argument; argument++)
        text_list_add(&arguments, *argument);
    struct guest_thread *thread = thread_new(process_new(kernel, NULL));
    const int result = process_exec(thread, START_DIRECTORY, kernel->options.argv[0], &arguments,
                                    &kernel->options.environment, error);
    free(arguments.items);
    kernel->is_32_bit = thread->cpu.is_32_bit;
    return result == 0 && check_symbols(kernel, error);
}

struct kernel *linux_new(const struct linux_options *options, struct tp_code *code,
                         struct tp_error *error)
{
    struct kernel *kernel = alloc_zeroed(1, sizeof *kernel);
    kernel->options = *options;
    kernel->code = code;
    kernel->recorder = recorder_new(code);
    if (options->values)
        recorder_keep_values(kernel->recorder);
    kernel->engine = engine_new(options->engine, kernel->recorder);
    kernel->budget.limit = options->memory_limit;
    kernel->random.state = options->seed;
    TAILQ_INIT(&kernel->processes);
    TAILQ_INIT(&kernel->dead_threads);
    scheduler_init(&kernel->scheduler);
    allow_many_descriptors();
    if (choose_sysroot(kernel, error) && start_first_process(kernel, error))
        return kernel;
    linux_free(kernel);
    return NULL;
}

/* Ends all threads before closing anything that they wait for, so that none of them is woken. */
static void end_all_threads(struct kernel *kernel, int signal)
{
    struct process *process;
    kernel->current = NULL;
    TAILQ_FOREACH(process, &kernel->processes, link)
    while (!TAILQ_EMPTY(&process->threads))
        thread_end(TAILQ_FIRST(&process->threads), 0, signal);
}

void linux_free(struct kernel *kernel)
{
    kernel->selection.tracing = false;
    end_all_threads(kernel, GUEST_SIGKILL);
    struct process *process;
    TAILQ_FOREACH(process, &kernel->processes, link)
    {
        descriptors_close(process, false);
        memory_release(process->memory);
        process_reap(process);
    }
    processes_sweep(kernel);
    races_free(kernel->pacing.races);
    engine_free(kernel->engine);
    recorder_free(kernel->recorder);
    map_free(&kernel->inode_numbers);
    map_free(&kernel->warned_calls);
    free(kernel->selection.unreported);
    free(kernel->traced_by_thread);
    free(kernel->inodes);
    free(kernel->modules);
    free(kernel->sysroot);
    free(kernel);
}

bool linux_is_32_bit(const struct kernel *kernel)
{
    return kernel->is_32_bit;
}

const char *linux_build_id(const struct kernel *kernel)
{
    return kernel->code->module_count ? kernel->code->modules[0]->build_id : "";
}

void linux_start(struct kernel *kernel, struct tp_writer *writer, struct timer_link *timer)
{
    kernel->pacing.timer = timer;
    kernel->pacing.races = timer ? races_new() : NULL;
    kernel->writer = writer;
    selection_start(kernel);
}

static void execute(struct guest_thread *thread, uint64_t quantum)
{
    struct kernel *kernel = thread->process->kernel;
    struct run_limits limits = {
        .quantum = quantum,
        .exactly = selection_prepare(thread),
        .tick = kernel_now(kernel),
        .record_atomics = kernel->threads_made > 1,
    };
    if (is_paced(kernel))
        pacing_before_run(thread, &limits);
    else
        scheduler_before_run(thread, &limits);
    const uint64_t before = thread->cpu.instructions;
    const struct stop stop = cpu_run(kernel->engine, &thread->cpu, space_of(thread), &limits);
    scheduler_charge(thread, thread->cpu.instructions - before);
    selection_count(thread, thread->cpu.instructions - before);
    if (is_paced(kernel))
        pacing_after_run(thread, &stop, thread->cpu.instructions - before);
    else if (scheduler_after_run(thread, &stop))
        trap_handle(thread, &stop);
}

static void take_deferred_trap(struct guest_thread *thread)
{
    thread->pacing.has_trap = false;
    trap_handle(thread, &thread->pacing.trap);
}

static bool has_signal_work(const struct guest_thread *thread)
{
    return (thread->pending.set | thread->process->pending.set) & ~thread->signal_mask ||
           thread->has_saved_mask;
}

static void run_slice(const struct time_slice *slice)
{
    struct guest_thread *thread = slice->thread;
    struct process *process = thread->process;
    event_thread_state(thread);
    if (process->kernel->selection.tracing)
        recorder_select(process->kernel->recorder, thread->number, process->memory->number);
    if (thread->pacing.has_trap)
        take_deferred_trap(thread);
    else if (process->stopped)
        scheduler_block(thread, &(struct wait_reason){WAIT_STOPPED, .channel = process});
    else if (thread->call.row)
        syscall_continue(thread);
    else if (has_signal_work(thread))
        signal_deliver(thread);
    else
        execute(thread, slice->quantum);
}

bool linux_step(struct kernel *kernel)
{
    const uint64_t start = kernel->instructions;
    while (kernel->instructions - start < STEP_INSTRUCTIONS) {
        if (kernel->thread_count == 0 || recorder_failure(kernel->recorder))
            return false;
        if (kernel->options.choice.stop && kernel->selection.phase == SELECT_OVER) {
            if (kernel->outcome.end == GUEST_RUNNING)
                kernel->outcome.end = GUEST_STOPPED;
            return false;
        }
        const struct time_slice slice =
            is_paced(kernel) ? pacing_next(kernel) : scheduler_next(kernel);
        if (kernel->pacing.failed || recorder_failure(kernel->recorder))
            return false;
        if (!slice.thread) {
            if (kernel->thread_count > 0)
                deadlock_report(kernel);
            end_all_threads(kernel, GUEST_SIGKILL);
            return false;
        }
        kernel->current = slice.thread;
        run_slice(&slice);
        kernel->current = NULL;
        selection_update(kernel);
        processes_sweep(kernel);
    }
    return true;
}

uint64_t linux_instructions(const struct kernel *kernel)
{
    return kernel->instructions;
}

bool linux_finish(struct kernel *kernel, struct tp_error *error)
{
    if (kernel->pacing.failed) {
        *error = kernel->pacing.failure;
        return false;
    }
    if (!recorder_failure(kernel->recorder))
        selection_finish(kernel);
    const struct tp_error *failure = recorder_failure(kernel->recorder);
    if (failure)
        *error = *failure;
    return !failure;
}

const struct guest_outcome *linux_outcome(const struct kernel *kernel)
{
    return &kernel->outcome;
}

void linux_report(const struct kernel *kernel, struct stats *stats)
{
    const uint64_t traced = kernel->selection.traced;
    stats_count(stats, "instructions", traced, "instructions");
    stats_count(stats, "skipped", kernel->instructions - traced, "instructions run but not traced");
    stats_count(stats, "system_calls", kernel->calls, "system calls, in the whole run");
    stats_count(stats, "signals", kernel->signals, "signals delivered");
    stats_count(stats, "processes", kernel->processes_made, "processes");
    stats_count(stats, "threads", kernel->threads_made, "threads");
    pacing_report(kernel, stats);
    for (uint32_t i = 0; i < kernel->threads_made && i < LINUX_MAX_THREADS; i++) {
        stats_prefix(stats, "thread.%u.", i);
        stats_part(stats, "instructions", kernel->traced_by_thread[i], traced,
                   "instructions of this thread");
    }
    stats_prefix(stats, "%s", "");
    const struct trace_choice *choice = &kernel->options.choice;
    if (choice->count != UINT64_MAX && traced < choice->count && !choice->to)
        stats_note(stats, "--count %ju goes past the end: only %ju instructions were traced",
                   (uintmax_t)choice->count, (uintmax_t)traced);
    if (kernel->threads_made > LINUX_MAX_THREADS)
        stats_note(stats, "Only the first %d threads are listed.", LINUX_MAX_THREADS);
}
