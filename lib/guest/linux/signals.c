/* Queues signals, chooses the thread that receives each one, and carries out its action. */
#include "lib/guest/linux/signals.h"

#include "lib/base/alloc.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"

#include <signal.h>
#include <string.h>

enum { MAX_QUEUED = 4096 };

static uint64_t stop_signals(void)
{
    return signal_bit(GUEST_SIGSTOP) | signal_bit(GUEST_SIGTSTP) | signal_bit(GUEST_SIGTTIN) |
           signal_bit(GUEST_SIGTTOU);
}

bool signal_is_ignored(const struct process *process, int signal)
{
    const uint64_t handler = process->actions[signal].handler;
    const bool by_default = signal == GUEST_SIGCHLD || signal == GUEST_SIGURG ||
                            signal == GUEST_SIGWINCH || signal == GUEST_SIGCONT;
    return handler == HANDLER_IGNORE || (handler == HANDLER_DEFAULT && by_default);
}

static bool stops_process(const struct process *process, int signal)
{
    return process->actions[signal].handler == HANDLER_DEFAULT &&
           signal_bit(signal) & stop_signals();
}

bool signal_is_dropped(const struct process *process, int signal)
{
    const struct guest_thread *thread;
    TAILQ_FOREACH(thread, &process->threads, sibling)
    if ((thread->signal_mask | (thread->has_saved_mask ? thread->saved_mask : 0)) &
        signal_bit(signal))
        return false;
    return signal_is_ignored(process, signal);
}

static bool enqueue(struct signal_queue *queue, const struct signal_info *info)
{
    const bool is_pending = queue->set & signal_bit(info->signal);
    if (is_pending && (info->signal < GUEST_SIGRTMIN || queue->count >= MAX_QUEUED))
        return info->signal < GUEST_SIGRTMIN;
    RESERVE(queue->items, queue->capacity, queue->count + 1);
    queue->items[queue->count++] = *info;
    queue->set |= signal_bit(info->signal);
    return true;
}

/* Removes the first `most` signals that are in `set`, and gives the last of them. */
static struct signal_info dequeue(struct signal_queue *queue, uint64_t set, size_t most)
{
    struct signal_info removed = {0};
    size_t kept = 0;
    queue->set = 0;
    for (size_t i = 0; i < queue->count; i++) {
        const struct signal_info info = queue->items[i];
        if (most > 0 && signal_bit(info.signal) & set) {
            removed = info;
            most--;
        } else {
            queue->items[kept++] = info;
            queue->set |= signal_bit(info.signal);
        }
    }
    queue->count = kept;
    return removed;
}

void signal_discard(struct process *process, uint64_t set)
{
    dequeue(&process->pending, set, SIZE_MAX);
    struct guest_thread *thread;
    TAILQ_FOREACH(thread, &process->threads, sibling)
    dequeue(&thread->pending, set, SIZE_MAX);
}

/*
 * Returns the signal to deliver next, or zero. The thread's own signals come before the process's.
 * Within each set, faults come first and then the lowest number.
 */
static int most_urgent(const struct guest_thread *thread, uint64_t set)
{
    const uint64_t faults = signal_bit(GUEST_SIGILL) | signal_bit(GUEST_SIGTRAP) |
                            signal_bit(GUEST_SIGFPE) | signal_bit(GUEST_SIGBUS) |
                            signal_bit(GUEST_SIGSEGV) | signal_bit(GUEST_SIGEMT);
    set &= thread->pending.set & set ? thread->pending.set : thread->process->pending.set;
    return __builtin_ffsll((long long)(set & faults ? set & faults : set));
}

bool signal_take(struct guest_thread *thread, uint64_t set, struct signal_info *info)
{
    const int signal = most_urgent(thread, set);
    if (!signal)
        return false;
    const uint64_t bit = signal_bit(signal);
    *info =
        dequeue(thread->pending.set & bit ? &thread->pending : &thread->process->pending, bit, 1);
    return true;
}

static bool accepts(const struct guest_thread *thread, int signal)
{
    const bool waits = thread->state == THREAD_BLOCKED && thread->wait.kind == WAIT_SIGNAL;
    return (~thread->signal_mask | (waits ? thread->wait.set : 0)) & signal_bit(signal);
}

static void interrupt(struct guest_thread *thread)
{
    if (thread->state == THREAD_BLOCKED && thread->wait.kind != WAIT_VFORK &&
        thread->wait.kind != WAIT_STOPPED)
        scheduler_wake(thread, false);
}

/* Wakes a thread, if necessary, to receive a signal that was sent to the whole process. */
static void wake_receiver(struct process *process, int signal)
{
    struct guest_thread *thread = process->kernel->current;
    if (thread && thread->process == process && thread->state == THREAD_READY &&
        accepts(thread, signal))
        return;
    TAILQ_FOREACH(thread, &process->threads, sibling)
    {
        if (accepts(thread, signal)) {
            interrupt(thread);
            return;
        }
    }
}

/* Does what must not wait for delivery, and says whether the signal is still to be queued. */
static bool prepare(struct process *process, const struct signal_info *info)
{
    if (process->ended)
        return false;
    if (info->signal == GUEST_SIGKILL) {
        process_kill(process, TAILQ_FIRST(&process->threads), info);
        return false;
    }
    if (info->signal == GUEST_SIGCONT) {
        signal_discard(process, stop_signals());
        process_continue(process);
    } else if (signal_bit(info->signal) & stop_signals()) {
        signal_discard(process, signal_bit(GUEST_SIGCONT));
    }
    return !signal_is_dropped(process, info->signal);
}

bool signal_thread(struct guest_thread *thread, const struct signal_info *info)
{
    if (!prepare(thread->process, info))
        return true;
    const bool queued = enqueue(&thread->pending, info);
    if (accepts(thread, info->signal))
        interrupt(thread);
    return queued;
}

bool signal_process(struct process *process, const struct signal_info *info)
{
    if (!prepare(process, info))
        return true;
    const bool queued = enqueue(&process->pending, info);
    wake_receiver(process, info->signal);
    return queued;
}

void signal_force(struct guest_thread *thread, const struct signal_info *info)
{
    if (thread->process->actions[info->signal].handler <= HANDLER_IGNORE ||
        thread->signal_mask & signal_bit(info->signal))
        process_kill(thread->process, thread, info);
    else
        enqueue(&thread->pending, info);
}

void signal_set_mask(struct guest_thread *thread, uint64_t mask)
{
    const uint64_t passed_over = mask & ~thread->signal_mask & thread->process->pending.set;
    thread->signal_mask = mask & ~(signal_bit(GUEST_SIGKILL) | signal_bit(GUEST_SIGSTOP));
    for (uint64_t rest = passed_over; rest; rest &= rest - 1)
        wake_receiver(thread->process, __builtin_ffsll((long long)rest));
}

void signal_restore_mask(struct guest_thread *thread)
{
    if (thread->has_saved_mask)
        signal_set_mask(thread, thread->saved_mask);
    thread->has_saved_mask = false;
}

const struct signal_action *signal_interrupting(struct guest_thread *thread)
{
    struct process *process = thread->process;
    struct signal_info info;
    for (int signal; (signal = most_urgent(thread, ~thread->signal_mask));) {
        if (stops_process(process, signal))
            process_stop(process, signal);
        else if (!signal_is_ignored(process, signal))
            return &process->actions[signal];
        signal_take(thread, signal_bit(signal), &info);
    }
    return NULL;
}

static void run_handler(struct guest_thread *thread, const struct signal_info *info)
{
    struct process *process = thread->process;
    const struct signal_action action = process->actions[info->signal];
    const uint64_t old_mask = thread->has_saved_mask ? thread->saved_mask : thread->signal_mask;
    if (!signal_frame_push(thread, info, &action, old_mask)) {
        if (info->signal == GUEST_SIGSEGV)
            process_kill(process, thread, info);
        else
            signal_force(thread, &(struct signal_info){GUEST_SIGSEGV, SI_KERNEL,
                                                       .what = "no stack for a signal's handler"});
        return;
    }
    process->kernel->signals++;
    thread->has_saved_mask = false;
    const uint64_t own = action.flags & GUEST_SA_NODEFER ? 0 : signal_bit(info->signal);
    signal_set_mask(thread, thread->signal_mask | action.mask | own);
    if (action.flags & GUEST_SA_RESETHAND)
        process->actions[info->signal].handler = HANDLER_DEFAULT;
}

void signal_deliver(struct guest_thread *thread)
{
    struct process *process = thread->process;
    while (!process->ended && !process->stopped) {
        const struct signal_action *action = signal_interrupting(thread);
        struct signal_info info;
        if (!action && !thread->has_saved_mask)
            return;
        if (!action || !signal_take(thread, ~thread->signal_mask, &info))
            signal_restore_mask(thread);
        else if (action->handler == HANDLER_DEFAULT)
            process_kill(process, thread, &info);
        else
            run_handler(thread, &info);
    }
}

void signal_pack_info(const struct guest_thread *thread, const struct signal_info *info,
                      uint8_t bytes[SIGINFO_SIZE])
{
    const size_t word = word_size(thread);
    uint8_t *details = bytes + (word == 4 ? 12 : 16);
    memset(bytes, 0, SIGINFO_SIZE);
    put_big_endian(bytes, 4, (uint64_t)info->signal);
    put_big_endian(bytes + 8, 4, (uint64_t)info->code);
    if (info->what) {
        put_big_endian(details, word, info->value);
        return;
    }
    put_big_endian(details, 4, (uint64_t)info->pid);
    put_big_endian(details + 4, 4, info->code == SI_TIMER ? (uint64_t)info->status : GUEST_UID);
    if (info->signal == GUEST_SIGCHLD && info->code > 0)
        put_big_endian(details + 8, 4, (uint64_t)info->status);
    else
        put_big_endian(details + 8, word, info->value);
}
