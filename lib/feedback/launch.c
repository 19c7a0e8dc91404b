/* Makes a temporary FIFO, starts the commands of a pipeline, and waits for them. */
#include "lib/feedback/launch.h"

#include "lib/base/alloc.h"
#include "lib/base/subprocess.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STATUS_OF_SIGNAL = 128 };

struct command_pipeline {
    char *fifo;
    pid_t *children; /* zero once waited for */
    size_t count, capacity;
    sigset_t awaited, original_mask;
};

static size_t command_length(char *const *words)
{
    size_t length = 0;
    while (words[length] && strcmp(words[length], "--") != 0)
        length++;
    return length;
}

bool launch_is_pipeline(char *const *words)
{
    for (size_t commands = 1;; commands++) {
        const size_t length = command_length(words);
        if (length == 0 || !words[length])
            return length != 0 && commands > 1;
        words += length + 1;
    }
}

static bool start_command(struct command_pipeline *pipeline, char *const *words, int input,
                          int output, struct tp_error *error)
{
    static char option[] = "--feedback";
    const size_t length = command_length(words);
    char **argv = (char **)alloc_zeroed(length + 3, sizeof *argv);
    char **next = argv;
    *next++ = words[0];
    if (pipeline->count == 0 || !words[length]) {
        *next++ = option;
        *next++ = pipeline->fifo;
    }
    for (size_t i = 1; i < length; i++)
        *next++ = words[i];

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawnattr_setsigmask(&attributes, &pipeline->original_mask);
    RESERVE(pipeline->children, pipeline->capacity, pipeline->count + 1);
    char *path = subprocess_find(words[0]);
    const int failure = path ? posix_spawn(&pipeline->children[pipeline->count], path, &actions,
                                           &attributes, argv, environ)
                             : ENOENT;
    free(path);
    pipeline->count += failure == 0;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    free((void *)argv);
    return failure == 0 || error_set(error, "cannot run %s: %s", words[0], strerror(failure));
}

static bool start_all(struct command_pipeline *pipeline, char *const *words, struct tp_error *error)
{
    for (int input = STDIN_FILENO;; words += command_length(words) + 1) {
        const bool last = !words[command_length(words)];
        int ends[2] = {-1, STDOUT_FILENO};
        const bool started = last || pipe2(ends, O_CLOEXEC) == 0
                                 ? start_command(pipeline, words, input, ends[1], error)
                                 : error_set(error, "cannot make a pipe: %s", strerror(errno));
        if (input != STDIN_FILENO)
            close(input);
        if (ends[1] != STDOUT_FILENO)
            close(ends[1]);
        if (last || !started)
            return started;
        input = ends[0];
    }
}

static void signal_all(const struct command_pipeline *pipeline, int signal)
{
    for (size_t i = 0; i < pipeline->count; i++)
        if (pipeline->children[i])
            kill(pipeline->children[i], signal);
}

/*
 * Opens and closes the FIFO, so that an emulator still waiting for HELO sees that none will come.
 */
static void hang_up(const struct command_pipeline *pipeline)
{
    const int fd = open(pipeline->fifo, O_WRONLY | O_NONBLOCK);
    if (fd >= 0)
        close(fd);
}

static int wait_for_all(struct command_pipeline *pipeline)
{
    int result = 0;
    for (size_t i = pipeline->count; i-- > 0;) {
        int status = 0;
        while (waitpid(pipeline->children[i], &status, WNOHANG) == 0) {
            const int signal = sigwaitinfo(&pipeline->awaited, NULL);
            if (signal > 0 && signal != SIGCHLD)
                signal_all(pipeline, signal);
        }
        pipeline->children[i] = 0;
        hang_up(pipeline);
        if (result == 0)
            result = WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_OF_SIGNAL + WTERMSIG(status);
    }
    return result;
}

static int run(struct command_pipeline *pipeline, char *const *words, struct tp_error *error)
{
    if (mkfifo(pipeline->fifo, S_IRUSR | S_IWUSR) != 0) {
        error_set(error, "cannot make %s: %s", pipeline->fifo, strerror(errno));
        return -1;
    }
    const bool started = start_all(pipeline, words, error);
    if (!started)
        signal_all(pipeline, SIGTERM);
    const int status = wait_for_all(pipeline);
    unlink(pipeline->fifo);
    return started ? status : -1;
}

int launch_with_feedback(char *const *words, struct tp_error *error)
{
    static const int signals[] = {SIGCHLD, SIGHUP, SIGINT, SIGTERM};
    struct command_pipeline pipeline = {0};
    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&pipeline.awaited);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaddset(&pipeline.awaited, signals[i]);
    sigprocmask(SIG_BLOCK, &pipeline.awaited, &pipeline.original_mask);

    const char *parent = getenv("TMPDIR");
    char *folder = alloc_printf("%s/trace-feedback.XXXXXX", parent && *parent ? parent : "/tmp");
    int status = -1;
    if (mkdtemp(folder)) {
        pipeline.fifo = alloc_printf("%s/fifo", folder);
        status = run(&pipeline, words, error);
        rmdir(folder);
    } else {
        error_set(error, "cannot make %s: %s; set TMPDIR", folder, strerror(errno));
    }
    free(folder);
    free(pipeline.fifo);
    free(pipeline.children);
    return status;
}
