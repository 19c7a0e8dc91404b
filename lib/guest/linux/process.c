/* The life cycle of threads and processes: creation, stopping, exit and reaping. */
#include "lib/guest/linux/process.h"

#include "lib/base/alloc.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/loader.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { STATUS_CONTINUED = 0xffff, FIRST_UMASK = 022 };

static void inherit(struct process *child, struct process *parent)
{
    child->parent = parent;
    child->group = parent->group;
    child->session = parent->session;
    child->program = alloc_string(parent->program);
    child->command_line = alloc_copy(parent->command_line, parent->command_line_size, 1);
    child->command_line_size = parent->command_line_size;
    child->directory = alloc_string(parent->directory);
    child->umask = parent->umask;
    memcpy(child->limits, parent->limits, sizeof child->limits);
    memcpy(child->actions, parent->actions, sizeof child->actions);
    descriptors_copy(child, parent);
}

struct process *process_new(struct kernel *kernel, struct process *parent)
{
    struct process *process = alloc_zeroed(1, sizeof *process);
    process->kernel = kernel;
    process->pid = GUEST_FIRST_PID + (int32_t)kernel->threads_made;
    TAILQ_INIT(&process->threads);
    TAILQ_INSERT_TAIL(&kernel->processes, process, link);
    kernel->process_count++;
    kernel->processes_made++;
    if (parent) {
        inherit(process, parent);
        return process;
    }
    process->group = process->session = process->pid;
    process->directory = alloc_string(START_DIRECTORY);
    process->umask = FIRST_UMASK;
    limits_init(process);
    descriptors_open_standard(process);
    return process;
}

struct guest_thread *thread_new(struct process *process)
{
    struct kernel *kernel = process->kernel;
    struct guest_thread *thread = alloc_zeroed(1, sizeof *thread);
    thread->process = process;
    thread->number = kernel->threads_made++;
    thread->tid = GUEST_FIRST_PID + (int32_t)thread->number;
    kernel->thread_count++;
    RESERVE(kernel->traced_by_thread, kernel->traced_capacity, kernel->threads_made);
    TAILQ_INSERT_TAIL(&process->threads, thread, sibling);
    scheduler_add(thread);
    return thread;
}

void memory_assign(struct process *process, struct process_memory *memory)
{
    memory_release(process->memory);
    process->memory = memory;
    memory->number = process->kernel->spaces_made++;
}

struct guest_thread *thread_find(const struct kernel *kernel, int64_t tid)
{
    const struct process *process;
    struct guest_thread *thread;
    TAILQ_FOREACH(process, &kernel->processes, link)
    TAILQ_FOREACH(thread, &process->threads, sibling)
    if (thread->tid == tid)
        return thread;
    return NULL;
}

struct process *process_find(const struct kernel *kernel, int64_t pid)
{
    struct process *process;
    TAILQ_FOREACH(process, &kernel->processes, link)
    if (process->pid == pid && !process->reaped)
        return process;
    return NULL;
}

void thread_end(struct guest_thread *thread, int status, int signal)
{
    struct kernel *kernel = thread->process->kernel;
    if (thread == kernel->current && thread->call.row)
        syscall_note_no_return(thread);
    scheduler_remove(thread);
    thread->state = THREAD_ENDED;
    kernel->pacing.orphaned_pauses += thread->pacing.paused;
    event_thread_end(thread, status, signal);
    TAILQ_REMOVE(&thread->process->threads, thread, sibling);
    TAILQ_INSERT_TAIL(&kernel->dead_threads, thread, queued);
    kernel->thread_count--;
}

struct signal_info process_child_info(const struct process *process)
{
    const int status = process->wait_status;
    struct signal_info info = {GUEST_SIGCHLD, CLD_EXITED, process->pid,
                               .status = WEXITSTATUS(status)};
    if (WIFCONTINUED(status)) {
        info.code = CLD_CONTINUED;
        info.status = GUEST_SIGCONT;
    } else if (WIFSTOPPED(status)) {
        info.code = CLD_STOPPED;
    } else if (WIFSIGNALED(status)) {
        info.code = CLD_KILLED;
        info.status = WTERMSIG(status);
    }
    return info;
}

static void notify_parent(struct process *process, int status)
{
    struct process *parent = process->parent;
    process->wait_status = status;
    process->status_pending = true;
    if (!parent)
        return;
    scheduler_wake_all(process->kernel, WAIT_CHILD, parent);
    struct signal_info info = process_child_info(process);
    if (process->ended)
        info.signal = process->exit_signal;
    else if (parent->actions[GUEST_SIGCHLD].flags & GUEST_SA_NOCLDSTOP)
        return;
    if (info.signal)
        signal_process(parent, &info);
}

void process_release_parent(struct process *process)
{
    if (process->holds_parent)
        scheduler_wake_all(process->kernel, WAIT_VFORK, process);
    process->holds_parent = false;
}

void process_reap(struct process *process)
{
    process->kernel->process_count -= !process->reaped;
    process->kernel->has_reaped = process->reaped = true;
    process->parent = NULL;
}

static bool is_wanted(const struct process *process)
{
    if (!process->parent)
        return false;
    const struct signal_action *action = &process->parent->actions[GUEST_SIGCHLD];
    return action->handler != HANDLER_IGNORE && !(action->flags & GUEST_SA_NOCLDWAIT);
}

static void orphan_children(const struct process *process)
{
    struct process *child;
    TAILQ_FOREACH(child, &process->kernel->processes, link)
    {
        if (child->parent != process)
            continue;
        child->parent = NULL;
        if (child->ended)
            process_reap(child);
    }
}

/* The running thread ends last, so that the trace can show it waking those that waited. */
static void end_process(struct process *process, int status, int signal)
{
    const struct guest_thread *current = process->kernel->current;
    process->ended = true;
    for (struct guest_thread *thread = TAILQ_FIRST(&process->threads), *next; thread;
         thread = next) {
        next = TAILQ_NEXT(thread, sibling);
        if (thread == current)
            continue;
        thread_end(thread, status, signal);
        thread->clear_tid = 0;
        futex_leave(thread);
    }
    struct guest_thread *last = TAILQ_FIRST(&process->threads);
    if (last)
        futex_leave(last);
    descriptors_close(process, false);
    process_release_parent(process);
    orphan_children(process);
    notify_parent(process, W_EXITCODE(status, signal));
    if (last)
        thread_end(last, status, signal);
    memory_release(process->memory);
    process->memory = NULL;
    if (!is_wanted(process))
        process_reap(process);
}

static struct guest_outcome *open_outcome(const struct process *process)
{
    struct guest_outcome *outcome = &process->kernel->outcome;
    return process->pid == GUEST_FIRST_PID && outcome->end == GUEST_RUNNING ? outcome : NULL;
}

void process_kill(struct process *process, struct guest_thread *victim,
                  const struct signal_info *info)
{
    struct guest_outcome *outcome = open_outcome(process);
    struct tp_error failure;
    describe_death(victim, info, &failure);
    if (outcome)
        *outcome = (struct guest_outcome){GUEST_KILLED, 0, info->signal, host_signal(info->signal),
                                          failure};
    else if (info->what)
        warn_user("process %d, a child of the guest, was killed: %s", process->pid,
                  failure.message);
    process->kernel->signals++;
    event_signal(victim, info->signal, 0);
    end_process(process, 0, info->signal);
}

void process_stop(struct process *process, int signal)
{
    if (process->stopped)
        return;
    process->stopped = true;
    notify_parent(process, W_STOPCODE(signal));
}

void process_continue(struct process *process)
{
    if (!process->stopped)
        return;
    process->stopped = false;
    scheduler_wake_all(process->kernel, WAIT_STOPPED, process);
    notify_parent(process, STATUS_CONTINUED);
}

static void process_free(struct process *process)
{
    free(process->program);
    free(process->missing_library);
    free(process->command_line);
    free(process->directory);
    free(process->descriptors);
    free(process->pending.items);
    free(process);
}

void processes_sweep(struct kernel *kernel)
{
    for (struct guest_thread *thread = TAILQ_FIRST(&kernel->dead_threads), *next; thread;
         thread = next) {
        next = TAILQ_NEXT(thread, queued);
        free(thread->pending.items);
        free(thread->call.description);
        free(thread);
    }
    TAILQ_INIT(&kernel->dead_threads);
    if (!kernel->has_reaped)
        return;
    kernel->has_reaped = false;
    for (struct process *process = TAILQ_FIRST(&kernel->processes), *next; process;
         process = next) {
        next = TAILQ_NEXT(process, link);
        if (process->reaped) {
            TAILQ_REMOVE(&kernel->processes, process, link);
            process_free(process);
        }
    }
}

int64_t sys_exit_group(struct syscall_state *call)
{
    const int status = (uint8_t)call->arguments[0];
    struct guest_outcome *outcome = open_outcome(call->process);
    if (outcome) {
        const bool refused = loader_gave_up(call->thread, status, &outcome->failure);
        outcome->end = refused ? GUEST_REFUSED : GUEST_EXITED;
        outcome->exit_status = status;
    }
    end_process(call->process, status, 0);
    return 0;
}

int64_t sys_exit(struct syscall_state *call)
{
    struct guest_thread *thread = call->thread;
    if (thread == TAILQ_FIRST(&call->process->threads) && !TAILQ_NEXT(thread, sibling))
        return sys_exit_group(call);
    /* Another thread must take any signal that was meant for this one to handle. */
    signal_set_mask(thread, UINT64_MAX);
    futex_leave(thread);
    thread_end(thread, (uint8_t)call->arguments[0], 0);
    return 0;
}
