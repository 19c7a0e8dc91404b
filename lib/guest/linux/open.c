/* The system calls that open and create files. */
#include "lib/base/alloc.h"
#include "lib/guest/linux/loader.h"
#include "lib/guest/linux/syscall.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static int host_flags(unsigned flags)
{
    static const struct {
        unsigned guest;
        int host;
    } pairs[] = {
        {GUEST_O_APPEND, O_APPEND},       {GUEST_O_CREAT, O_CREAT}, {GUEST_O_TRUNC, O_TRUNC},
        {GUEST_O_EXCL, O_EXCL},           {GUEST_O_PATH, O_PATH},   {GUEST_O_TMPFILE, O_TMPFILE},
        {GUEST_O_DIRECTORY, O_DIRECTORY},
    };
    int host = (int)(flags & O_ACCMODE) | O_CLOEXEC | O_NOCTTY;
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (flags & pairs[i].guest)
            host |= pairs[i].host;
    return host;
}

/* False for a device that would make a run depend on the host. */
static bool kind_of_device(const struct kernel *kernel, const struct stat *status,
                           enum file_kind *kind)
{
    static const struct {
        unsigned major, minor;
        enum file_kind kind;
    } devices[] = {
        {1, 3, FILE_NULL},   {1, 5, FILE_ZERO},   {1, 7, FILE_FULL},
        {1, 8, FILE_RANDOM}, {1, 9, FILE_RANDOM}, {5, 0, FILE_TERMINAL},
    };
    for (size_t i = 0; i < COUNT_OF(devices) && S_ISCHR(status->st_mode); i++) {
        if (status->st_rdev == makedev(devices[i].major, devices[i].minor)) {
            *kind = devices[i].kind;
            return *kind != FILE_TERMINAL || kernel->options.terminal;
        }
    }
    return false;
}

static int open_host(const struct syscall_state *call, const struct resolved_path *resolved,
                     unsigned flags, struct file **opened)
{
    struct stat status;
    enum file_kind kind = FILE_REGULAR;
    const bool existed = stat(resolved->host, &status) == 0;
    if (existed && (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)) &&
        !kind_of_device(call->kernel, &status, &kind))
        return -ENXIO;
    const mode_t mode = call->arguments[3] & ALLPERMS & ~call->process->umask;
    const int fd =
        open(resolved->host, host_flags(flags) | (resolved->kind == RESOLVED_HOST ? O_NOFOLLOW : 0),
             mode);
    if (fd < 0)
        return -errno;
    fstat(fd, &status);
    if (S_ISDIR(status.st_mode))
        kind = FILE_DIRECTORY;
    else if (S_ISFIFO(status.st_mode))
        kind = FILE_STREAM;
    struct file *file = *opened = file_new(call->kernel, kind, flags, fd);
    file->inode = existed && !(flags & GUEST_O_TMPFILE)
                      ? inode_of(call->kernel, status.st_dev, status.st_ino)
                      : inode_renew(call->kernel, &status);
    if (flags & GUEST_O_TRUNC)
        inode_touch(call->kernel, file->inode);
    return 0;
}

static int open_procfs(const struct syscall_state *call, const struct resolved_path *resolved,
                       unsigned flags, struct file **opened)
{
    const bool is_directory = resolved->kind == RESOLVED_DIRECTORY;
    if (resolved->kind == RESOLVED_LINK)
        return -ELOOP;
    if ((flags & O_ACCMODE) != O_RDONLY)
        return is_directory ? -EISDIR : -EACCES;
    if (flags & GUEST_O_DIRECTORY && !is_directory)
        return -ENOTDIR;
    const int fd = is_directory ? -1 : procfs_open(call->process, resolved->name);
    if (!is_directory && fd < 0)
        return fd;
    *opened = file_new(call->kernel, is_directory ? FILE_DIRECTORY : FILE_REGULAR, flags, fd);
    (*opened)->inode = inode_of_name(call->kernel, resolved->name);
    return 0;
}

static int open_path(const struct syscall_state *call)
{
    const unsigned flags = (unsigned)call->arguments[2], exclusive = GUEST_O_CREAT | GUEST_O_EXCL;
    const bool follow = !(flags & GUEST_O_NOFOLLOW) && (flags & exclusive) != exclusive;
    struct resolved_path resolved;
    int result = path_argument(call, 0, follow ? 0 : AT_SYMLINK_NOFOLLOW, &resolved);
    if (result < 0)
        return result;
    struct file *file = NULL;
    if (resolved.kind == RESOLVED_OPEN_FILE && !resolved.host[0]) {
        file = resolved.file;
        file->references++;
    } else {
        const bool on_host = resolved.kind == RESOLVED_HOST || resolved.kind == RESOLVED_OPEN_FILE;
        result = (on_host ? open_host : open_procfs)(call, &resolved, flags, &file);
        if (!file)
            return result;
        file->name = alloc_string(resolved.name);
        file->host_path =
            alloc_string(resolved.kind == RESOLVED_HOST ? resolved.host : resolved.name);
    }
    return descriptor_add(call->process, file, 0, flags & GUEST_O_CLOEXEC);
}

int64_t sys_openat(struct syscall_state *call)
{
    const int result = open_path(call);
    loader_note_open(call, result);
    return result;
}

int64_t sys_creat(struct syscall_state *call)
{
    call->arguments[3] = call->arguments[2];
    call->arguments[2] = O_WRONLY | GUEST_O_CREAT | GUEST_O_TRUNC;
    return sys_openat(call);
}

int64_t sys_memfd_create(struct syscall_state *call)
{
    const int fd = memfd_create("guest", MFD_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return -errno;
    struct file *file = file_new(call->kernel, FILE_REGULAR, O_RDWR, fd);
    file->inode = inode_renew(call->kernel, &status);
    file->name = alloc_string("/memfd: (deleted)");
    file->host_path = alloc_string(file->name);
    return descriptor_add(call->process, file, 0, call->arguments[1] & MFD_CLOEXEC);
}
