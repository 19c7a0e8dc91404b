/* Keeps each process's table of file descriptors, and implements close and dup. */
#include "lib/base/alloc.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/syscall.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct file *file_new(struct kernel *kernel, enum file_kind kind, unsigned flags, int fd)
{
    struct file *file = alloc_zeroed(1, sizeof *file);
    const unsigned only_for_opening =
        GUEST_O_CREAT | GUEST_O_TRUNC | GUEST_O_EXCL | GUEST_O_CLOEXEC;
    *file = (struct file){kernel, kind, 1, flags & ~only_for_opening, .fd = fd};
    return file;
}

void file_release(struct file *file)
{
    if (--file->references > 0)
        return;
    if (file->fd >= 0)
        close(file->fd);
    pipe_close(file);
    directory_forget_entries(file);
    free(file->name);
    free(file->host_path);
    free(file);
}

struct file *file_at(const struct process *process, int64_t descriptor)
{
    const bool in_table = (uint64_t)descriptor < process->descriptor_capacity;
    return in_table ? process->descriptors[descriptor].file : NULL;
}

struct file *file_argument(const struct syscall_state *call, unsigned index)
{
    return file_at(call->process, (int64_t)call->arguments[index]);
}

void descriptor_close(struct process *process, size_t number)
{
    struct file *file = file_at(process, (int64_t)number);
    if (!file)
        return;
    process->descriptors[number] = (struct descriptor){0};
    file_release(file);
}

int descriptor_add(struct process *process, struct file *file, uint64_t lowest, bool close_on_exec)
{
    size_t number = lowest;
    while (file_at(process, (int64_t)number))
        number++;
    if (number >= process->limits[GUEST_RLIMIT_NOFILE].soft) {
        file_release(file);
        return -EMFILE;
    }
    RESERVE(process->descriptors, process->descriptor_capacity, number + 1);
    process->descriptors[number] = (struct descriptor){file, close_on_exec};
    return (int)number;
}

static struct file *standard_file(struct kernel *kernel, int host_fd, unsigned access)
{
    const int fd = fcntl(host_fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    struct stat status;
    if (access == O_RDONLY && fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) {
        struct file *file = file_new(kernel, FILE_REGULAR, access, fd);
        file->inode = inode_of(kernel, status.st_dev, status.st_ino);
        file->name = alloc_string("/dev/stdin");
        file->host_path = alloc_string(file->name);
        return file;
    }
    const bool is_terminal = kernel->options.terminal && isatty(fd);
    struct file *file = file_new(kernel, is_terminal ? FILE_TERMINAL : FILE_STREAM, access, fd);
    file->inode = inode_new(kernel);
    return file;
}

void descriptors_open_standard(struct process *process)
{
    struct kernel *kernel = process->kernel;
    descriptor_add(process, standard_file(kernel, STDIN_FILENO, O_RDONLY), 0, false);
    descriptor_add(process, standard_file(kernel, kernel->options.output_fd, O_WRONLY), 1, false);
    descriptor_add(process, standard_file(kernel, STDERR_FILENO, O_WRONLY), 2, false);
}

void descriptors_copy(struct process *child, const struct process *parent)
{
    child->descriptor_capacity = parent->descriptor_capacity;
    child->descriptors =
        alloc_copy(parent->descriptors, parent->descriptor_capacity, sizeof *parent->descriptors);
    for (size_t i = 0; i < child->descriptor_capacity; i++)
        if (child->descriptors[i].file)
            child->descriptors[i].file->references++;
}

void descriptors_close(struct process *process, bool only_close_on_exec)
{
    for (size_t i = 0; i < process->descriptor_capacity; i++)
        if (!only_close_on_exec || process->descriptors[i].close_on_exec)
            descriptor_close(process, i);
}

int64_t sys_close(struct syscall_state *call)
{
    if (!file_argument(call, 0))
        return -EBADF;
    descriptor_close(call->process, call->arguments[0]);
    return 0;
}

int64_t sys_close_range(struct syscall_state *call)
{
    struct process *process = call->process;
    const uint32_t first = (uint32_t)call->arguments[0], last = (uint32_t)call->arguments[1];
    if (first > last)
        return -EINVAL;
    for (size_t i = first; i <= last && i < process->descriptor_capacity; i++) {
        if (call->arguments[2] & CLOSE_RANGE_CLOEXEC)
            process->descriptors[i].close_on_exec = true;
        else
            descriptor_close(process, i);
    }
    return 0;
}

int64_t sys_dup(struct syscall_state *call)
{
    struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    file->references++;
    return descriptor_add(call->process, file, 0, false);
}

int64_t sys_dup3(struct syscall_state *call)
{
    struct file *file = file_argument(call, 0);
    const uint64_t target = call->arguments[1], flags = call->arguments[2];
    if (target == call->arguments[0] || flags & ~(uint64_t)GUEST_O_CLOEXEC)
        return -EINVAL;
    if (!file || target >= call->process->limits[GUEST_RLIMIT_NOFILE].soft)
        return -EBADF;
    file->references++;
    descriptor_close(call->process, target);
    return descriptor_add(call->process, file, target, flags != 0);
}

int64_t sys_dup2(struct syscall_state *call)
{
    if (call->arguments[0] != call->arguments[1])
        return sys_dup3(call);
    return file_argument(call, 0) ? (int64_t)call->arguments[0] : -EBADF;
}
