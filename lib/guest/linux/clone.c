/* The system calls that create threads and processes, and wait for children. */
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"
#include "lib/guest/linux/windows.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/wait.h>

enum {
    SHARED_BY_THREADS = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD,
    KNOWN_FLAGS = SHARED_BY_THREADS | CSIGNAL | CLONE_VFORK | CLONE_SYSVSEM | CLONE_SETTLS |
                  CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID | CLONE_DETACHED |
                  CLONE_UNTRACED,
};

/*
 * A fork takes virtual time. Otherwise a loop that forks until a deadline would create millions of
 * processes.
 */
enum { FORK_NANOSECONDS = 200000 };

enum clone_argument { FLAGS, STACK, PARENT_TID, TLS, CHILD_TID };

static int check_clone(const struct syscall_state *call, uint64_t flags)
{
    const struct kernel *kernel = call->kernel;
    const uint64_t shared = flags & SHARED_BY_THREADS;
    const bool is_thread = shared == SHARED_BY_THREADS;
    if (flags & ~(uint64_t)KNOWN_FLAGS || (!is_thread && shared & ~(uint64_t)CLONE_VM) ||
        (flags & CSIGNAL) > GUEST_SIGNAL_COUNT || (is_thread && flags & CLONE_VFORK))
        return -EINVAL;
    const bool is_full =
        kernel->thread_count >= LINUX_MAX_THREADS || kernel->threads_made >= TP_MAX_THREADS ||
        (!is_thread &&
         (kernel->process_count >= LINUX_MAX_PROCESSES || kernel->spaces_made >= TP_MAX_THREADS));
    return is_full ? -EAGAIN : 0;
}

/* The child starts in a copy of the caller's frame, at the top of its own stack. */
static bool move_to_stack(struct guest_thread *child, uint64_t stack)
{
    uint64_t *r = child->cpu.registers.r;
    const uint64_t bias = stack_bias(child), top = (stack + bias) & ~UINT64_C(15);
    const uint64_t size = guest_pointer(child, r[SPARC_FP] - r[SPARC_SP]);
    uint8_t frame[PAGE_BYTES];
    if (size > sizeof frame || user_read(child, stack_address(child), frame, size) < 0 ||
        user_write(child, top - size, frame, size) < 0)
        return false;
    r[SPARC_FP] = top - bias;
    r[SPARC_SP] = top - size - bias;
    return true;
}

static struct process *new_process(struct process *parent, uint64_t flags)
{
    struct process *process = process_new(parent->kernel, parent);
    if (!is_paced(parent->kernel))
        parent->kernel->scheduler.now += FORK_NANOSECONDS;
    process->exit_signal = flags & CSIGNAL;
    process->holds_parent = flags & CLONE_VFORK;
    if (!(flags & CLONE_VM)) {
        memory_assign(process, memory_copy(parent->memory));
    } else {
        process->memory = parent->memory;
        process->memory->users++;
    }
    return process;
}

static void start_child(const struct syscall_state *call, struct guest_thread *child,
                        uint64_t flags)
{
    const struct guest_thread *parent = call->thread;
    uint64_t *r = child->cpu.registers.r;
    child->cpu = parent->cpu;
    child->cpu.instructions = 0;
    call->thread->pacing.age = 0;
    child->signal_mask = parent->signal_mask;
    memcpy(child->name, parent->name, sizeof child->name);
    if (!(flags & CLONE_VM) || flags & CLONE_VFORK)
        child->signal_stack = parent->signal_stack;
    syscall_return(child, call->process->pid);
    r[SPARC_O1] = 1;
    if (flags & CLONE_SETTLS)
        r[SPARC_G7] = call->arguments[TLS];
    if (flags & CLONE_PARENT_SETTID)
        user_put(parent, call->arguments[PARENT_TID], 4, (uint64_t)child->tid);
    if (flags & CLONE_CHILD_SETTID)
        user_put(child, call->arguments[CHILD_TID], 4, (uint64_t)child->tid);
    if (flags & CLONE_CHILD_CLEARTID)
        child->clear_tid = call->arguments[CHILD_TID];
    event_thread_start(child, parent);
    if (!(flags & CLONE_VM))
        event_new_space(child, call->process->memory);
    const uint64_t stack = call->arguments[STACK];
    if (stack && stack != guest_pointer(child, r[SPARC_SP]) && !move_to_stack(child, stack))
        signal_thread(child, &(struct signal_info){GUEST_SIGSEGV, SI_KERNEL,
                                                   .what = "unusable stack for a new thread"});
}

static int64_t clone_with(struct syscall_state *call, uint64_t flags)
{
    if (!call->repeated) {
        const int result = check_clone(call, flags);
        if (result < 0)
            return result;
        if (!windows_save(call->thread))
            return -EFAULT;
        struct process *process =
            flags & CLONE_THREAD ? call->process : new_process(call->process, flags);
        struct guest_thread *child = thread_new(process);
        call->progress = (uint64_t)child->tid;
        start_child(call, child, flags);
        if (flags & CLONE_VFORK) {
            scheduler_block(call->thread, &(struct wait_reason){WAIT_VFORK, .channel = process});
            return RESULT_BLOCKED;
        }
    }
    call->thread->cpu.registers.r[SPARC_O1] = 0;
    return (int64_t)call->progress;
}

int64_t sys_clone(struct syscall_state *call)
{
    return clone_with(call, (uint32_t)call->arguments[FLAGS]);
}

int64_t sys_fork(struct syscall_state *call)
{
    return clone_with(call, GUEST_SIGCHLD);
}

int64_t sys_vfork(struct syscall_state *call)
{
    return clone_with(call, CLONE_VM | CLONE_VFORK | GUEST_SIGCHLD);
}

static bool has_wanted_status(const struct process *child, uint64_t options)
{
    const uint64_t alive = child->stopped ? WSTOPPED : WCONTINUED;
    return child->status_pending && options & (child->ended ? WEXITED : alive);
}

/*
 * `pid` is as for wait4. Returns 0, or else the result for the system call. `found` is NULL if
 * WNOHANG found no child.
 */
static int64_t await_child(struct syscall_state *call, int64_t pid, uint64_t options,
                           uint64_t usage_address, struct process **found)
{
    const int64_t group = pid == 0 ? call->process->group : -pid;
    bool has_children = false;
    struct process *child;
    TAILQ_FOREACH(child, &call->kernel->processes, link)
    {
        if (child->parent != call->process ||
            (pid != -1 && pid != child->pid && group != child->group))
            continue;
        has_children = true;
        if (has_wanted_status(child, options))
            break;
    }
    *found = child;
    if (!has_children)
        return -ECHILD;
    if (!child && options & WNOHANG)
        return 0;
    if (!child)
        return call_wait(call, &(struct wait_reason){WAIT_CHILD, .channel = call->process},
                         RESULT_RESTART);
    const uint64_t cpu_time = child->cpu_time + child->children_cpu_time;
    child->status_pending = options & WNOWAIT;
    if (child->ended && !child->status_pending) {
        call->process->children_cpu_time += cpu_time;
        process_reap(child);
    }
    return usage_address ? usage_write(call, usage_address, cpu_time) : 0;
}

int64_t sys_wait4(struct syscall_state *call)
{
    struct process *child;
    const uint64_t address = call->arguments[1];
    const int64_t result = await_child(call, (int64_t)call->arguments[0],
                                       call->arguments[2] | WEXITED, call->arguments[3], &child);
    if (result < 0 || !child)
        return result;
    if (address && user_put(call->thread, address, 4, (uint64_t)child->wait_status) < 0)
        return -EFAULT;
    return child->pid;
}

int64_t sys_waitid(struct syscall_state *call)
{
    const uint64_t type = call->arguments[0], options = call->arguments[3];
    const int64_t id = (int64_t)call->arguments[1];
    if (type > P_PGID || !(options & (WEXITED | WSTOPPED | WCONTINUED)) || id < (type == P_PID))
        return -EINVAL;
    const int64_t pids[] = {[P_ALL] = -1, [P_PID] = id, [P_PGID] = -id};
    struct process *child;
    const int64_t result = await_child(call, pids[type], options, call->arguments[4], &child);
    if (result < 0 || !call->arguments[2])
        return result;
    uint8_t bytes[SIGINFO_SIZE] = {0};
    if (child) {
        const struct signal_info info = process_child_info(child);
        signal_pack_info(call->thread, &info, bytes);
    }
    return user_write(call->thread, call->arguments[2], bytes, sizeof bytes);
}
