#include "lib/guest/linux/path.h"

#include "lib/base/alloc.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MAX_LINKS = 40 };

/* The start folder has named ancestors because realpath(3) takes ".." off a path as text. */
static const struct {
    const char *name, *host;
} start_folders[] = {
    {START_FOLDER, "."},
    {"/proc/start/up3/up2/up1", ".."},
    {"/proc/start/up3/up2", "../.."},
    {"/proc/start/up3", "../../.."},
    {"/proc/start", "../../../.."},
};

/* The host's versions of these would be for the wrong processor, or would differ between hosts. */
static const char *const sysroot_only[] = {
    "/lib",           "/lib32",     "/lib64",           "/usr/lib",
    "/usr/lib32",     "/usr/lib64", "/etc/ld.so.cache", "/etc/ld.so.preload",
    "/etc/localtime",
};

/* With a sysroot of the user's, a shell's search must not wander into the host's commands. */
static const char *const command_folders[] = {"/bin", "/sbin", "/usr/bin", "/usr/sbin"};

/* What follows `folder` in `name`, or NULL if it is not inside. */
static const char *inside(const char *name, const char *folder)
{
    const size_t length = strlen(folder);
    const bool within =
        strncmp(name, folder, length) == 0 && (!name[length] || name[length] == '/');
    return within ? name + length : NULL;
}

static bool inside_any(const char *name, const char *const *folders, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (inside(name, folders[i]))
            return true;
    return false;
}

static int join(char *out, const char *first, const char *second)
{
    return snprintf(out, PATH_MAX, "%s%s", first, second) < PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int locate(const struct process *process, struct place *place)
{
    const struct kernel *kernel = process->kernel;
    place->kind = PLACE_HOST;
    place->host[0] = 0;
    for (size_t i = 0; i < COUNT_OF(start_folders); i++) {
        const char *rest = inside(place->name, start_folders[i].name);
        if (rest)
            return join(place->host, start_folders[i].host, rest);
    }
    if (virtual_lookup(process, place))
        return 0;
    if (inside_any(place->name, sysroot_only, COUNT_OF(sysroot_only)) ||
        (kernel->options.sysroot &&
         inside_any(place->name, command_folders, COUNT_OF(command_folders))))
        return kernel->sysroot ? join(place->host, kernel->sysroot, place->name) : -ENOENT;
    struct stat status;
    if (kernel->options.sysroot && place->name[0] &&
        join(place->host, kernel->sysroot, place->name) == 0 && lstat(place->host, &status) == 0)
        return 0;
    return join(place->host, place->name[0] ? "" : "/", place->name);
}

static int go_up(struct place *place)
{
    if (strcmp(place->name, start_folders[COUNT_OF(start_folders) - 1].name) == 0 &&
        !realpath(start_folders[COUNT_OF(start_folders) - 1].host, place->name))
        return -errno;
    char *slash = strrchr(place->name, '/');
    if (slash)
        *slash = 0;
    return 0;
}

static int go_down(struct place *place, const char *component, size_t size)
{
    const size_t length = strlen(place->name);
    if (size > NAME_MAX || length + size + 2 > PATH_MAX)
        return -ENAMETOOLONG;
    place->name[length] = '/';
    memcpy(place->name + length + 1, component, size);
    place->name[length + 1 + size] = 0;
    return 0;
}

static bool is_kernel_view(const char *host_path)
{
    struct statfs system;
    return statfs(host_path, &system) == 0 &&
           (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC);
}

/* Returns 1, with the target, if the place is a link to be followed. */
static int inspect_host(const struct place *place, bool is_last, bool follow, char *target)
{
    struct stat status;
    if (lstat(place->host, &status) != 0)
        return is_last && errno == ENOENT ? 0 : -errno;
    if (!S_ISLNK(status.st_mode)) {
        if (is_kernel_view(place->host))
            return -EACCES;
        return is_last || S_ISDIR(status.st_mode) ? 0 : -ENOTDIR;
    }
    if (is_last && !follow)
        return 0;
    const ssize_t length = readlink(place->host, target, PATH_MAX - 1);
    if (length <= 0)
        return -ENOENT;
    target[length] = 0;
    return 1;
}

static void name_open_file(struct place *place, struct file *file)
{
    place->kind = PLACE_OPEN_FILE;
    place->file = file;
    place->host[0] = 0;
    if (file->kind == FILE_REGULAR || (file->kind == FILE_FOLDER && file->fd >= 0))
        snprintf(place->host, sizeof place->host, "/proc/self/fd/%d", file->fd);
}

/* As inspect_host, for any place. */
static int inspect(struct place *place, bool is_last, bool follow, char *target)
{
    switch (place->kind) {
    case PLACE_HOST:
        return inspect_host(place, is_last, follow, target);
    case PLACE_MISSING:
        return -ENOENT;
    case PLACE_FOLDER:
        return 0;
    case PLACE_OPEN_FILE:
        if (is_last && !follow) {
            place->kind = PLACE_LINK;
            return join(place->host, place->file->name ? place->file->name : "pipe:[0]", "");
        }
        if (place->file->kind == FILE_FOLDER)
            return join(target, place->file->name, "") + 1;
        name_open_file(place, place->file);
        break;
    case PLACE_LINK:
        return is_last && !follow ? 0 : join(target, place->host, "") + 1;
    case PLACE_TEXT:
        break;
    }
    return is_last ? 0 : -ENOTDIR;
}

/* While walking, the root's name is empty. */
static int walk(const struct process *process, char *path, bool follow, struct place *place)
{
    const char *rest = path;
    int result = locate(process, place);
    for (unsigned links = 0; result == 0 && *(rest += strspn(rest, "/"));) {
        const char *component = rest;
        const size_t size = strcspn(rest, "/");
        rest += size;
        if (size == 1 && component[0] == '.')
            continue;
        const bool is_parent = size == 2 && component[0] == '.' && component[1] == '.';
        if ((result = is_parent ? go_up(place) : go_down(place, component, size)) < 0 ||
            (result = locate(process, place)) < 0)
            break;
        char target[PATH_MAX], joined[PATH_MAX];
        result = inspect(place, !rest[strspn(rest, "/")], follow || *rest, target);
        if (result <= 0)
            continue;
        if (++links > MAX_LINKS)
            return -ELOOP;
        if (join(joined, target, rest) < 0)
            return -ENAMETOOLONG;
        rest = memcpy(path, joined, strlen(joined) + 1);
        *(target[0] == '/' ? place->name : strrchr(place->name, '/')) = 0;
        result = locate(process, place);
    }
    return result;
}

/* "a/" must be a folder, and "a/." cannot be removed: the host enforces both. */
static const char *significant_ending(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *last = slash ? slash + 1 : path;
    if (strcmp(last, ".") == 0 || strcmp(last, "..") == 0)
        return "/.";
    return *last ? "" : "/";
}

int path_resolve(const struct process *process, const char *folder, const char *path, bool follow,
                 struct place *place)
{
    char copy[PATH_MAX];
    if (!path[0])
        return -ENOENT;
    const bool from_root = path[0] == '/' || strcmp(folder, "/") == 0;
    if (join(copy, path, "") < 0 || join(place->name, from_root ? "" : folder, "") < 0)
        return -ENAMETOOLONG;
    const int result = walk(process, copy, follow, place);
    if (result < 0)
        return result;
    if (!place->name[0])
        join(place->name, "/", "");
    if (place->kind != PLACE_HOST)
        return 0;
    join(copy, place->host, "");
    return join(place->host, copy, significant_ending(path));
}

int path_argument(const struct call *call, unsigned index, uint64_t flags, struct place *place)
{
    char path[PATH_MAX];
    const int result = user_read_text(call->thread, call->arguments[index + 1], path, sizeof path);
    if (result < 0)
        return result;
    const bool is_empty = !path[0] && flags & AT_EMPTY_PATH;
    const char *folder = call->process->folder;
    if (path[0] != '/' && (int)call->arguments[index] != AT_FDCWD) {
        struct file *file = file_argument(call, index);
        if (!file)
            return -EBADF;
        if (is_empty) {
            name_open_file(place, file);
            return join(place->name, file->name ? file->name : "", "");
        }
        if (file->kind != FILE_FOLDER)
            return -ENOTDIR;
        folder = file->name;
    }
    return path_resolve(call->process, folder, is_empty ? "." : path,
                        !(flags & AT_SYMLINK_NOFOLLOW), place);
}
