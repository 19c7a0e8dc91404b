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
static int host_argument(const struct call *call, unsigned index, uint64_t flags,
                         struct place *place)
{
    const int result = path_argument(call, index, flags, place);
    if (result < 0)
        return result;
    const bool on_host =
        place->kind == PLACE_HOST || (place->kind == PLACE_OPEN_FILE && *place->host);
    return on_host ? 0 : -EACCES;
}

static int64_t note_creation(const struct call *call, const struct place *place, int host_return)
{
    struct stat status;
    if (host_return != 0)
        return -errno;
    if (lstat(place->host, &status) == 0)
        inode_renew(call->kernel, &status);
    return 0;
}

int64_t sys_mkdirat(struct call *call)
{
    struct place place;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &place);
    if (result < 0)
        return result == -EACCES && place.kind == PLACE_FOLDER ? -EEXIST : result;
    const mode_t mode = call->arguments[2] & ALLPERMS & ~call->process->umask;
    return note_creation(call, &place, mkdir(place.host, mode));
}

/* A named pipe between two guests would make the one emulator wait for itself. */
int64_t sys_mknodat(struct call *call)
{
    const mode_t type = call->arguments[2] & S_IFMT;
    struct place place;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &place);
    if (result < 0 || (type != 0 && type != S_IFREG))
        return result < 0 ? result : -EPERM;
    const mode_t mode = call->arguments[2] & ALLPERMS & ~call->process->umask;
    return note_creation(call, &place, mknod(place.host, S_IFREG | mode, 0));
}

int64_t sys_unlinkat(struct call *call)
{
    struct place place;
    const int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &place);
    if (result < 0)
        return result;
    return host_result(unlinkat(AT_FDCWD, place.host, (int)call->arguments[2]));
}

int64_t sys_renameat(struct call *call)
{
    struct place from, to;
    int result = host_argument(call, 0, AT_SYMLINK_NOFOLLOW, &from);
    if (result < 0 || (result = host_argument(call, 2, AT_SYMLINK_NOFOLLOW, &to)) < 0)
        return result;
    return host_result(
        renameat2(AT_FDCWD, from.host, AT_FDCWD, to.host, (unsigned)call->arguments[4]));
}

int64_t sys_linkat(struct call *call)
{
    const uint64_t given = call->arguments[4];
    const uint64_t flags =
        (given & AT_EMPTY_PATH) | (given & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW);
    struct place from, to;
    int result = host_argument(call, 0, flags, &from);
    if (result < 0 || (result = host_argument(call, 2, AT_SYMLINK_NOFOLLOW, &to)) < 0)
        return result;
    return host_result(linkat(AT_FDCWD, from.host, AT_FDCWD, to.host,
                              from.kind == PLACE_OPEN_FILE ? AT_SYMLINK_FOLLOW : 0));
}

int64_t sys_symlinkat(struct call *call)
{
    char target[PATH_MAX];
    struct place place;
    int result = user_read_text(call->thread, call->arguments[0], target, sizeof target);
    if (result < 0 || (result = host_argument(call, 1, AT_SYMLINK_NOFOLLOW, &place)) < 0)
        return result;
    return note_creation(call, &place, symlink(target, place.host));
}

int64_t sys_readlinkat(struct call *call)
{
    struct place place;
    int result = path_argument(call, 0, AT_SYMLINK_NOFOLLOW, &place);
    if (result < 0)
        return result;
    if ((int64_t)call->arguments[3] <= 0 || (place.kind != PLACE_HOST && place.kind != PLACE_LINK))
        return -EINVAL;
    char buffer[PATH_MAX];
    const bool on_host = place.kind == PLACE_HOST;
    const ssize_t length =
        on_host ? readlink(place.host, buffer, sizeof buffer) : (ssize_t)strlen(place.host);
    if (length < 0)
        return -errno;
    const size_t size = min((size_t)length, call->arguments[3]);
    result = user_write(call->thread, call->arguments[2], on_host ? buffer : place.host, size);
    return result < 0 ? result : (int64_t)size;
}

int64_t sys_faccessat(struct call *call)
{
    struct place place;
    const int mode = (int)call->arguments[2];
    const int result = path_argument(call, 0, call->arguments[3], &place);
    struct stat status;
    if (result < 0)
        return result;
    if (place.kind != PLACE_HOST)
        return mode & W_OK && place.kind != PLACE_OPEN_FILE ? -EACCES : 0;
    if (lstat(place.host, &status) == 0 && S_ISLNK(status.st_mode))
        return 0;
    return host_result(access(place.host, mode));
}

int64_t sys_fchmodat(struct call *call)
{
    struct place place;
    const int result = host_argument(call, 0, 0, &place);
    return result < 0 ? result : host_result(chmod(place.host, call->arguments[2] & ALLPERMS));
}

int64_t sys_fchownat(struct call *call)
{
    struct place place;
    struct stat status;
    const int result = host_argument(call, 0, call->arguments[4], &place);
    if (result < 0 || lstat(place.host, &status) != 0)
        return result < 0 ? result : -errno;
    return is_own_id(call->arguments[2]) && is_own_id(call->arguments[3]) ? 0 : -EPERM;
}

int64_t sys_truncate(struct call *call)
{
    struct place place;
    const int result = host_argument(call, 0, 0, &place);
    return result < 0 ? result : host_result(truncate(place.host, (off_t)call->arguments[2]));
}

int64_t sys_umask(struct call *call)
{
    const unsigned old = call->process->umask;
    call->process->umask = call->arguments[0] & ACCESSPERMS;
    return old;
}

static int64_t enter_folder(struct process *process, const char *name)
{
    free(process->folder);
    process->folder = alloc_string(name);
    return 0;
}

int64_t sys_chdir(struct call *call)
{
    struct place place;
    struct stat status;
    const int result = path_argument(call, 0, 0, &place);
    if (result < 0)
        return result;
    if (place.kind != PLACE_HOST)
        return place.kind == PLACE_FOLDER ? enter_folder(call->process, place.name) : -ENOTDIR;
    if (stat(place.host, &status) != 0)
        return -errno;
    if (!S_ISDIR(status.st_mode))
        return -ENOTDIR;
    return access(place.host, X_OK) == 0 ? enter_folder(call->process, place.name) : -errno;
}

int64_t sys_fchdir(struct call *call)
{
    const struct file *file = file_argument(call, 0);
    if (!file)
        return -EBADF;
    return file->kind == FILE_FOLDER ? enter_folder(call->process, file->name) : -ENOTDIR;
}

int64_t sys_getcwd(struct call *call)
{
    const size_t size = strlen(call->process->folder) + 1;
    if (size > call->arguments[1])
        return -ERANGE;
    const int result = user_write(call->thread, call->arguments[0], call->process->folder, size);
    return result < 0 ? result : (int64_t)size;
}
