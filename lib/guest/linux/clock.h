/* Virtual time, kept in nanoseconds, and its conversion to and from the guest's time structures. */
#pragma once

#include "lib/guest/linux/kernel.h"

#define BOOT_NANOSECONDS ((uint64_t)GUEST_BOOT_TIME * NANOSECONDS)

/* A timespec or a timeval; the value is the unit of its fraction. */
enum time_unit { IN_NANOSECONDS = 1, IN_MICROSECONDS = 1000 };

enum clock_kind {
    CLOCK_OF_DAY,
    CLOCK_SINCE_BOOT,
    CLOCK_OF_PROCESS,
    CLOCK_OF_THREAD,
    CLOCK_INVALID
};

enum clock_kind clock_kind_of(uint64_t id);

/* The size of each of the two members. */
static inline size_t time_width(const struct syscall_state *call)
{
    return call->wide ? 8 : call->word;
}

/* These return 0 or a negated errno. A time of more than a century or so reads as NEVER. */
int time_read(const struct syscall_state *call, uint64_t address, enum time_unit unit,
              uint64_t *time);
int time_write(const struct syscall_state *call, uint64_t address, enum time_unit unit,
               uint64_t time);
int usage_write(const struct syscall_state *call, uint64_t address, uint64_t cpu_time);

uint64_t time_after(const struct kernel *kernel, uint64_t delay);
uint64_t time_until(const struct kernel *kernel, uint64_t deadline);

/* The time since boot at which a clock of this kind reads `time`. */
uint64_t time_since_boot(enum clock_kind kind, uint64_t time);

/* Sends the signals that are due, and sets the scheduler's alarm for the rest. */
void timers_fire(struct kernel *kernel);

/* The next time at which a timer could wake a thread, assuming that no thread runs until then. */
uint64_t timers_next_waking(const struct kernel *kernel);
void timers_delete_created(struct process *process);
