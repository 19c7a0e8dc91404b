/* The calls that act on an open file without moving data. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <sys/file.h>
#include <unistd.h>

enum guest_fcntl {
    GUEST_F_GETLK = 7,
    GUEST_F_SETLK = 8,
    GUEST_F_SETLKW = 9,
    GUEST_F_GETLK64 = 12,
    GUEST_F_SETLK64 = 13,
    GUEST_F_SETLKW64 = 14,
};

enum { FIRST_RETRY_NANOSECONDS = 100000, REAL_PAUSE_MICROSECONDS = 1000 };

static int64_t set_flags(struct file *file, uint64_t flags)
{
    const unsigned changeable = GUEST_O_APPEND | GUEST_O_NONBLOCK;
    if (file->kind == FILE_REGULAR && (flags ^ file->flags) & GUEST_O_APPEND &&
        fcntl(file->fd, F_SETFL, flags & GUEST_O_APPEND ? O_APPEND : 0) != 0)
        return -errno;
    file->flags = (file->flags & ~changeable) | ((unsigned)flags & changeable);
    return 0;
}

/*
 * Sleeps and retries with exponential backoff. The lock's holder may be another guest process,
 * which must be allowed to run, or a host process.
 */
static int64_t retry_lock_later(struct syscall_state *call)
{
    call->progress = min(max(2 * call->progress, FIRST_RETRY_NANOSECONDS), NANOSECONDS);
    if (call->progress == NANOSECONDS)
        usleep(REAL_PAUSE_MICROSECONDS);
    call->deadline = kernel_now(call->kernel) + call->progress;
    return call_wait(call, &(struct wait_reason){.kind = WAIT_SLEEP}, RESULT_RESTART);
}

/* To the host, all guest processes are one owner of record locks. */
static int64_t lock_record(struct syscall_state *call, const struct file *file, uint64_t command,
                           size_t width)
{
    static const short host_types[] = {-1, F_RDLCK, F_WRLCK, F_UNLCK};
    const uint64_t address = call->arguments[2], guest_unlock = 3;
    uint64_t head[2], range[2];
    if (file->kind != FILE_REGULAR)
        return -EBADF;
    if (user_read_numbers(call->thread, address, 2, head, 2) < 0 ||
        user_read_numbers(call->thread, address + width, width, range, 2) < 0)
        return -EFAULT;
    if (head[0] == 0 || head[0] >= COUNT_OF(host_types))
        return -EINVAL;
    struct flock lock = {host_types[head[0]], (short)head[1], sign_extend_word(range[0], width),
                         sign_extend_word(range[1], width), 0};
    if (fcntl(file->fd, command == GUEST_F_GETLK ? F_GETLK : F_SETLK, &lock) != 0) {
        const bool is_held = errno == EAGAIN || errno == EACCES;
        return is_held && command == GUEST_F_SETLKW ? retry_lock_later(call) : -errno;
    }
    const bool is_free = command == GUEST_F_GETLK && lock.l_type == F_UNLCK;
    return is_free ? user_put(call->thread, address, 2, guest_unlock) : 0;
}

int64_t sys_fcntl(struct syscall_state *call)
{
    struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    struct descriptor *descriptor = &call->process->descriptors[call->arguments[0]];
    const uint64_t command = call->arguments[1], argument = (uint32_t)call->arguments[2];
    switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
        if (argument >= call->process->limits[GUEST_RLIMIT_NOFILE].soft)
            return -EINVAL;
        file->references++;
        return descriptor_add(call->process, file, argument, command == F_DUPFD_CLOEXEC);
    case F_GETFD:
        return descriptor->close_on_exec;
    case F_SETFD:
        descriptor->close_on_exec = argument & FD_CLOEXEC;
        return 0;
    case F_GETFL:
        return file->flags;
    case F_SETFL:
        return set_flags(file, argument);
    case GUEST_F_GETLK:
    case GUEST_F_SETLK:
    case GUEST_F_SETLKW:
        return lock_record(call, file, command, call->word);
    case GUEST_F_GETLK64:
    case GUEST_F_SETLK64:
    case GUEST_F_SETLKW64:
        return lock_record(call, file, command - GUEST_F_GETLK64 + GUEST_F_GETLK, 8);
    case F_GETPIPE_SZ:
    case F_SETPIPE_SZ:
        if (file->kind != FILE_PIPE && file->kind != FILE_STREAM)
            return -EBADF;
        return command == F_SETPIPE_SZ && argument > PIPE_CAPACITY ? -EPERM : PIPE_CAPACITY;
    default:
        return -EINVAL;
    }
}

/* The host's descriptor, or a negated errno. The standard streams are out of reach. */
static int stored_file(const struct syscall_state *call)
{
    const struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    const bool is_stored = file->kind == FILE_REGULAR || file->kind == FILE_DIRECTORY;
    return is_stored && file->fd >= 0 ? file->fd : -EINVAL;
}

int64_t sys_flock(struct syscall_state *call)
{
    const int fd = stored_file(call), operation = (int)call->arguments[1];
    if (fd < 0)
        return fd;
    const int64_t result = host_result(flock(fd, operation | LOCK_NB));
    return result == -EAGAIN && !(operation & LOCK_NB) ? retry_lock_later(call) : result;
}

int64_t sys_ftruncate(struct syscall_state *call)
{
    const int fd = stored_file(call);
    if (fd < 0)
        return fd;
    if (ftruncate(fd, (off_t)call->arguments[1]) != 0)
        return -errno;
    inode_touch(call->kernel, file_argument(call, 0)->inode);
    return 0;
}

/* Only the size changes. Really reserving a memory file's pages would get round the budget. */
int64_t sys_fallocate(struct syscall_state *call)
{
    const int fd = stored_file(call);
    const int64_t offset = (int64_t)call->arguments[2], length = (int64_t)call->arguments[3];
    struct stat status;
    if (fd < 0 || call->arguments[1] != 0)
        return fd < 0 ? fd : -EOPNOTSUPP;
    if (offset < 0 || length <= 0 || fstat(fd, &status) != 0)
        return -EINVAL;
    if (length > INT64_MAX - offset)
        return -EFBIG;
    return offset + length > status.st_size ? host_result(ftruncate(fd, offset + length)) : 0;
}

int64_t sys_fsync(struct syscall_state *call)
{
    const int fd = stored_file(call);
    return fd < 0 ? fd : host_result(fsync(fd));
}

int64_t sys_fadvise(struct syscall_state *call)
{
    const int fd = stored_file(call);
    return fd == -EINVAL ? -ESPIPE : (fd < 0 ? fd : 0);
}

int64_t sys_fchmod(struct syscall_state *call)
{
    const int fd = stored_file(call);
    return fd < 0 ? fd : host_result(fchmod(fd, call->arguments[1] & ALLPERMS));
}

int64_t sys_fchown(struct syscall_state *call)
{
    if (!file_argument(call, 0))
        return -EBADF;
    return is_own_id(call->arguments[1]) && is_own_id(call->arguments[2]) ? 0 : -EPERM;
}
