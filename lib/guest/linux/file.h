/*
 * Open files, and each process's table of descriptors. A guest's descriptor number is never passed
 * to the host.
 */
#pragma once

#include "lib/guest/linux/kernel.h"

#include <fcntl.h>
#include <sys/stat.h>

enum { MAX_DESCRIPTORS = 4096, PIPE_CAPACITY = 16 * PAGE_BYTES };

enum file_kind {
    FILE_REGULAR,
    FILE_DIRECTORY,
    FILE_STREAM,   /* a host pipe or the like: always ready, and read to the full length asked */
    FILE_TERMINAL, /* only with the `terminal` option */
    FILE_PIPE,     /* between guests, and emulated */
    FILE_SOCKET,   /* one of a pair: a pipe in each direction */
    FILE_EVENTFD,  /* eventfd */
    FILE_NULL,
    FILE_ZERO,
    FILE_FULL,
    FILE_RANDOM,
};

struct guest_dirent {
    char *name;
    uint64_t inode;
    uint8_t type;
};

struct file {
    struct kernel *kernel;
    enum file_kind kind;
    unsigned references;
    unsigned flags; /* the guest's */
    int fd;         /* the host's, or -1 */
    uint32_t inode;
    char *name; /* its path as the guest sees it, or NULL */
    char *host_path;

    struct pipe *source, *sink;

    uint64_t counter;
    bool is_semaphore;

    struct guest_dirent *entries; /* read on first use */
    size_t entry_count, entry_capacity, next_entry;
};

static inline bool file_may_read(const struct file *file)
{
    return (file->flags & O_ACCMODE) != O_WRONLY && !(file->flags & GUEST_O_PATH);
}

static inline bool file_may_write(const struct file *file)
{
    return (file->flags & O_ACCMODE) != O_RDONLY && !(file->flags & GUEST_O_PATH);
}

/* A file takes over `fd`. */
struct file *file_new(struct kernel *kernel, enum file_kind kind, unsigned flags, int fd);
void file_release(struct file *file);

/* NULL if it is not open. */
struct file *file_at(const struct process *process, int64_t descriptor);
struct file *file_argument(const struct syscall_state *call, unsigned index);

/* Takes over one reference, even if it fails. Returns the descriptor or a negated errno. */
int descriptor_add(struct process *process, struct file *file, uint64_t lowest, bool close_on_exec);
void descriptor_close(struct process *process, size_t number);
void descriptors_open_standard(struct process *process);
void descriptors_copy(struct process *child, const struct process *parent);
void descriptors_close(struct process *process, bool only_close_on_exec);

/* The POLL bits that hold now. */
unsigned file_readiness(const struct file *file);

/* These return a count or a negated errno, which is EAGAIN where the caller may have to wait. */
int64_t pipe_read(struct file *file, uint8_t *bytes, size_t size);
int64_t pipe_write(struct file *file, const uint8_t *bytes, size_t size, bool all_or_none);
int64_t counter_read(struct file *file, uint8_t *bytes, size_t size);
int64_t counter_write(struct file *file, const uint8_t *bytes, size_t size);
unsigned pipe_readiness(const struct file *file);
size_t pipe_available(const struct file *file);
void pipe_close(struct file *file);

void directory_forget_entries(struct file *file);

/* Inode numbers count up in the order in which the guest meets files. */
uint32_t inode_new(struct kernel *kernel);
uint32_t inode_of(struct kernel *kernel, uint64_t host_device, uint64_t host_inode);
uint32_t inode_of_name(struct kernel *kernel, const char *virtual_path);
void inode_touch(struct kernel *kernel, uint32_t inode);

/* Numbers a newly created file afresh, since the host may have reused a deleted file's inode. */
uint32_t inode_renew(struct kernel *kernel, const struct stat *status);
