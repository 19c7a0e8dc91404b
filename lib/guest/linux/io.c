/* The system calls that read, write and seek. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_VECTORS = 1024,
    MAX_TRANSFER = 0x7fffe000,
    ATOMIC_WRITE = 4096,
    CHUNK = PIPE_CAPACITY,
    CURRENT_OFFSET = -1,
};

struct io_request {
    struct file *file;
    bool writes;
    bool never_waits;
    int64_t offset;
    uint64_t total;
    size_t count;
    const uint64_t *vectors; /* an address, then a length, for each */
};

/* Blocks until all bytes are moved, so that the timing of the other end cannot affect the trace. */
static int64_t move_stream(int fd, bool writes, uint8_t *bytes, size_t size)
{
    size_t done = 0;
    while (done < size) {
        const ssize_t moved =
            writes ? write(fd, bytes + done, size - done) : read(fd, bytes + done, size - done);
        if (moved > 0)
            done += (size_t)moved;
        else if (moved == 0)
            break;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){fd, writes ? POLLOUT : POLLIN, 0}, 1, -1);
        else if (errno != EINTR)
            return done ? (int64_t)done : -errno;
    }
    return (int64_t)done;
}

static int64_t read_chunk(struct file *file, uint8_t *bytes, size_t size, int64_t offset)
{
    switch (file->kind) {
    case FILE_REGULAR:
    case FILE_TERMINAL:
        return host_result(offset < 0 ? read(file->fd, bytes, size)
                                      : pread(file->fd, bytes, size, offset));
    case FILE_DIRECTORY:
        return -EISDIR;
    case FILE_STREAM:
        return move_stream(file->fd, false, bytes, size);
    case FILE_PIPE:
    case FILE_SOCKET:
        return pipe_read(file, bytes, size);
    case FILE_EVENTFD:
        return counter_read(file, bytes, size);
    case FILE_NULL:
        return 0;
    case FILE_ZERO:
    case FILE_FULL:
        memset(bytes, 0, size);
        break;
    case FILE_RANDOM:
        random_fill(&file->kernel->random, bytes, size);
        break;
    }
    return (int64_t)size;
}

static int64_t write_chunk(struct file *file, uint8_t *bytes, size_t size, int64_t offset,
                           bool all_or_none)
{
    switch (file->kind) {
    case FILE_REGULAR:
        inode_touch(file->kernel, file->inode);
        return host_result(offset < 0 ? write(file->fd, bytes, size)
                                      : pwrite(file->fd, bytes, size, offset));
    case FILE_STREAM:
    case FILE_TERMINAL:
        return move_stream(file->fd, true, bytes, size);
    case FILE_PIPE:
    case FILE_SOCKET:
        return pipe_write(file, bytes, size, all_or_none);
    case FILE_EVENTFD:
        return counter_write(file, bytes, size);
    case FILE_FULL:
        return -ENOSPC;
    default:
        return (int64_t)size;
    }
}

/* Copies between `bytes` and the part of the guest's buffers that follows the call's progress. */
static int copy_vectors(const struct syscall_state *call, const struct io_request *transfer,
                        uint8_t *bytes, size_t size)
{
    uint64_t skip = call->progress;
    int result = 0;
    for (size_t i = 0; i < transfer->count && size > 0 && result == 0; i++) {
        const uint64_t skipped = min(skip, transfer->vectors[2 * i + 1]);
        const uint64_t address = transfer->vectors[2 * i] + skipped;
        const size_t length = min(size, transfer->vectors[2 * i + 1] - skipped);
        result = transfer->writes ? user_read(call->thread, address, bytes, length)
                                  : user_write(call->thread, address, bytes, length);
        skip -= skipped;
        bytes += length;
        size -= length;
    }
    return result;
}

static int64_t move_chunk(const struct syscall_state *call, const struct io_request *transfer,
                          size_t size)
{
    uint8_t bytes[CHUNK];
    const int64_t offset =
        transfer->offset < 0 ? CURRENT_OFFSET : transfer->offset + (int64_t)call->progress;
    if (transfer->writes) {
        const int result = copy_vectors(call, transfer, bytes, size);
        return result < 0 ? result
                          : write_chunk(transfer->file, bytes, size, offset,
                                        transfer->total <= ATOMIC_WRITE);
    }
    const int64_t moved = read_chunk(transfer->file, bytes, size, offset);
    const int result = moved > 0 ? copy_vectors(call, transfer, bytes, (size_t)moved) : 0;
    return result < 0 ? result : moved;
}

static int64_t wait_for_file(struct syscall_state *call, const struct io_request *transfer)
{
    const struct file *file = transfer->file;
    if (transfer->never_waits || file->flags & GUEST_O_NONBLOCK ||
        (!transfer->writes && call->progress > 0))
        return -EAGAIN;
    struct wait_reason wait = {WAIT_FILE, .channel = transfer->writes ? file->sink : file->source};
    if (file->kind == FILE_EVENTFD)
        wait.channel = file;
    return call_wait(call, &wait, RESULT_RESTART);
}

static int64_t run_transfer(struct syscall_state *call, struct io_request *transfer,
                            bool raises_sigpipe)
{
    const struct file *file = transfer->file = file_argument(call, 0);
    if (!file || !(transfer->writes ? file_may_write(file) : file_may_read(file)))
        return -EBADF;
    if (transfer->offset >= 0 && (file->fd < 0 || file->kind == FILE_STREAM))
        return -ESPIPE;
    for (size_t i = 0; i < transfer->count; i++) {
        if (sign_extend_word(transfer->vectors[2 * i + 1], call->word) < 0)
            return -EINVAL;
        transfer->total = min(transfer->total + transfer->vectors[2 * i + 1], MAX_TRANSFER);
    }
    int64_t moved = 0;
    while (call->progress < transfer->total) {
        const size_t size = min(transfer->total - call->progress, CHUNK);
        if ((moved = move_chunk(call, transfer, size)) <= 0)
            break;
        call->progress += (uint64_t)moved;
        if (file->kind == FILE_EVENTFD || (!transfer->writes && (size_t)moved < size))
            break;
    }
    if (moved == -EAGAIN && (moved = wait_for_file(call, transfer)) == RESULT_BLOCKED)
        return moved;
    if (moved == -EPIPE && raises_sigpipe)
        signal_thread(call->thread,
                      &(struct signal_info){GUEST_SIGPIPE, .pid = call->process->pid});
    return call->progress ? (int64_t)call->progress : moved;
}

static int64_t move_buffer(struct syscall_state *call, bool writes, int64_t offset)
{
    struct io_request transfer = {
        .writes = writes, .offset = offset, .count = 1, .vectors = &call->arguments[1]};
    return run_transfer(call, &transfer, true);
}

static int64_t move_vectors(struct syscall_state *call, bool writes, int64_t offset)
{
    uint64_t vectors[2 * MAX_VECTORS];
    struct io_request transfer = {
        .writes = writes, .offset = offset, .count = call->arguments[2], .vectors = vectors};
    if (transfer.count > MAX_VECTORS)
        return -EINVAL;
    if (user_read_numbers(call->thread, call->arguments[1], call->word, vectors,
                          2 * transfer.count))
        return -EFAULT;
    return run_transfer(call, &transfer, true);
}

int64_t sys_read(struct syscall_state *call)
{
    return move_buffer(call, false, CURRENT_OFFSET);
}

int64_t sys_write(struct syscall_state *call)
{
    return move_buffer(call, true, CURRENT_OFFSET);
}

int64_t sys_pread(struct syscall_state *call)
{
    const int64_t offset = (int64_t)call->arguments[3];
    return offset < 0 ? -EINVAL : move_buffer(call, false, offset);
}

int64_t sys_pwrite(struct syscall_state *call)
{
    const int64_t offset = (int64_t)call->arguments[3];
    return offset < 0 ? -EINVAL : move_buffer(call, true, offset);
}

int64_t sys_readv(struct syscall_state *call)
{
    return move_vectors(call, false, CURRENT_OFFSET);
}

int64_t sys_writev(struct syscall_state *call)
{
    return move_vectors(call, true, CURRENT_OFFSET);
}

/* Unlike other calls, these two take the low half of the offset first. */
static int64_t move_vectors_at(struct syscall_state *call, bool writes)
{
    const uint64_t high = call->word == 4 ? call->arguments[4] << 32 : 0;
    const int64_t offset = (int64_t)(high | call->arguments[3]);
    return offset < 0 ? -EINVAL : move_vectors(call, writes, offset);
}

int64_t sys_preadv(struct syscall_state *call)
{
    return move_vectors_at(call, false);
}

int64_t sys_pwritev(struct syscall_state *call)
{
    return move_vectors_at(call, true);
}

static int64_t move_message(struct syscall_state *call, bool writes)
{
    const uint64_t dont_wait = 0x40, no_signal = 0x4000, flags = call->arguments[3];
    const struct file *file = file_argument(call, 0);
    if (file && file->kind != FILE_SOCKET)
        return -ENOTSOCK;
    if (flags & ~(dont_wait | no_signal))
        return -EOPNOTSUPP;
    struct io_request transfer = {.writes = writes,
                                  .never_waits = flags & dont_wait,
                                  .offset = CURRENT_OFFSET,
                                  .count = 1,
                                  .vectors = &call->arguments[1]};
    return run_transfer(call, &transfer, !(flags & no_signal));
}

int64_t sys_sendto(struct syscall_state *call)
{
    return move_message(call, true);
}

int64_t sys_recvfrom(struct syscall_state *call)
{
    return move_message(call, false);
}

static int64_t seek(struct file *file, int64_t offset, uint64_t whence)
{
    if (!file)
        return -EBADF;
    if (file->kind == FILE_DIRECTORY) {
        if (whence == SEEK_CUR)
            offset += (int64_t)file->next_entry;
        if (offset < 0 || whence > SEEK_CUR)
            return -EINVAL;
        if (offset == 0)
            directory_forget_entries(file);
        file->next_entry = (size_t)offset;
        return offset;
    }
    if (file->fd < 0 || file->kind == FILE_STREAM)
        return -ESPIPE;
    /* Where the holes are depends on the host's file system. */
    return whence > SEEK_END ? -EINVAL : host_result(lseek(file->fd, offset, (int)whence));
}

int64_t sys_lseek(struct syscall_state *call)
{
    const int64_t at =
        seek(file_argument(call, 0), (int64_t)call->arguments[1], call->arguments[2]);
    return call->word == 4 && at > INT32_MAX ? -EOVERFLOW : at;
}

int64_t sys_llseek(struct syscall_state *call)
{
    const int64_t offset = (int64_t)(call->arguments[1] << 32 | call->arguments[2]);
    const int64_t at = seek(file_argument(call, 0), offset, call->arguments[4]);
    return at < 0 ? at : user_put(call->thread, call->arguments[3], 8, (uint64_t)at);
}

/* Callers of sendfile and copy_file_range fall back on read and write when they see this. */
int64_t sys_copy_between_files(struct syscall_state *call)
{
    return file_argument(call, 0) ? -EINVAL : -EBADF;
}
