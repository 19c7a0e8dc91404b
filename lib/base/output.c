/*
 * The data go to a file with no name, which the system removes however the process ends. At the
 * commit it gets a temporary name, by a link or failing that by a copy, and is renamed into place.
 */
#include "lib/base/output.h"

#include "lib/base/alloc.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MAX_LINKS = 40, TEMPORARY_NAME_BYTES = 48, STREAM_BUFFER_BYTES = 64 << 10 };

struct output {
    char *name;
    int fd;
    FILE *stream;
    int failure; /* the errno of the stream's first failed write */
    int folder;  /* -1 when written in place */
    char leaf[PATH_MAX];
    char stream_buffer[STREAM_BUFFER_BYTES];
};

static bool is_standard(const char *path)
{
    return !path || !strcmp(path, "-");
}

/* Moves `folder` and `leaf` to `path`, which is relative to the present folder. */
static bool step_to(struct output *output, const char *path)
{
    const char *slash = strrchr(path, '/');
    char *parent = slash ? alloc_printf("%.*s/", (int)(slash - path), path) : alloc_string(".");
    const int from = output->folder < 0 ? AT_FDCWD : output->folder;
    const int folder = openat(from, parent, O_PATH | O_DIRECTORY | O_CLOEXEC);
    free(parent);
    if (folder < 0)
        return false;
    if (output->folder >= 0)
        close(output->folder);
    output->folder = folder;
    snprintf(output->leaf, sizeof output->leaf, "%s", slash ? slash + 1 : path);
    if (!output->leaf[0])
        errno = ENOENT;
    return output->leaf[0];
}

/* Links in /proc, such as the one behind /dev/stdout, name open files and not places. */
static bool is_in_proc(const struct output *output)
{
    struct statfs system;
    return fstatfs(output->folder, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

/* Follows symbolic links, to a file that need not exist. */
static bool find_place(struct output *output, const char *path)
{
    if (!step_to(output, path))
        return false;
    for (int links = 0; links < MAX_LINKS; links++) {
        char target[PATH_MAX] = "";
        if (is_in_proc(output))
            return true;
        if (readlinkat(output->folder, output->leaf, target, sizeof target - 1) < 0)
            return errno == EINVAL || errno == ENOENT;
        if (!step_to(output, target))
            return false;
    }
    errno = ELOOP;
    return false;
}

static void name_temporary(char name[TEMPORARY_NAME_BYTES], unsigned attempt)
{
    snprintf(name, TEMPORARY_NAME_BYTES, ".tracepipe-%ld-%u", (long)getpid(), attempt);
}

static int create_temporary(int folder, char name[TEMPORARY_NAME_BYTES])
{
    for (unsigned attempt = 0;; attempt++) {
        name_temporary(name, attempt);
        const int fd = openat(folder, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
        if (fd >= 0 || errno != EEXIST)
            return fd;
    }
}

static int create_nameless(int folder)
{
    int fd = openat(folder, ".", O_RDWR | O_TMPFILE | O_CLOEXEC, DEFFILEMODE);
    if (fd >= 0)
        return fd;
    char name[TEMPORARY_NAME_BYTES];
    fd = create_temporary(folder, name);
    if (fd >= 0)
        unlinkat(folder, name, 0);
    return fd;
}

static int open_path(struct output *output, const char *path)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (!exists && errno != ENOENT)
        return -1;
    if (exists && !S_ISREG(status.st_mode))
        return open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
    if ((exists && access(path, W_OK) != 0) || !find_place(output, path))
        return -1;
    if (is_in_proc(output)) {
        close(output->folder);
        output->folder = -1;
        return open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    }
    const int fd = create_nameless(output->folder);
    if (fd >= 0 && exists)
        fchmod(fd, status.st_mode & ACCESSPERMS);
    return fd;
}

struct output *output_open(const char *path, struct tp_error *error)
{
    struct output *output = alloc_zeroed(1, sizeof *output);
    output->name = alloc_string(is_standard(path) ? "standard output" : path);
    output->folder = -1;
    output->fd = is_standard(path) ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                                   : open_path(output, path);
    if (output->fd >= 0)
        return output;
    error_set(error, "cannot write %s: %s", output->name, strerror(errno));
    output_discard(output);
    return NULL;
}

const char *output_name(const struct output *output)
{
    return output->name;
}

int output_fd(const struct output *output)
{
    return output->fd;
}

/* A plain stream remembers that a write failed but not why. */
static ssize_t write_for_stream(void *cookie, const char *bytes, size_t size)
{
    struct output *output = cookie;
    size_t done = 0;
    while (done < size && !output->failure) {
        const ssize_t wrote = TEMP_FAILURE_RETRY(write(output->fd, bytes + done, size - done));
        if (wrote < 0)
            output->failure = errno;
        else
            done += (size_t)wrote;
    }
    return (ssize_t)done;
}

FILE *output_stream(struct output *output)
{
    if (output->stream)
        return output->stream;
    output->stream = fopencookie(output, "w", (cookie_io_functions_t){.write = write_for_stream});
    if (!output->stream)
        fail("out of memory");
    setvbuf(output->stream, output->stream_buffer, _IOFBF, sizeof output->stream_buffer);
    return output->stream;
}

static bool link_temporary(const struct output *output, char name[TEMPORARY_NAME_BYTES])
{
    char source[TEMPORARY_NAME_BYTES];
    snprintf(source, sizeof source, "/proc/self/fd/%d", output->fd);
    for (unsigned attempt = 0;; attempt++) {
        name_temporary(name, attempt);
        if (linkat(AT_FDCWD, source, output->folder, name, AT_SYMLINK_FOLLOW) == 0)
            return true;
        if (errno != EEXIST)
            return false;
    }
}

/* The functions below return 0 or an errno. */
static int copy_file(int from, int to)
{
    struct stat status;
    if (fstat(from, &status) != 0)
        return errno;
    fchmod(to, status.st_mode & ACCESSPERMS);
    for (off_t done = 0; done < status.st_size;) {
        const ssize_t sent = TEMP_FAILURE_RETRY(sendfile(to, from, &done, INT_MAX / 2));
        if (sent <= 0)
            return sent < 0 ? errno : EIO;
    }
    return 0;
}

static int put_in_place(const struct output *output)
{
    char name[TEMPORARY_NAME_BYTES];
    int failure = 0;
    if (!link_temporary(output, name)) {
        const int copy = create_temporary(output->folder, name);
        if (copy < 0)
            return errno;
        failure = copy_file(output->fd, copy);
        if (close(copy) != 0 && !failure)
            failure = errno;
    }
    if (!failure && renameat(output->folder, name, output->folder, output->leaf) != 0)
        failure = errno;
    if (failure)
        unlinkat(output->folder, name, 0);
    return failure;
}

/* A network file system may report a full disk only when a descriptor is closed. */
static int settle(int fd)
{
    const int copy = dup(fd);
    return copy >= 0 && close(copy) != 0 ? errno : 0;
}

bool output_commit(struct output *output, struct tp_error *error)
{
    if (output->stream)
        fflush(output->stream);
    int failure = output->failure ? output->failure : settle(output->fd);
    if (!failure && output->folder >= 0)
        failure = put_in_place(output);
    if (failure)
        error_set(error, "cannot write %s: %s", output->name, strerror(failure));
    output_discard(output);
    return !failure;
}

void output_discard(struct output *output)
{
    if (!output)
        return;
    if (output->stream)
        fclose(output->stream);
    if (output->fd >= 0)
        close(output->fd);
    if (output->folder >= 0)
        close(output->folder);
    free(output->name);
    free(output);
}

bool output_is_same_file(const char *path, const char *other)
{
    struct stat a, b;
    if (!other || stat(path, &a) != 0 || stat(other, &b) != 0)
        return other && strcmp(path, other) == 0;
    return S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}
