/* Interval timers. A process's first three are setitimer's; timer_create makes the rest. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <signal.h>
#include <time.h>

enum {
    INTERVAL_TIMERS = 3,
    /* How late a timer on CPU time may be: its process need not be the one that runs. */
    CPU_TIMER_GRAIN = 10000,
};

static uint64_t timer_now(const struct process *process, const struct timer *timer)
{
    return timer->counts_cpu_time ? process->cpu_time : kernel_now(process->kernel);
}

static void set_alarm(const struct process *process, const struct timer *timer)
{
    const uint64_t left = timer->expiry - min(timer->expiry, timer_now(process, timer));
    const uint64_t delay = timer->counts_cpu_time ? max(left, CPU_TIMER_GRAIN) : left;
    if (timer->expiry)
        scheduler_alarm(process->kernel, time_after(process->kernel, delay));
}

static struct guest_thread *target_of(const struct process *process, const struct timer *timer)
{
    struct guest_thread *thread = timer->tid ? thread_find(process->kernel, timer->tid) : NULL;
    return thread && thread->process == process ? thread : NULL;
}

/* Whether the timer's signal would be queued, rather than dropped or merged with a pending one. */
static bool would_be_queued(const struct process *process, const struct timer *timer)
{
    const struct guest_thread *thread = target_of(process, timer);
    const struct signal_queue *queue = thread ? &thread->pending : &process->pending;
    const int signal = timer->info.signal;
    if (!signal || (timer->tid && !thread) || signal_is_dropped(process, signal))
        return false;
    for (size_t i = 0; i < queue->count; i++)
        if (queue->items[i].signal == signal &&
            (signal < GUEST_SIGRTMIN ||
             (queue->items[i].code == SI_TIMER && queue->items[i].pid == timer->info.pid)))
            return false;
    return true;
}

static void fire(struct process *process, struct timer *timer)
{
    const uint64_t late = timer_now(process, timer) - timer->expiry;
    const uint64_t missed = timer->interval ? late / timer->interval : 0;
    const bool repeats = timer->interval && timer->interval != NEVER;
    timer->expiry = repeats ? timer->expiry + (missed + 1) * timer->interval : 0;
    if (!would_be_queued(process, timer))
        return;
    timer->info.status = (int32_t)min(missed, INT32_MAX);
    if (timer->tid)
        signal_thread(target_of(process, timer), &timer->info);
    else
        signal_process(process, &timer->info);
}

void timers_fire(struct kernel *kernel)
{
    for (struct process *process = TAILQ_FIRST(&kernel->processes); process;
         process = TAILQ_NEXT(process, link)) {
        for (size_t i = 0; i < MAX_TIMERS && !process->ended; i++) {
            struct timer *timer = &process->timers[i];
            if (timer->expiry && timer->expiry <= timer_now(process, timer))
                fire(process, timer);
            set_alarm(process, timer);
        }
    }
}

uint64_t timers_next_waking(const struct kernel *kernel)
{
    uint64_t time = NEVER;
    const struct process *process;
    TAILQ_FOREACH(process, &kernel->processes, link)
    {
        for (size_t i = 0; i < MAX_TIMERS && !process->ended; i++) {
            const struct timer *timer = &process->timers[i];
            if (timer->expiry && !timer->counts_cpu_time && would_be_queued(process, timer))
                time = min(time, timer->expiry);
        }
    }
    return time;
}

void timers_delete_created(struct process *process)
{
    for (size_t i = INTERVAL_TIMERS; i < MAX_TIMERS; i++)
        process->timers[i] = (struct timer){0};
}

static uint64_t time_left(const struct process *process, const struct timer *timer)
{
    const uint64_t now = timer_now(process, timer);
    return timer->expiry ? max(timer->expiry, now + 1) - now : 0;
}

static int write_setting(const struct syscall_state *call, const struct timer *timer,
                         uint64_t address, enum time_unit unit)
{
    const uint64_t left = time_left(call->process, timer);
    const int result = time_write(call, address, unit, timer->interval);
    return result < 0
               ? result
               : time_write(call, address + 2 * time_width(call), unit, left ? max(left, unit) : 0);
}

static void arm(struct process *process, struct timer *timer, uint64_t time, bool absolute)
{
    if (time == 0 || time == NEVER)
        timer->expiry = time;
    else if (absolute)
        timer->expiry = max(time, timer->origin + 1) - timer->origin;
    else
        timer->expiry = timer_now(process, timer) + time;
    set_alarm(process, timer);
}

static int change_setting(const struct syscall_state *call, struct timer *timer,
                          const uint64_t addresses[2], enum time_unit unit, bool absolute)
{
    uint64_t interval = 0, time = 0;
    int result = time_read(call, addresses[0], unit, &interval);
    if (result == 0)
        result = time_read(call, addresses[0] + 2 * time_width(call), unit, &time);
    if (result == 0 && addresses[1])
        result = write_setting(call, timer, addresses[1], unit);
    if (result < 0)
        return result;
    timer->interval = interval;
    arm(call->process, timer, time, absolute);
    return 0;
}

static struct timer *interval_timer(struct process *process, uint64_t which)
{
    static const int signals[INTERVAL_TIMERS] = {GUEST_SIGALRM, GUEST_SIGVTALRM, GUEST_SIGPROF};
    if (which >= INTERVAL_TIMERS)
        return NULL;
    struct timer *timer = &process->timers[which];
    timer->counts_cpu_time = signals[which] != GUEST_SIGALRM;
    timer->info = (struct signal_info){signals[which], .code = SI_KERNEL};
    return timer;
}

int64_t sys_setitimer(struct syscall_state *call)
{
    struct timer *timer = interval_timer(call->process, call->arguments[0]);
    return timer ? change_setting(call, timer, &call->arguments[1], IN_MICROSECONDS, false)
                 : -EINVAL;
}

int64_t sys_getitimer(struct syscall_state *call)
{
    const struct timer *timer = interval_timer(call->process, call->arguments[0]);
    return timer ? write_setting(call, timer, call->arguments[1], IN_MICROSECONDS) : -EINVAL;
}

int64_t sys_alarm(struct syscall_state *call)
{
    struct timer *timer = interval_timer(call->process, 0);
    const uint64_t left = time_left(call->process, timer);
    timer->interval = 0;
    arm(call->process, timer, (uint32_t)call->arguments[0] * (uint64_t)NANOSECONDS, false);
    return left ? (int64_t)max(1, (left + NANOSECONDS / 2) / NANOSECONDS) : 0;
}

static int read_notification(const struct syscall_state *call, uint64_t address,
                             struct timer *timer)
{
    enum { SIGNAL, METHOD, THREAD, MEMBER_COUNT };
    uint64_t members[MEMBER_COUNT];
    if (user_read_numbers(call->thread, address, call->word, &timer->info.value, 1) < 0 ||
        user_read_numbers(call->thread, address + call->word, 4, members, MEMBER_COUNT) < 0)
        return -EFAULT;
    timer->info.signal = members[METHOD] == SIGEV_NONE ? 0 : (int)members[SIGNAL];
    timer->tid = members[METHOD] == SIGEV_THREAD_ID ? (int32_t)members[THREAD] : 0;
    if (members[METHOD] == SIGEV_NONE)
        return 0;
    const bool has_target = members[METHOD] == SIGEV_SIGNAL || target_of(call->process, timer);
    return has_target && is_signal(members[SIGNAL]) ? 0 : -EINVAL;
}

int64_t sys_timer_create(struct syscall_state *call)
{
    const enum clock_kind kind = clock_kind_of(call->arguments[0]);
    struct timer *timers = call->process->timers + INTERVAL_TIMERS;
    int32_t id = 0;
    while (id < MAX_TIMERS - INTERVAL_TIMERS && timers[id].exists)
        id++;
    if (kind == CLOCK_INVALID || kind == CLOCK_OF_THREAD)
        return -EINVAL;
    if (id == MAX_TIMERS - INTERVAL_TIMERS)
        return -EAGAIN;
    struct timer timer = {
        .exists = true,
        .counts_cpu_time = kind == CLOCK_OF_PROCESS,
        .origin = kind == CLOCK_OF_DAY ? BOOT_NANOSECONDS : 0,
        .info = {GUEST_SIGALRM, SI_TIMER, id, .value = (uint64_t)id << 8 * (call->word - 4)},
    };
    int result = call->arguments[1] ? read_notification(call, call->arguments[1], &timer) : 0;
    if (result == 0 && (result = user_put(call->thread, call->arguments[2], 4, (uint64_t)id)) == 0)
        timers[id] = timer;
    return result;
}

static struct timer *created_timer(const struct syscall_state *call)
{
    if (call->arguments[0] >= MAX_TIMERS - INTERVAL_TIMERS)
        return NULL;
    struct timer *timer = &call->process->timers[INTERVAL_TIMERS + call->arguments[0]];
    return timer->exists ? timer : NULL;
}

int64_t sys_timer_settime(struct syscall_state *call)
{
    struct timer *timer = created_timer(call);
    return timer ? change_setting(call, timer, &call->arguments[2], IN_NANOSECONDS,
                                  call->arguments[1] & TIMER_ABSTIME)
                 : -EINVAL;
}

int64_t sys_timer_gettime(struct syscall_state *call)
{
    const struct timer *timer = created_timer(call);
    return timer ? write_setting(call, timer, call->arguments[1], IN_NANOSECONDS) : -EINVAL;
}

int64_t sys_timer_getoverrun(struct syscall_state *call)
{
    const struct timer *timer = created_timer(call);
    return timer ? timer->info.status : -EINVAL;
}

int64_t sys_timer_delete(struct syscall_state *call)
{
    struct timer *timer = created_timer(call);
    if (timer)
        *timer = (struct timer){0};
    return timer ? 0 : -EINVAL;
}
