/* Maps guest paths to the host, to the sysroot or to the emulated /proc and /sys. */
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

/* The starting directory's ancestors need names because realpath(3) resolves ".." textually. */
static const struct {
    const char *name, *host;
} start_directories[] = {
    {START_DIRECTORY, "."},           {"/proc/start/up3/up2/up1", ".."},
    {"/proc/start/up3/up2", "../.."}, {"/proc/start/up3", "../../.."},
    {"/proc/start", "../../../.."},
};

/* The host's versions of these would be for the wrong processor, or would differ between hosts. */
static const char *const sysroot_only[] = {
    "/lib",           "/lib32",     "/lib64",           "/usr/lib",
    "/usr/lib32",     "/usr/lib64", "/etc/ld.so.cache", "/etc/ld.so.preload",
    "/etc/localtime",
};

/* With a sysroot of the user's, a shell's search must not wander into the host's commands. */
static const char *const command_directories[] = {"/bin", "/sbin", "/usr/bin", "/usr/sbin"};

/* What follows `directory` in `name`, or NULL if it is not inside. */
static const char *inside(const char *name, const char *directory)
{
    const size_t length = strlen(directory);
    const bool within =
        strncmp(name, directory, length) == 0 && (!name[length] || name[length] == '/');
    return within ? name + length : NULL;
}

static bool inside_any(const char *name, const char *const *directories, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (inside(name, directories[i]))
            return true;
    return false;
}

static int join(char *out, const char *first, const char *second)
{
    return snprintf(out, PATH_MAX, "%s%s", first, second) < PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int locate(const struct process *process, struct resolved_path *resolved)
{
    const struct kernel *kernel = process->kernel;
    resolved->kind = RESOLVED_HOST;
    resolved->host[0] = 0;
    for (size_t i = 0; i < COUNT_OF(start_directories); i++) {
        const char *rest = inside(resolved->name, start_directories[i].name);
        if (rest)
            return join(resolved->host, start_directories[i].host, rest);
    }
    if (procfs_lookup(process, resolved))
        return 0;
    if (inside_any(resolved->name, sysroot_only, COUNT_OF(sysroot_only)) ||
        (kernel->options.sysroot &&
         inside_any(resolved->name, command_directories, COUNT_OF(command_directories))))
        return kernel->sysroot ? join(resolved->host, kernel->sysroot, resolved->name) : -ENOENT;
    struct stat status;
    if (kernel->options.sysroot && resolved->name[0] &&
        join(resolved->host, kernel->sysroot, resolved->name) == 0 &&
        lstat(resolved->host, &status) == 0)
        return 0;
    return join(resolved->host, resolved->name[0] ? "" : "/", resolved->name);
}

static int go_up(struct resolved_path *resolved)
{
    if (strcmp(resolved->name, start_directories[COUNT_OF(start_directories) - 1].name) == 0 &&
        !realpath(start_directories[COUNT_OF(start_directories) - 1].host, resolved->name))
        return -errno;
    char *slash = strrchr(resolved->name, '/');
    if (slash)
        *slash = 0;
    return 0;
}

static int go_down(struct resolved_path *resolved, const char *component, size_t size)
{
    const size_t length = strlen(resolved->name);
    if (size > NAME_MAX || length + size + 2 > PATH_MAX)
        return -ENAMETOOLONG;
    resolved->name[length] = '/';
    memcpy(resolved->name + length + 1, component, size);
    resolved->name[length + 1 + size] = 0;
    return 0;
}

static bool is_kernel_view(const char *host_path)
{
    struct statfs system;
    return statfs(host_path, &system) == 0 &&
           (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC);
}

/* Returns 1, with the target, if the place is a link to be followed. */
static int inspect_host(const struct resolved_path *resolved, bool is_last, bool follow,
                        char *target)
{
    struct stat status;
    if (lstat(resolved->host, &status) != 0)
        return is_last && errno == ENOENT ? 0 : -errno;
    if (!S_ISLNK(status.st_mode)) {
        if (is_kernel_view(resolved->host))
            return -EACCES;
        return is_last || S_ISDIR(status.st_mode) ? 0 : -ENOTDIR;
    }
    if (is_last && !follow)
        return 0;
    const ssize_t length = readlink(resolved->host, target, PATH_MAX - 1);
    if (length <= 0)
        return -ENOENT;
    target[length] = 0;
    return 1;
}

static void name_open_file(struct resolved_path *resolved, struct file *file)
{
    resolved->kind = RESOLVED_OPEN_FILE;
    resolved->file = file;
    resolved->host[0] = 0;
    if (file->kind == FILE_REGULAR || (file->kind == FILE_DIRECTORY && file->fd >= 0))
        snprintf(resolved->host, sizeof resolved->host, "/proc/self/fd/%d", file->fd);
}

/* As inspect_host, for any place. */
static int inspect(struct resolved_path *resolved, bool is_last, bool follow, char *target)
{
    switch (resolved->kind) {
    case RESOLVED_HOST:
        return inspect_host(resolved, is_last, follow, target);
    case RESOLVED_MISSING:
        return -ENOENT;
    case RESOLVED_DIRECTORY:
        return 0;
    case RESOLVED_OPEN_FILE:
        if (is_last && !follow) {
            resolved->kind = RESOLVED_LINK;
            return join(resolved->host, resolved->file->name ? resolved->file->name : "pipe:[0]",
                        "");
        }
        if (resolved->file->kind == FILE_DIRECTORY)
            return join(target, resolved->file->name, "") + 1;
        name_open_file(resolved, resolved->file);
        break;
    case RESOLVED_LINK:
        return is_last && !follow ? 0 : join(target, resolved->host, "") + 1;
    case RESOLVED_TEXT:
        break;
    }
    return is_last ? 0 : -ENOTDIR;
}

/* While walking, the root's name is empty. */
static int walk(const struct process *process, char *path, bool follow,
                struct resolved_path *resolved)
{
    const char *rest = path;
    int result = locate(process, resolved);
    for (unsigned links = 0; result == 0 && *(rest += strspn(rest, "/"));) {
        const char *component = rest;
        const size_t size = strcspn(rest, "/");
        rest += size;
        if (size == 1 && component[0] == '.')
            continue;
        const bool is_parent = size == 2 && component[0] == '.' && component[1] == '.';
        if ((result = is_parent ? go_up(resolved) : go_down(resolved, component, size)) < 0 ||
            (result = locate(process, resolved)) < 0)
            break;
        char target[PATH_MAX], joined[PATH_MAX];
        result = inspect(resolved, !rest[strspn(rest, "/")], follow || *rest, target);
        if (result <= 0)
            continue;
        if (++links > MAX_LINKS)
            return -ELOOP;
        if (join(joined, target, rest) < 0)
            return -ENAMETOOLONG;
        rest = memcpy(path, joined, strlen(joined) + 1);
        *(target[0] == '/' ? resolved->name : strrchr(resolved->name, '/')) = 0;
        result = locate(process, resolved);
    }
    return result;
}

/* Keeps a trailing "/" or "/.", so that the host requires a directory and refuses to remove ".". */
static const char *significant_ending(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *last = slash ? slash + 1 : path;
    if (strcmp(last, ".") == 0 || strcmp(last, "..") == 0)
        return "/.";
    return *last ? "" : "/";
}

int path_resolve(const struct process *process, const char *directory, const char *path,
                 bool follow, struct resolved_path *resolved)
{
    char copy[PATH_MAX];
    if (!path[0])
        return -ENOENT;
    const bool from_root = path[0] == '/' || strcmp(directory, "/") == 0;
    if (join(copy, path, "") < 0 || join(resolved->name, from_root ? "" : directory, "") < 0)
        return -ENAMETOOLONG;
    const int result = walk(process, copy, follow, resolved);
    if (result < 0)
        return result;
    if (!resolved->name[0])
        join(resolved->name, "/", "");
    if (resolved->kind != RESOLVED_HOST)
        return 0;
    join(copy, resolved->host, "");
    return join(resolved->host, copy, significant_ending(path));
}

int path_argument(const struct syscall_state *call, unsigned index, uint64_t flags,
                  struct resolved_path *resolved)
{
    char path[PATH_MAX];
    const int result = user_read_text(call->thread, call->arguments[index + 1], path, sizeof path);
    if (result < 0)
        return result;
    const bool is_empty = !path[0] && flags & AT_EMPTY_PATH;
    const char *directory = call->process->directory;
    if (path[0] != '/' && (int)call->arguments[index] != AT_FDCWD) {
        struct file *file = file_argument(call, index);
        if (!file)
            return -EBADF;
        if (is_empty) {
            name_open_file(resolved, file);
            return join(resolved->name, file->name ? file->name : "", "");
        }
        if (file->kind != FILE_DIRECTORY)
            return -ENOTDIR;
        directory = file->name;
    }
    return path_resolve(call->process, directory, is_empty ? "." : path,
                        !(flags & AT_SYMLINK_NOFOLLOW), resolved);
}
