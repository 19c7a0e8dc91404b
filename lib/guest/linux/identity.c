/*
 * The system calls that report the guest's identity, limits and machine. No answer comes from the
 * host.
 */
#include "include/tracepipe-markers.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/selection.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>

int64_t sys_succeed(struct syscall_state *call)
{
    (void)call;
    return 0;
}

int64_t sys_not_permitted(struct syscall_state *call)
{
    (void)call;
    return -EPERM;
}

int64_t sys_not_supported(struct syscall_state *call)
{
    (void)call;
    return -EOPNOTSUPP;
}

/* Fails without a warning, for calls that programs probe for and can do without. */
int64_t sys_absent(struct syscall_state *call)
{
    (void)call;
    return -ENOSYS;
}

int64_t sys_getpid(struct syscall_state *call)
{
    return call->process->pid;
}

int64_t sys_gettid(struct syscall_state *call)
{
    return call->thread->tid;
}

int64_t sys_getppid(struct syscall_state *call)
{
    return call->process->parent ? call->process->parent->pid : 1;
}

int64_t sys_getuid(struct syscall_state *call)
{
    (void)call;
    return GUEST_UID;
}

int64_t sys_getresuid(struct syscall_state *call)
{
    int result = 0;
    for (size_t i = 0; i < 3 && result == 0; i++)
        result = user_put(call->thread, call->arguments[i], 4, GUEST_UID);
    return result;
}

int64_t sys_setuid(struct syscall_state *call)
{
    for (size_t i = 0; call->row->format[i]; i++)
        if (!is_own_id(call->arguments[i]))
            return -EPERM;
    return 0;
}

static struct process *process_argument(const struct syscall_state *call)
{
    const int64_t pid = (int64_t)call->arguments[0];
    return pid ? process_find(call->kernel, pid) : call->process;
}

int64_t sys_getpgid(struct syscall_state *call)
{
    const struct process *process = process_argument(call);
    return process ? process->group : -ESRCH;
}

int64_t sys_setpgid(struct syscall_state *call)
{
    struct process *process = process_argument(call);
    const int32_t group = (int32_t)call->arguments[1];
    if (!process || (process != call->process && process->parent != call->process))
        return -ESRCH;
    if (group < 0)
        return -EINVAL;
    process->group = group ? group : process->pid;
    return 0;
}

int64_t sys_getsid(struct syscall_state *call)
{
    const struct process *process = process_argument(call);
    return process ? process->session : -ESRCH;
}

int64_t sys_setsid(struct syscall_state *call)
{
    struct process *process = call->process;
    if (process->group == process->pid)
        return -EPERM;
    return process->session = process->group = process->pid;
}

int64_t sys_uname(struct syscall_state *call)
{
    static const char names[6][65] = {"Linux", "tracepipe", "6.1.0", "#1 SMP", "sparc64", "(none)"};
    return user_write(call->thread, call->arguments[0], names, sizeof names);
}

int64_t sys_getpagesize(struct syscall_state *call)
{
    (void)call;
    return PAGE_BYTES;
}

int64_t sys_sysinfo(struct syscall_state *call)
{
    const uint8_t word = call->word;
    const uint64_t pages = call->kernel->budget.limit / PAGE_BYTES;
    const struct abi_field fields[] = {
        {0, word}, {4 * word, word}, {5 * word, word}, {10 * word, 2}, {13 * word, 4}};
    const uint64_t values[] = {kernel_now(call->kernel) / NANOSECONDS, pages, pages,
                               call->kernel->thread_count, PAGE_BYTES};
    return user_write_fields(call->thread, call->arguments[0], word == 4 ? 64 : 112, fields, values,
                             COUNT_OF(values));
}

int64_t sys_getrandom(struct syscall_state *call)
{
    const uint64_t size = min(call->arguments[1], INT32_MAX);
    const int result = user_write_random(call->thread, call->arguments[0], size);
    return result < 0 ? result : (int64_t)size;
}

int64_t sys_prctl(struct syscall_state *call)
{
    struct guest_thread *thread = call->thread;
    const uint64_t argument = call->arguments[1];
    switch (call->arguments[0]) {
    case TRACEPIPE_MARK_BEGIN:
    case TRACEPIPE_MARK_END:
        selection_marker(thread, call->arguments[0] == TRACEPIPE_MARK_BEGIN, argument);
        return -EINVAL; /* as on a real kernel, so that the guest runs the same code */
    case PR_SET_NAME:
        memset(thread->name, 0, sizeof thread->name);
        return user_read_text(thread, argument, thread->name, sizeof thread->name) == -EFAULT
                   ? -EFAULT
                   : 0;
    case PR_GET_NAME:
        return user_write(thread, argument, thread->name, sizeof thread->name);
    default:
        return -EINVAL;
    }
}

void limits_init(struct process *process)
{
    struct resource_limit *limits = process->limits;
    for (size_t i = 0; i < GUEST_RLIMIT_COUNT; i++)
        limits[i] = (struct resource_limit){UINT64_MAX, UINT64_MAX};
    limits[GUEST_RLIMIT_STACK].soft = process->kernel->options.stack_size;
    limits[GUEST_RLIMIT_CORE].soft = 0;
    limits[GUEST_RLIMIT_NOFILE] = (struct resource_limit){1024, MAX_DESCRIPTORS};
    limits[GUEST_RLIMIT_NPROC] = (struct resource_limit){LINUX_MAX_THREADS, LINUX_MAX_THREADS};
}

static int exchange_limit(const struct syscall_state *call, uint64_t resource, size_t width,
                          uint64_t given, uint64_t asked)
{
    const uint64_t infinity = width == 4 ? INT32_MAX : UINT64_MAX;
    if (resource >= GUEST_RLIMIT_COUNT)
        return -EINVAL;
    struct resource_limit *limit = &call->process->limits[resource];
    const uint64_t old[] = {min(limit->soft, infinity), min(limit->hard, infinity)};
    if (given) {
        uint64_t values[2];
        if (user_read_numbers(call->thread, given, width, values, 2) < 0)
            return -EFAULT;
        const struct resource_limit wanted = {values[0] >= infinity ? UINT64_MAX : values[0],
                                              values[1] >= infinity ? UINT64_MAX : values[1]};
        if (wanted.soft > wanted.hard || wanted.hard > limit->hard)
            return wanted.soft > wanted.hard ? -EINVAL : -EPERM;
        *limit = wanted;
        if (resource == GUEST_RLIMIT_STACK)
            memory_grow_stack(call->thread, limit->soft);
    }
    return asked ? user_write_numbers(call->thread, asked, width, old, 2) : 0;
}

int64_t sys_getrlimit(struct syscall_state *call)
{
    return exchange_limit(call, call->arguments[0], call->word, 0, call->arguments[1]);
}

int64_t sys_setrlimit(struct syscall_state *call)
{
    return exchange_limit(call, call->arguments[0], call->word, call->arguments[1], 0);
}

int64_t sys_prlimit(struct syscall_state *call)
{
    if (process_argument(call) != call->process)
        return -EPERM;
    return exchange_limit(call, call->arguments[1], 8, call->arguments[2], call->arguments[3]);
}

int64_t sys_sched_yield(struct syscall_state *call)
{
    scheduler_yield(call->kernel);
    return 0;
}

int64_t sys_sched_getaffinity(struct syscall_state *call)
{
    const uint64_t cpus = call->kernel->options.cpus, bits = UINT64_C(8) * call->word;
    const uint64_t words = divide_up(cpus, bits);
    uint64_t mask[LINUX_MAX_CPUS / 32] = {0};
    if (call->arguments[1] < words * call->word || call->arguments[1] % call->word)
        return -EINVAL;
    for (uint64_t cpu = 0; cpu < cpus; cpu++)
        mask[cpu / bits] |= UINT64_C(1) << cpu % bits;
    const int result =
        user_write_numbers(call->thread, call->arguments[2], call->word, mask, words);
    return result < 0 ? result : (int64_t)(words * call->word);
}

int64_t sys_getcpu(struct syscall_state *call)
{
    const uint64_t cpu_and_node[] = {call->thread->number % call->kernel->options.cpus, 0};
    for (size_t i = 0; i < 2; i++)
        if (call->arguments[i] &&
            user_put(call->thread, call->arguments[i], 4, cpu_and_node[i]) < 0)
            return -EFAULT;
    return 0;
}

int64_t sys_sched_getparam(struct syscall_state *call)
{
    return user_put(call->thread, call->arguments[1], 4, 0);
}

int64_t sys_sched_setscheduler(struct syscall_state *call)
{
    return call->arguments[1] == SCHED_OTHER ? 0 : -EPERM;
}

static bool is_real_time(const struct syscall_state *call)
{
    return call->arguments[0] == SCHED_FIFO || call->arguments[0] == SCHED_RR;
}

int64_t sys_sched_get_priority_min(struct syscall_state *call)
{
    return is_real_time(call);
}

int64_t sys_sched_get_priority_max(struct syscall_state *call)
{
    return is_real_time(call) ? 99 : 0;
}

/* The kernel gives 20 less the nice value. */
int64_t sys_getpriority(struct syscall_state *call)
{
    (void)call;
    return 20;
}
