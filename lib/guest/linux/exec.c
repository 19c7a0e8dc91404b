/* Implements execve, including scripts that start with "#!". */
#include "lib/base/alloc.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/loader.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_ARGUMENT_BYTES = 2 << 20, SCRIPT_LINE = 256, MAX_SCRIPT_DEPTH = 4 };

static void set_names(struct guest_thread *thread, const struct launch *launch)
{
    struct process *process = thread->process;
    snprintf(thread->name, sizeof thread->name, "%s", basename(launch->path));
    free(process->program);
    process->program = alloc_string(launch->resolved->name);
    free(process->command_line);
    process->command_line_size = 0;
    for (size_t i = 0; i < launch->arguments->count; i++)
        process->command_line_size += strlen(launch->arguments->items[i]) + 1;
    char *end = process->command_line = alloc_zeroed(process->command_line_size, 1);
    for (size_t i = 0; i < launch->arguments->count; i++)
        end = stpcpy(end, launch->arguments->items[i]) + 1;
}

static void replace_program(struct guest_thread *thread, const struct launch *launch)
{
    struct process *process = thread->process;
    for (struct guest_thread *other = TAILQ_FIRST(&process->threads), *next; other; other = next) {
        next = TAILQ_NEXT(other, sibling);
        if (other != thread)
            thread_end(other, 0, 0);
    }
    futex_leave(thread);
    descriptors_close(process, true);
    process_release_parent(process);
    timers_delete_created(process);
    for (int signal = 1; signal <= GUEST_SIGNAL_COUNT; signal++) {
        const bool ignored = process->actions[signal].handler == HANDLER_IGNORE;
        process->actions[signal] =
            (struct signal_action){.handler = ignored ? HANDLER_IGNORE : HANDLER_DEFAULT};
    }
    thread->tid = process->pid;
    thread->signal_stack = (struct signal_stack){0};
    set_names(thread, launch);
    const uint64_t instructions = thread->cpu.instructions;
    thread->cpu = launch->cpu;
    thread->cpu.instructions = instructions;
    memory_assign(process, launch->memory);
    event_new_space(thread, NULL);
}

/* The first program needs no permission to execute, as archives and copies often lose it. */
static int open_program(const struct process *process, const struct resolved_path *resolved)
{
    if (resolved->kind != RESOLVED_HOST && resolved->kind != RESOLVED_OPEN_FILE)
        return -EACCES;
    struct stat status;
    if (process->memory &&
        (stat(resolved->host, &status) != 0 || access(resolved->host, X_OK) != 0))
        return -errno;
    if (process->memory && !S_ISREG(status.st_mode))
        return -EACCES;
    return (int)host_result(open(resolved->host, O_RDONLY | O_NONBLOCK | O_CLOEXEC));
}

/* If the file starts with "#!", gives the arguments for its interpreter, which point into `line`.
 */
static bool read_script_line(const struct launch *launch, char line[SCRIPT_LINE],
                             struct text_list *arguments)
{
    const ssize_t size = pread(launch->fd, line, SCRIPT_LINE - 1, 0);
    if (size < 2 || line[0] != '#' || line[1] != '!')
        return false;
    line[size] = 0;
    char *end = line + strcspn(line, "\n");
    while (end[-1] == ' ' || end[-1] == '\t')
        end--;
    *end = 0;
    char *interpreter = line + 2 + strspn(line + 2, " \t");
    char *after = interpreter + strcspn(interpreter, " \t");
    const char *option = after + strspn(after, " \t");
    text_list_add(arguments, interpreter);
    if (*option)
        text_list_add(arguments, option);
    *after = 0;
    text_list_add(arguments, launch->path);
    for (size_t i = 1; i < launch->arguments->count; i++)
        text_list_add(arguments, launch->arguments->items[i]);
    return true;
}

static int launch_file(struct guest_thread *thread, const char *directory, struct launch launch,
                       unsigned depth, struct tp_error *error)
{
    struct process *process = thread->process;
    struct resolved_path resolved;
    int result = depth > MAX_SCRIPT_DEPTH
                     ? -ELOOP
                     : path_resolve(process, directory, launch.path, true, &resolved);
    if (result < 0 || (result = launch.fd = open_program(process, &resolved)) < 0) {
        const bool is_hidden = result == -ENOENT && access(launch.path, F_OK) == 0;
        error_set(error, "%s: %s", launch.path,
                  is_hidden ? "the guest cannot see that part of the host; copy the file elsewhere"
                            : strerror(-result));
        return result;
    }
    launch.resolved = &resolved;
    char line[SCRIPT_LINE];
    struct text_list arguments = {0};
    if (read_script_line(&launch, line, &arguments)) {
        const struct launch interpreter = {arguments.items[0], .arguments = &arguments,
                                           .environment = launch.environment};
        result = launch_file(thread, process->directory, interpreter, depth + 1, error);
        if (result < 0)
            error_set(error, "%s: a script, run by %s", launch.path, error->message);
    } else if ((result = loader_load(process, &launch, error)) == 0) {
        replace_program(thread, &launch);
    }
    free(arguments.items);
    close(launch.fd);
    return result;
}

int process_exec(struct guest_thread *thread, const char *directory, const char *path,
                 const struct text_list *arguments, const struct text_list *environment,
                 struct tp_error *error)
{
    const struct launch launch = {path, .arguments = arguments, .environment = environment};
    return launch_file(thread, directory, launch, 0, error);
}

/* The texts go into `pool`, of which `used` bytes are taken. */
static int read_texts(const struct syscall_state *call, uint64_t address, char *pool, size_t *used,
                      struct text_list *texts)
{
    for (uint64_t pointer; address; address += call->word) {
        if (user_read_numbers(call->thread, address, call->word, &pointer, 1) < 0)
            return -EFAULT;
        if (!pointer)
            break;
        if (*used >= MAX_ARGUMENT_BYTES)
            return -E2BIG;
        char *text = pool + *used;
        const int result = user_read_text(call->thread, pointer, text, MAX_ARGUMENT_BYTES - *used);
        if (result < 0)
            return result == -ENAMETOOLONG ? -E2BIG : result;
        text_list_add(texts, text);
        *used += strlen(text) + 1 + call->word;
    }
    return 0;
}

static int exec_path(const struct syscall_state *call, const char *directory, const char *path)
{
    char *pool = alloc_zeroed(MAX_ARGUMENT_BYTES, 1);
    size_t used = 0;
    struct text_list arguments = {0}, environment = {0};
    struct tp_error error = {""};
    int result = read_texts(call, call->arguments[2], pool, &used, &arguments);
    if (result == 0)
        result = read_texts(call, call->arguments[3], pool, &used, &environment);
    if (arguments.count == 0)
        text_list_add(&arguments, "");
    if (result == 0)
        result = process_exec(call->thread, directory, path, &arguments, &environment, &error);
    /* The guest would not say why system() or popen() failed. */
    if (result == -ENOEXEC && !call->kernel->warned_of_exec) {
        warn_user("the guest cannot start %s", error.message);
        call->kernel->warned_of_exec = true;
    }
    free(arguments.items);
    free(environment.items);
    free(pool);
    return result;
}

int64_t sys_execveat(struct syscall_state *call)
{
    char path[PATH_MAX];
    int result = user_read_text(call->thread, call->arguments[1], path, sizeof path);
    if (result < 0 || call->kernel->spaces_made >= TP_MAX_THREADS)
        return result < 0 ? result : -EAGAIN;
    const char *directory = call->process->directory;
    if (path[0] != '/' && (int)call->arguments[0] != AT_FDCWD) {
        const struct file *file = file_argument(call, 0);
        if (!file)
            return -EBADF;
        if (!path[0] && call->arguments[4] & AT_EMPTY_PATH)
            snprintf(path, sizeof path, "/dev/fd/%d", (int)call->arguments[0]);
        else if (file->kind == FILE_DIRECTORY)
            directory = file->name;
        else
            return -ENOTDIR;
    }
    result = exec_path(call, directory, path);
    return result < 0 ? result : RESULT_REGISTERS_SET;
}
