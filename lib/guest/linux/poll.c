/* Implements poll and select over the emulated files. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <poll.h>

enum { POLL_ENTRY_SIZE = 8, SET_COUNT = 3, TERMINAL_CHECK_MILLISECONDS = 10 };

unsigned file_readiness(const struct file *file)
{
    struct pollfd host = {file->fd, POLLIN, 0};
    switch (file->kind) {
    case FILE_PIPE:
    case FILE_SOCKET:
        return pipe_readiness(file);
    case FILE_EVENTFD:
        return (file->counter > 0 ? POLLIN : 0U) | (file->counter < UINT64_MAX - 1 ? POLLOUT : 0U);
    case FILE_STREAM:
        return file_may_read(file) ? POLLIN : POLLOUT;
    case FILE_TERMINAL:
        poll(&host, 1, 0);
        return (unsigned)host.revents | POLLOUT;
    default:
        return POLLIN | POLLOUT;
    }
}

static unsigned ready_events(const struct file *file, unsigned wanted)
{
    const unsigned ready = file_readiness(file);
    return (ready | (ready & POLLIN ? POLLRDNORM : 0U)) & wanted;
}

/*
 * Returns 0 at the deadline. Typing does not wake a guest thread, so one that watches the terminal
 * polls it again after a short pause in real time.
 */
static int64_t wait_for_files(struct syscall_state *call, const struct file *terminal)
{
    if (call->progress <= kernel_now(call->kernel))
        return 0;
    call->deadline = call->progress;
    if (terminal) {
        poll(&(struct pollfd){terminal->fd, POLLIN, 0}, 1, TERMINAL_CHECK_MILLISECONDS);
        call->deadline =
            min(call->deadline, time_after(call->kernel, TERMINAL_CHECK_MILLISECONDS * 1000000));
    }
    return call_wait(call, &(struct wait_reason){.kind = WAIT_POLL}, -EINTR);
}

static int64_t poll_files(struct syscall_state *call)
{
    const struct file *terminal = NULL;
    int64_t count = 0;
    if (call->arguments[1] > MAX_DESCRIPTORS)
        return -EINVAL;
    for (uint64_t i = 0; i < call->arguments[1]; i++) {
        const uint64_t address = call->arguments[0] + i * POLL_ENTRY_SIZE;
        uint8_t entry[POLL_ENTRY_SIZE];
        if (user_read(call->thread, address, entry, sizeof entry) < 0)
            return -EFAULT;
        const int32_t descriptor = (int32_t)get_big_endian(entry, 4);
        const struct file *file = file_at(call->process, descriptor);
        unsigned events = descriptor < 0 ? 0 : POLLNVAL;
        if (file)
            events = ready_events(file, (unsigned)get_big_endian(entry + 4, 2) | POLLERR | POLLHUP);
        if (file && file->kind == FILE_TERMINAL)
            terminal = file;
        if (user_put(call->thread, address + 6, 2, events) < 0)
            return -EFAULT;
        count += events != 0;
    }
    return count ? count : wait_for_files(call, terminal);
}

static int64_t select_files(struct syscall_state *call)
{
    static const unsigned wanted[SET_COUNT] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR,
                                               POLLPRI};
    if ((int64_t)call->arguments[0] < 0)
        return -EINVAL;
    const size_t limit = min(call->arguments[0], MAX_DESCRIPTORS), bits = 8U * call->word;
    const size_t words = divide_up(limit, bits);
    uint64_t sets[SET_COUNT][MAX_DESCRIPTORS / 32] = {0};
    const struct file *terminal = NULL;
    int64_t count = 0;
    for (size_t set = 0; set < SET_COUNT; set++) {
        const uint64_t address = call->arguments[1 + set];
        if (address && user_read_numbers(call->thread, address, call->word, sets[set], words) < 0)
            return -EFAULT;
        for (size_t i = 0; i < limit; i++) {
            const uint64_t bit = UINT64_C(1) << i % bits;
            const struct file *file = file_at(call->process, (int64_t)i);
            if (!(sets[set][i / bits] & bit))
                continue;
            if (!file)
                return -EBADF;
            if (file->kind == FILE_TERMINAL)
                terminal = file;
            if (ready_events(file, wanted[set]))
                count++;
            else
                sets[set][i / bits] &= ~bit;
        }
    }
    if (count == 0 && (count = wait_for_files(call, terminal)) < 0)
        return count;
    for (size_t set = 0; set < SET_COUNT; set++) {
        const uint64_t address = call->arguments[1 + set];
        if (address && user_write_numbers(call->thread, address, call->word, sets[set], words) < 0)
            return -EFAULT;
    }
    return count;
}

/* The call's progress holds the time at which it gives up. */
static int64_t watch(struct syscall_state *call, syscall_handler *look, uint64_t timeout_address,
                     enum time_unit unit, uint64_t mask_address)
{
    if (!call->repeated) {
        uint64_t timeout = NEVER;
        int result = timeout_address ? time_read(call, timeout_address, unit, &timeout) : 0;
        if (result == 0 && mask_address)
            result = signal_replace_mask(call->thread, mask_address);
        if (result < 0)
            return result;
        call->progress = time_after(call->kernel, timeout);
    }
    const int64_t result = look(call);
    if (result != RESULT_BLOCKED && timeout_address)
        time_write(call, timeout_address, unit, time_until(call->kernel, call->progress));
    return result;
}

int64_t sys_poll(struct syscall_state *call)
{
    const int64_t milliseconds = (int64_t)call->arguments[2];
    if (!call->repeated)
        call->progress =
            milliseconds < 0 ? NEVER : time_after(call->kernel, (uint64_t)milliseconds * 1000000);
    return poll_files(call);
}

int64_t sys_ppoll(struct syscall_state *call)
{
    return watch(call, poll_files, call->arguments[2], IN_NANOSECONDS, call->arguments[3]);
}

int64_t sys_select(struct syscall_state *call)
{
    return watch(call, select_files, call->arguments[4], IN_MICROSECONDS, 0);
}

int64_t sys_pselect(struct syscall_state *call)
{
    uint64_t mask_address = 0;
    if (call->arguments[5] &&
        user_read_numbers(call->thread, call->arguments[5], call->word, &mask_address, 1) < 0)
        return -EFAULT;
    return watch(call, select_files, call->arguments[4], IN_NANOSECONDS, mask_address);
}
