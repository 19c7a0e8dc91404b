/* The system calls that read clocks or sleep. They use virtual time, never the host's. */
#include "lib/guest/linux/clock.h"

#include "lib/base/arithmetic.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <time.h>

enum { USAGE_COUNTERS = 14, THREAD_CLOCK_BIT = 4, CLOCK_OWNER_SHIFT = 3 };

enum clock_kind clock_kind_of(uint64_t id)
{
    if ((int64_t)id < 0)
        return id & THREAD_CLOCK_BIT ? CLOCK_OF_THREAD : CLOCK_OF_PROCESS;
    switch (id) {
    case CLOCK_REALTIME:
    case CLOCK_REALTIME_COARSE:
    case CLOCK_TAI:
        return CLOCK_OF_DAY;
    case CLOCK_MONOTONIC:
    case CLOCK_MONOTONIC_RAW:
    case CLOCK_MONOTONIC_COARSE:
    case CLOCK_BOOTTIME:
        return CLOCK_SINCE_BOOT;
    case CLOCK_PROCESS_CPUTIME_ID:
        return CLOCK_OF_PROCESS;
    case CLOCK_THREAD_CPUTIME_ID:
        return CLOCK_OF_THREAD;
    default:
        return CLOCK_INVALID;
    }
}

/* On SPARC the microseconds of a timeval are an int, whatever the word size. */
int time_read(const struct syscall_state *call, uint64_t address, enum time_unit unit,
              uint64_t *time)
{
    const size_t width = time_width(call);
    uint64_t parts[2];
    if (user_read_numbers(call->thread, address, width, parts, 2) < 0)
        return -EFAULT;
    const int64_t seconds = sign_extend_word(parts[0], width);
    const uint64_t fraction = unit == IN_MICROSECONDS && width == 8
                                  ? parts[1] >> 32
                                  : guest_pointer(call->thread, parts[1]);
    if (seconds < 0 || fraction >= (uint64_t)NANOSECONDS / unit)
        return -EINVAL;
    *time = seconds > UINT32_MAX ? NEVER : (uint64_t)seconds * NANOSECONDS + fraction * unit;
    return 0;
}

int time_write(const struct syscall_state *call, uint64_t address, enum time_unit unit,
               uint64_t time)
{
    const uint8_t width = (uint8_t)time_width(call);
    const struct abi_field fields[] = {{0, width}, {width, unit == IN_MICROSECONDS ? 4 : width}};
    const uint64_t values[] = {time / NANOSECONDS, time % NANOSECONDS / unit};
    return user_write_fields(call->thread, address, 2U * width, fields, values, 2);
}

uint64_t time_after(const struct kernel *kernel, uint64_t delay)
{
    return delay > INT64_MAX - min(kernel_now(kernel), INT64_MAX) ? NEVER
                                                                  : kernel_now(kernel) + delay;
}

uint64_t time_until(const struct kernel *kernel, uint64_t deadline)
{
    return deadline - min(deadline, kernel_now(kernel));
}

uint64_t time_since_boot(enum clock_kind kind, uint64_t time)
{
    return kind == CLOCK_OF_DAY && time != NEVER ? time - min(time, BOOT_NANOSECONDS) : time;
}

int64_t sys_clock_gettime(struct syscall_state *call)
{
    const int64_t id = (int64_t)call->arguments[0];
    const enum clock_kind kind = clock_kind_of(call->arguments[0]);
    const int64_t owner = id < 0 ? ~id >> CLOCK_OWNER_SHIFT : 0;
    const struct guest_thread *thread = owner ? thread_find(call->kernel, owner) : call->thread;
    if (kind == CLOCK_INVALID || !thread)
        return -EINVAL;
    const uint64_t readings[] = {
        [CLOCK_OF_DAY] = BOOT_NANOSECONDS + kernel_now(call->kernel),
        [CLOCK_SINCE_BOOT] = kernel_now(call->kernel),
        [CLOCK_OF_PROCESS] = thread->process->cpu_time,
        [CLOCK_OF_THREAD] = thread->cpu_time,
    };
    return time_write(call, call->arguments[1], IN_NANOSECONDS, readings[kind]);
}

int64_t sys_clock_getres(struct syscall_state *call)
{
    if (clock_kind_of(call->arguments[0]) == CLOCK_INVALID)
        return -EINVAL;
    return call->arguments[1] ? time_write(call, call->arguments[1], IN_NANOSECONDS, 1) : 0;
}

int64_t sys_gettimeofday(struct syscall_state *call)
{
    if (call->arguments[1] && user_put(call->thread, call->arguments[1], 8, 0) < 0)
        return -EFAULT;
    const uint64_t now = BOOT_NANOSECONDS + kernel_now(call->kernel);
    return call->arguments[0] ? time_write(call, call->arguments[0], IN_MICROSECONDS, now) : 0;
}

int64_t sys_time(struct syscall_state *call)
{
    const uint64_t seconds = GUEST_BOOT_TIME + kernel_now(call->kernel) / NANOSECONDS;
    if (call->arguments[0] && user_put(call->thread, call->arguments[0], call->word, seconds) < 0)
        return -EFAULT;
    return (int64_t)seconds;
}

int64_t sys_times(struct syscall_state *call)
{
    const uint64_t tick = NANOSECONDS / GUEST_CLOCK_TICKS, address = call->arguments[0];
    const uint64_t times[] = {call->process->cpu_time / tick, 0,
                              call->process->children_cpu_time / tick, 0};
    if (address && user_write_numbers(call->thread, address, call->word, times, 4) < 0)
        return -EFAULT;
    return (int64_t)(kernel_now(call->kernel) / tick);
}

int usage_write(const struct syscall_state *call, uint64_t address, uint64_t cpu_time)
{
    const size_t size = (2 * 2 + USAGE_COUNTERS) * (size_t)call->word;
    const int result = user_write_fields(call->thread, address, size, NULL, NULL, 0);
    return result < 0 ? result : time_write(call, address, IN_MICROSECONDS, cpu_time);
}

int64_t sys_getrusage(struct syscall_state *call)
{
    const uint64_t times[] = {call->process->children_cpu_time, call->process->cpu_time,
                              call->thread->cpu_time};
    const uint64_t whose = call->arguments[0] + 1; /* RUSAGE_CHILDREN is -1 */
    return whose < 3 ? usage_write(call, call->arguments[1], times[whose]) : -EINVAL;
}

static int64_t sleep_on(struct syscall_state *call, enum clock_kind kind, bool absolute,
                        uint64_t request, uint64_t remainder)
{
    if (kind != CLOCK_OF_DAY && kind != CLOCK_SINCE_BOOT)
        return -EINVAL;
    if (!call->repeated) {
        uint64_t time;
        const int result = time_read(call, request, IN_NANOSECONDS, &time);
        if (result < 0)
            return result;
        call->deadline = absolute ? time_since_boot(kind, time) : time_after(call->kernel, time);
    }
    if (call_timed_out(call))
        return 0;
    const int64_t result = call_wait(call, &(struct wait_reason){.kind = WAIT_SLEEP}, -EINTR);
    if (result == -EINTR && remainder && !absolute)
        time_write(call, remainder, IN_NANOSECONDS, time_until(call->kernel, call->deadline));
    return result;
}

int64_t sys_nanosleep(struct syscall_state *call)
{
    return sleep_on(call, CLOCK_SINCE_BOOT, false, call->arguments[0], call->arguments[1]);
}

int64_t sys_clock_nanosleep(struct syscall_state *call)
{
    return sleep_on(call, clock_kind_of(call->arguments[0]), call->arguments[1] & TIMER_ABSTIME,
                    call->arguments[2], call->arguments[3]);
}
