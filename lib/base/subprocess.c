/* Finds, starts and waits for other programs. */
#include "lib/base/subprocess.h"

#include "lib/base/alloc.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LONGEST_CAPTURE = 1 << 22 };

void strings_take(struct strings *list, char *text)
{
    RESERVE(list->items, list->capacity, list->count + 2);
    list->items[list->count++] = text;
}

void strings_add(struct strings *list, const char *text)
{
    strings_take(list, alloc_string(text));
}

void strings_free(struct strings *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (struct strings){0};
}

char *subprocess_own_path(void)
{
    char path[PATH_MAX] = "";
    return alloc_string(
        readlink("/proc/self/exe", path, sizeof path - 1) > 0 ? path : program_invocation_name);
}

/* Returns `path` if it is an executable file. Otherwise frees it and returns NULL. */
static char *if_program(char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0)
        return path;
    free(path);
    return NULL;
}

char *subprocess_find(const char *name)
{
    if (strchr(name, '/'))
        return if_program(alloc_string(name));
    const char *search = getenv("PATH");
    char *folders = alloc_string(search ? search : "/usr/bin:/bin"), *found = NULL;
    for (char *rest = folders; rest && !found;) {
        const char *folder = strsep(&rest, ":");
        found = if_program(alloc_printf("%s/%s", *folder ? folder : ".", name));
    }
    free(folders);
    if (!found) {
        char *own = subprocess_own_path();
        found = if_program(alloc_printf("%.*s%s", (int)(basename(own) - own), own, name));
        free(own);
    }
    return found;
}

pid_t subprocess_start(const char *path, char *const *argv, struct streams streams,
                       struct tp_error *error)
{
    const int sources[] = {streams.input, streams.output, streams.errors};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (sources[fd] == NO_STREAM)
            posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
        else
            posix_spawn_file_actions_adddup2(&actions, sources[fd], fd);
    }
    pid_t process = -1;
    const int failure = posix_spawn(&process, path, &actions, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (failure)
        error_set(error, "cannot run %s: %s", path, strerror(failure));
    return failure ? -1 : process;
}

int subprocess_wait(pid_t process)
{
    int status = W_EXITCODE(EXIT_FAILURE, 0);
    while (waitpid(process, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

static char *read_text(int fd)
{
    char *text = NULL;
    size_t size = 0, capacity = 0;
    for (bool more = true; more && size < LONGEST_CAPTURE;) {
        RESERVE(text, capacity, size + BUFSIZ + 1);
        const ssize_t got = read(fd, text + size, BUFSIZ);
        more = got > 0 || (got < 0 && errno == EINTR);
        size += got > 0 ? (size_t)got : 0;
    }
    return text;
}

bool subprocess_capture(const char *path, char *const *argv, int errors, char **output)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        *output = alloc_string("");
        return false;
    }
    struct tp_error error;
    const pid_t process =
        subprocess_start(path, argv, (struct streams){NO_STREAM, ends[1], errors}, &error);
    close(ends[1]);
    *output = read_text(ends[0]);
    close(ends[0]);
    return process > 0 && subprocess_wait(process) == 0;
}
