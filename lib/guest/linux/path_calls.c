/* The calls that make, change and remove files by name. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/path.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As path_argument, for a call that only a file of the host can serve. */
static int host_argument(const struct syscall_state *call, unsigned index, uint64_t flags,
                         struct resolved_path *resolved)
{
    const int result = path_argument(call, index, flags, resolved);
    if (result < 0)
        return result;
    const bool on_host = resolved->kind == RESOLVED_HOST ||
                         (resolved->kind == RESOLVED_OPEN_FILE && *resolved->host);
    return on_host ? 0 : -EACCES;
}

static int64_t note_creation(const struct syscall_state *call, const struct resolved_path *resolved,
                             int host_return)
{
    struct stat status;
    if (host_return != 0)
        return -errno;
    if (lstat(resolved->host, &status) == 0)
        inode_renew(call->kernel, &status);
    return 0;
}

int64_t sys_mkdirat(struct syscall_state *call)
{
    struct resolved_path resolved;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &resolved);
    if (result < 0)
        return result == -EACCES && resolved.kind == RESOLVED_DIRECTORY ? -EEXIST : result;
    const mode_t mode = call->arguments[2] & ALLPERMS & ~call->process->umask;
    return note_creation(call, &resolved, mkdir(resolved.host, mode));
}

/* A named pipe between two guests would make the one emulator wait for itself. */
int64_t sys_mknodat(struct syscall_state *call)
{
    const mode_t type = call->arguments[2] & S_IFMT;
    struct resolved_path resolved;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &resolved);
    if (result < 0 || (type != 0 && type != S_IFREG))
        return result < 0 ? result : -EPERM;
    const mode_t mode = call->arguments[2] & ALLPERMS & ~call->process->umask;
    return note_creation(call, &resolved, mknod(resolved.host, S_IFREG | mode, 0));
}

int64_t sys_unlinkat(struct syscall_state *call)
{
    struct resolved_path resolved;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &resolved);
    if (result < 0)
        return result;
    return host_result(unlinkat(AT_FDCWD, resolved.host, (int)call->arguments[2]));
}

int64_t sys_renameat(struct syscall_state *call)
{
    struct resolved_path from, to;
    int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &from);
    if (result < 0 || (result = host_argument(call, 2, AT_SYMLINK_NOFOLLOW, &to)) < 0)
        return result;
    return host_result(
        renameat2(AT_FDCWD, from.host, AT_FDCWD, to.host, (unsigned)call->arguments[4]));
}

int64_t sys_linkat(struct syscall_state *call)
{
    const uint64_t given = call->arguments[4];
    const uint64_t flags =
        (given & AT_EMPTY_PATH) | (given & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW);
    struct resolved_path from, to;
    int result = host_argument(call, 0, flags, &from);
    if (result < 0 || (result = host_argument(call, 2, AT_SYMLINK_NOFOLLOW, &to)) < 0)
        return result;
    return host_result(linkat(AT_FDCWD, from.host, AT_FDCWD, to.host,
                              from.kind == RESOLVED_OPEN_FILE ? AT_SYMLINK_FOLLOW : 0));
}

int64_t sys_symlinkat(struct syscall_state *call)
{
    char target[PATH_MAX];
    struct resolved_path resolved;
    int result = user_read_text(call->thread, call->arguments[0], target, sizeof target);
    if (result < 0 || (result = host_argument(call, 1, AT_SYMLINK_NOFOLLOW, &resolved)) < 0)
        return result;
    return note_creation(call, &resolved, symlink(target, resolved.host));
}

int64_t sys_readlinkat(struct syscall_state *call)
{
    struct resolved_path resolved;
    int result = path_argument(call, 0, AT_SYMLINK_NOFOLLOW, &resolved);
    if (result < 0)
        return result;
    if ((int64_t)call->arguments[3] <= 0 ||
        (resolved.kind != RESOLVED_HOST && resolved.kind != RESOLVED_LINK))
        return -EINVAL;
    char buffer[PATH_MAX];
    const bool on_host = resolved.kind == RESOLVED_HOST;
    const ssize_t length =
        on_host ? readlink(resolved.host, buffer, sizeof buffer) : (ssize_t)strlen(resolved.host);
    if (length < 0)
        return -errno;
    const size_t size = min((size_t)length, call->arguments[3]);
    result = user_write(call->thread, call->arguments[2], on_host ? buffer : resolved.host, size);
    return result < 0 ? result : (int64_t)size;
}

int64_t sys_faccessat(struct syscall_state *call)
{
    struct resolved_path resolved;
    const int mode = (int)call->arguments[2];
    const int result = path_argument(call, 0, call->arguments[3], &resolved);
    struct stat status;
    if (result < 0)
        return result;
    if (resolved.kind != RESOLVED_HOST)
        return mode & W_OK && resolved.kind != RESOLVED_OPEN_FILE ? -EACCES : 0;
    if (lstat(resolved.host, &status) == 0 && S_ISLNK(status.st_mode))
        return 0;
    return host_result(access(resolved.host, mode));
}

int64_t sys_fchmodat(struct syscall_state *call)
{
    struct resolved_path resolved;
    const int result = host_argument(call, 0, 0, &resolved);
    return result < 0 ? result : host_result(chmod(resolved.host, call->arguments[2] & ALLPERMS));
}

int64_t sys_fchownat(struct syscall_state *call)
{
    struct resolved_path resolved;
    struct stat status;
    const int result = host_argument(call, 0, call->arguments[4], &resolved);
    if (result < 0 || lstat(resolved.host, &status) != 0)
        return result < 0 ? result : -errno;
    return is_own_id(call->arguments[2]) && is_own_id(call->arguments[3]) ? 0 : -EPERM;
}

int64_t sys_truncate(struct syscall_state *call)
{
    struct resolved_path resolved;
    const int result = host_argument(call, 0, 0, &resolved);
    if (result < 0)
        return result;
    struct stat status;
    if (truncate(resolved.host, (off_t)call->arguments[2]) != 0 ||
        stat(resolved.host, &status) != 0)
        return -errno;
    inode_touch(call->kernel, inode_of(call->kernel, status.st_dev, status.st_ino));
    return 0;
}

int64_t sys_umask(struct syscall_state *call)
{
    const unsigned old = call->process->umask;
    call->process->umask = call->arguments[0] & ACCESSPERMS;
    return old;
}

static int64_t enter_directory(struct process *process, const char *name)
{
    free(process->directory);
    process->directory = alloc_string(name);
    return 0;
}

int64_t sys_chdir(struct syscall_state *call)
{
    struct resolved_path resolved;
    struct stat status;
    const int result = path_argument(call, 0, 0, &resolved);
    if (result < 0)
        return result;
    if (resolved.kind != RESOLVED_HOST)
        return resolved.kind == RESOLVED_DIRECTORY ? enter_directory(call->process, resolved.name)
                                                   : -ENOTDIR;
    if (stat(resolved.host, &status) != 0)
        return -errno;
    if (!S_ISDIR(status.st_mode))
        return -ENOTDIR;
    return access(resolved.host, X_OK) == 0 ? enter_directory(call->process, resolved.name)
                                            : -errno;
}

int64_t sys_fchdir(struct syscall_state *call)
{
    const struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    return file->kind == FILE_DIRECTORY ? enter_directory(call->process, file->name) : -ENOTDIR;
}

int64_t sys_getcwd(struct syscall_state *call)
{
    const size_t size = strlen(call->process->directory) + 1;
    if (size > call->arguments[1])
        return -ERANGE;
    const int result = user_write(call->thread, call->arguments[0], call->process->directory, size);
    return result < 0 ? result : (int64_t)size;
}
