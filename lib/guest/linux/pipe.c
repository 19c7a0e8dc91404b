/* Pipes, socket pairs and event counters, emulated so that who waits for whom is repeatable. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM_TO_POLL = 4096, CREATION_FLAGS = GUEST_O_CLOEXEC | GUEST_O_NONBLOCK };

struct pipe {
    uint8_t bytes[PIPE_CAPACITY]; /* a ring */
    size_t start, size;
    bool no_reader, no_writer;
    unsigned ends; /* files that point at it */
};

static void announce_change(struct kernel *kernel, const void *channel)
{
    scheduler_wake_all(kernel, WAIT_FILE, channel);
    scheduler_wake_all(kernel, WAIT_POLL, NULL);
}

int64_t pipe_read(struct file *file, uint8_t *bytes, size_t size)
{
    struct pipe *pipe = file->source;
    if (pipe->size == 0)
        return pipe->no_writer || pipe->no_reader ? 0 : -EAGAIN;
    size = min(size, pipe->size);
    const size_t first = min(size, PIPE_CAPACITY - pipe->start);
    memcpy(bytes, pipe->bytes + pipe->start, first);
    memcpy(bytes + first, pipe->bytes, size - first);
    pipe->start = (pipe->start + size) % PIPE_CAPACITY;
    pipe->size -= size;
    announce_change(file->kernel, pipe);
    return (int64_t)size;
}

int64_t pipe_write(struct file *file, const uint8_t *bytes, size_t size, bool all_or_none)
{
    struct pipe *pipe = file->sink;
    const size_t room = PIPE_CAPACITY - pipe->size;
    if (pipe->no_reader || pipe->no_writer)
        return -EPIPE;
    if (room == 0 || (all_or_none && room < size))
        return -EAGAIN;
    size = min(size, room);
    const size_t end = (pipe->start + pipe->size) % PIPE_CAPACITY;
    const size_t first = min(size, PIPE_CAPACITY - end);
    memcpy(pipe->bytes + end, bytes, first);
    memcpy(pipe->bytes, bytes + first, size - first);
    pipe->size += size;
    announce_change(file->kernel, pipe);
    return (int64_t)size;
}

size_t pipe_available(const struct file *file)
{
    return file->source ? file->source->size : 0;
}

unsigned pipe_readiness(const struct file *file)
{
    const struct pipe *source = file->source, *sink = file->sink;
    const bool is_socket = file->kind == FILE_SOCKET;
    unsigned ready = 0;
    if (source && (source->size > 0 || (is_socket && source->no_writer)))
        ready |= POLLIN;
    if (source && source->no_writer && (!sink || sink->no_reader))
        ready |= POLLHUP;
    if (sink && PIPE_CAPACITY - sink->size >= ROOM_TO_POLL)
        ready |= POLLOUT;
    if (sink && sink->no_reader && !is_socket)
        ready |= POLLERR;
    return ready;
}

static void shut(struct file *file, bool reading, bool writing)
{
    if (reading && file->source) {
        file->source->no_reader = true;
        announce_change(file->kernel, file->source);
    }
    if (writing && file->sink) {
        file->sink->no_writer = true;
        announce_change(file->kernel, file->sink);
    }
}

void pipe_close(struct file *file)
{
    shut(file, true, true);
    if (file->source && --file->source->ends == 0)
        free(file->source);
    if (file->sink && --file->sink->ends == 0)
        free(file->sink);
}

static void connect_files(struct file *reader, struct file *writer)
{
    reader->source = writer->sink = alloc_zeroed(1, sizeof(struct pipe));
    reader->source->ends = 2;
}

static int open_pair(struct syscall_state *call, enum file_kind kind, unsigned flags,
                     uint64_t numbers[2])
{
    if (flags & ~(unsigned)CREATION_FLAGS)
        return -EINVAL;
    const bool two_way = kind == FILE_SOCKET, close_on_exec = flags & GUEST_O_CLOEXEC;
    struct file *first = file_new(call->kernel, kind, flags | (two_way ? O_RDWR : O_RDONLY), -1);
    struct file *second = file_new(call->kernel, kind, flags | (two_way ? O_RDWR : O_WRONLY), -1);
    first->inode = second->inode = inode_new(call->kernel);
    connect_files(first, second);
    if (two_way)
        connect_files(second, first);
    const int first_number = descriptor_add(call->process, first, 0, close_on_exec);
    const int second_number = descriptor_add(call->process, second, 0, close_on_exec);
    if (first_number >= 0 && second_number < 0)
        descriptor_close(call->process, (size_t)first_number);
    numbers[0] = (uint64_t)first_number;
    numbers[1] = (uint64_t)second_number;
    return second_number < 0 ? second_number : 0;
}

static int open_pair_at(struct syscall_state *call, enum file_kind kind, unsigned flags,
                        uint64_t address)
{
    uint64_t numbers[2];
    int result = open_pair(call, kind, flags, numbers);
    if (result == 0 && (result = user_write_numbers(call->thread, address, 4, numbers, 2)) < 0) {
        descriptor_close(call->process, numbers[0]);
        descriptor_close(call->process, numbers[1]);
    }
    return result;
}

int64_t sys_pipe(struct syscall_state *call)
{
    uint64_t numbers[2];
    const int result = open_pair(call, FILE_PIPE, 0, numbers);
    if (result < 0)
        return result;
    call->thread->cpu.registers.r[SPARC_O1] = numbers[1];
    return (int64_t)numbers[0];
}

int64_t sys_pipe2(struct syscall_state *call)
{
    return open_pair_at(call, FILE_PIPE, (unsigned)call->arguments[1], call->arguments[0]);
}

int64_t sys_socketpair(struct syscall_state *call)
{
    const unsigned unix_family = 1, stream = 1, type_mask = 0xf,
                   type = (unsigned)call->arguments[1];
    if (call->arguments[0] != unix_family)
        return -EAFNOSUPPORT;
    if ((type & type_mask) != stream)
        return -ESOCKTNOSUPPORT;
    return open_pair_at(call, FILE_SOCKET, type & ~type_mask, call->arguments[3]);
}

int64_t sys_shutdown(struct syscall_state *call)
{
    enum { READING, WRITING, BOTH };
    struct file *file = file_argument(call, 0);
    if (!file || file->kind != FILE_SOCKET)
        return file ? -ENOTSOCK : -EBADF;
    if (call->arguments[1] > BOTH)
        return -EINVAL;
    shut(file, call->arguments[1] != WRITING, call->arguments[1] != READING);
    return 0;
}

int64_t sys_socket(struct syscall_state *call)
{
    (void)call;
    return -EAFNOSUPPORT;
}

int64_t sys_other_socket_call(struct syscall_state *call)
{
    const struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    return file->kind == FILE_SOCKET ? -EOPNOTSUPP : -ENOTSOCK;
}

/*
 * The older multiplexed call, which glibc still uses. It takes an operation and a pointer to its
 * arguments.
 */
int64_t sys_socketcall(struct syscall_state *call)
{
    static const struct {
        syscall_handler *handler;
        uint8_t count;
    } operations[] = {
        [1] = {sys_socket, 3},    [8] = {sys_socketpair, 4}, [9] = {sys_sendto, 4},
        [10] = {sys_recvfrom, 4}, [11] = {sys_sendto, 4},    [12] = {sys_recvfrom, 4},
        [13] = {sys_shutdown, 2},
    };
    const uint64_t operation = call->arguments[0], address = call->arguments[1];
    const bool known = operation < COUNT_OF(operations) && operations[operation].handler;
    int64_t result = user_read_numbers(call->thread, address, call->word, call->arguments,
                                       known ? operations[operation].count : 1);
    if (result == 0)
        result = known ? operations[operation].handler(call) : sys_other_socket_call(call);
    call->arguments[0] = operation;
    call->arguments[1] = address;
    return result;
}

int64_t counter_read(struct file *file, uint8_t *bytes, size_t size)
{
    if (size < sizeof file->counter)
        return -EINVAL;
    if (file->counter == 0)
        return -EAGAIN;
    const uint64_t taken = file->is_semaphore ? 1 : file->counter;
    file->counter -= taken;
    put_big_endian(bytes, sizeof taken, taken);
    announce_change(file->kernel, file);
    return sizeof taken;
}

int64_t counter_write(struct file *file, const uint8_t *bytes, size_t size)
{
    const uint64_t added = size < sizeof added ? UINT64_MAX : get_big_endian(bytes, sizeof added);
    if (added == UINT64_MAX)
        return -EINVAL;
    if (added >= UINT64_MAX - file->counter)
        return -EAGAIN;
    file->counter += added;
    announce_change(file->kernel, file);
    return sizeof added;
}

int64_t sys_eventfd(struct syscall_state *call)
{
    const unsigned semaphore = 1, flags = (unsigned)call->arguments[1];
    if (flags & ~(CREATION_FLAGS | semaphore))
        return -EINVAL;
    struct file *file = file_new(call->kernel, FILE_EVENTFD, (flags & ~semaphore) | O_RDWR, -1);
    file->inode = inode_new(call->kernel);
    file->counter = (uint32_t)call->arguments[0];
    file->is_semaphore = flags & semaphore;
    return descriptor_add(call->process, file, 0, flags & GUEST_O_CLOEXEC);
}
