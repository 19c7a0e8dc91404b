/* The calls that set up, send and wait for signals. */
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <signal.h>

enum { SET_SIZE = 8, LEAST_SIGNAL_STACK = 4096 };
enum { GUEST_SIG_BLOCK = 1, GUEST_SIG_UNBLOCK = 2, GUEST_SIG_SETMASK = 4 };

static int read_set(const struct guest_thread *thread, uint64_t address, uint64_t *set)
{
    const int result = user_read_numbers(thread, address, SET_SIZE, set, 1);
    *set = signal_set_order(thread, *set);
    return result;
}

static int write_set(const struct guest_thread *thread, uint64_t address, uint64_t set)
{
    return user_put(thread, address, SET_SIZE, signal_set_order(thread, set));
}

int64_t sys_rt_sigaction(struct syscall_state *call)
{
    const uint64_t number = call->arguments[0], given = call->arguments[1],
                   asked = call->arguments[2];
    const size_t mask_at = 3U * call->word;
    if (!is_signal(number) || call->arguments[4] != SET_SIZE ||
        (given && (number == GUEST_SIGKILL || number == GUEST_SIGSTOP)))
        return -EINVAL;
    const struct signal_action old = call->process->actions[number];
    if (given) {
        uint64_t words[3], mask;
        if (user_read_numbers(call->thread, given, call->word, words, 3) < 0 ||
            read_set(call->thread, given + mask_at, &mask) < 0)
            return -EFAULT;
        call->process->actions[number] =
            (struct signal_action){words[0], words[1], words[2], mask, call->arguments[3]};
        if (signal_is_ignored(call->process, (int)number))
            signal_discard(call->process, signal_bit((int)number));
    }
    const uint64_t words[] = {old.handler, old.flags, old.restorer};
    if (asked && user_write_numbers(call->thread, asked, call->word, words, 3) < 0)
        return -EFAULT;
    return asked ? write_set(call->thread, asked + mask_at, old.mask) : 0;
}

int64_t sys_rt_sigprocmask(struct syscall_state *call)
{
    const uint64_t how = call->arguments[0], old = call->thread->signal_mask;
    uint64_t set;
    if (call->arguments[3] != SET_SIZE)
        return -EINVAL;
    if (call->arguments[1]) {
        if (read_set(call->thread, call->arguments[1], &set) < 0)
            return -EFAULT;
        if (how != GUEST_SIG_BLOCK && how != GUEST_SIG_UNBLOCK && how != GUEST_SIG_SETMASK)
            return -EINVAL;
        if (how != GUEST_SIG_SETMASK)
            set = how == GUEST_SIG_BLOCK ? old | set : old & ~set;
        signal_set_mask(call->thread, set);
    }
    return call->arguments[2] ? write_set(call->thread, call->arguments[2], old) : 0;
}

int64_t sys_rt_sigpending(struct syscall_state *call)
{
    const struct guest_thread *thread = call->thread;
    const uint64_t pending = thread->pending.set | call->process->pending.set;
    return write_set(thread, call->arguments[0], pending & thread->signal_mask);
}

int signal_replace_mask(struct guest_thread *thread, uint64_t address)
{
    uint64_t set;
    if (read_set(thread, address, &set) < 0)
        return -EFAULT;
    thread->saved_mask = thread->signal_mask;
    thread->has_saved_mask = true;
    signal_set_mask(thread, set);
    return 0;
}

int64_t sys_pause(struct syscall_state *call)
{
    return call_wait(call, &(struct wait_reason){.kind = WAIT_SIGNAL}, -EINTR);
}

int64_t sys_rt_sigsuspend(struct syscall_state *call)
{
    if (!call->repeated && signal_replace_mask(call->thread, call->arguments[0]) < 0)
        return -EFAULT;
    return sys_pause(call);
}

int64_t sys_rt_sigtimedwait(struct syscall_state *call)
{
    uint64_t set, timeout = NEVER;
    int result = read_set(call->thread, call->arguments[0], &set);
    if (result == 0 && call->arguments[2])
        result = time_read(call, call->arguments[2], IN_NANOSECONDS, &timeout);
    if (result < 0)
        return result;
    if (!call->repeated)
        call->deadline = time_after(call->kernel, timeout);
    set &= ~signal_bit(GUEST_SIGSTOP);
    struct signal_info info;
    if (!signal_take(call->thread, set, &info))
        return call_timed_out(call)
                   ? -EAGAIN
                   : call_wait(call, &(struct wait_reason){WAIT_SIGNAL, .set = set}, -EINTR);
    uint8_t bytes[SIGINFO_SIZE];
    signal_pack_info(call->thread, &info, bytes);
    if (call->arguments[1] && user_write(call->thread, call->arguments[1], bytes, sizeof bytes) < 0)
        return -EFAULT;
    return info.signal;
}

bool signal_stack_holds(const struct guest_thread *thread, uint64_t address)
{
    return address > thread->signal_stack.base &&
           address - thread->signal_stack.base <= thread->signal_stack.size;
}

void signal_stack_pack(const struct guest_thread *thread, uint8_t *bytes)
{
    const size_t word = word_size(thread);
    const uint64_t in_use = signal_stack_holds(thread, stack_address(thread)) ? SS_ONSTACK : 0;
    put_big_endian(bytes, word, thread->signal_stack.base);
    put_big_endian(bytes + word, 4, thread->signal_stack.size ? in_use : SS_DISABLE);
    put_big_endian(bytes + 2 * word, word, thread->signal_stack.size);
}

int signal_stack_set(struct guest_thread *thread, const uint8_t *bytes)
{
    const size_t word = word_size(thread);
    const struct signal_stack stack = {get_big_endian(bytes, word),
                                       get_big_endian(bytes + 2 * word, word)};
    const uint64_t flags = get_big_endian(bytes + word, 4);
    if (signal_stack_holds(thread, stack_address(thread)))
        return -EPERM;
    if (flags > SS_DISABLE)
        return -EINVAL;
    if (flags != SS_DISABLE && stack.size < LEAST_SIGNAL_STACK)
        return -ENOMEM;
    thread->signal_stack = flags == SS_DISABLE ? (struct signal_stack){0} : stack;
    return 0;
}

int64_t sys_sigaltstack(struct syscall_state *call)
{
    uint8_t old[3 * 8] = {0}, given[sizeof old] = {0};
    const size_t size = 3U * call->word;
    signal_stack_pack(call->thread, old);
    int result = 0;
    if (call->arguments[0] &&
        (result = user_read(call->thread, call->arguments[0], given, size)) == 0)
        result = signal_stack_set(call->thread, given);
    if (result == 0 && call->arguments[1])
        result = user_write(call->thread, call->arguments[1], old, size);
    return result;
}

static bool is_addressed(const struct syscall_state *call, int64_t pid,
                         const struct process *process)
{
    if (pid == -1)
        return process != call->process;
    if (pid > 0)
        return process->pid == pid;
    return process->group == (pid == 0 ? call->process->group : -pid);
}

static int64_t send_to_processes(struct syscall_state *call, const struct signal_info *info)
{
    if (info->signal && !is_signal((uint64_t)info->signal))
        return -EINVAL;
    int64_t result = -ESRCH;
    for (struct process *process = TAILQ_FIRST(&call->kernel->processes); process;
         process = TAILQ_NEXT(process, link))
        if (!process->reaped && is_addressed(call, (int64_t)call->arguments[0], process))
            result = !info->signal || signal_process(process, info) ? 0 : -EAGAIN;
    return result;
}

static int64_t send_to_thread(struct syscall_state *call, uint64_t pid, uint64_t tid,
                              const struct signal_info *info)
{
    struct guest_thread *thread = thread_find(call->kernel, (int64_t)tid);
    if ((int64_t)tid <= 0 || (info->signal && !is_signal((uint64_t)info->signal)))
        return -EINVAL;
    if (!thread || (pid && (uint64_t)thread->process->pid != pid))
        return -ESRCH;
    return !info->signal || signal_thread(thread, info) ? 0 : -EAGAIN;
}

static struct signal_info sent_by(const struct syscall_state *call, unsigned signal_index, int code)
{
    return (struct signal_info){(int)call->arguments[signal_index], code,
                                .pid = call->process->pid};
}

int64_t sys_kill(struct syscall_state *call)
{
    const struct signal_info info = sent_by(call, 1, SI_USER);
    return send_to_processes(call, &info);
}

int64_t sys_tkill(struct syscall_state *call)
{
    const struct signal_info info = sent_by(call, 1, SI_TKILL);
    return send_to_thread(call, 0, call->arguments[0], &info);
}

int64_t sys_tgkill(struct syscall_state *call)
{
    const struct signal_info info = sent_by(call, 2, SI_TKILL);
    return send_to_thread(call, call->arguments[0], call->arguments[1], &info);
}

static int read_queued(const struct syscall_state *call, unsigned signal_index,
                       struct signal_info *info)
{
    uint8_t bytes[SIGINFO_SIZE];
    if (user_read(call->thread, call->arguments[signal_index + 1], bytes, sizeof bytes) < 0)
        return -EFAULT;
    *info = sent_by(call, signal_index, (int32_t)get_big_endian(bytes + 8, 4));
    info->value = get_big_endian(bytes + (call->word == 4 ? 20 : 24), call->word);
    return 0;
}

int64_t sys_rt_sigqueueinfo(struct syscall_state *call)
{
    struct signal_info info;
    if ((int64_t)call->arguments[0] <= 0)
        return -ESRCH;
    return read_queued(call, 1, &info) < 0 ? -EFAULT : send_to_processes(call, &info);
}

int64_t sys_rt_tgsigqueueinfo(struct syscall_state *call)
{
    struct signal_info info;
    if (read_queued(call, 2, &info) < 0)
        return -EFAULT;
    return send_to_thread(call, call->arguments[0], call->arguments[1], &info);
}
