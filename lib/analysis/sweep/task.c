/*
 * Saves, loads and runs tasks. A task file is a list of strings, each with a letter before it for
 * its kind and a NUL after it, so it can hold any path.
 */
#include "lib/analysis/sweep/task.h"

#include "lib/base/alloc.h"
#include "lib/base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum task_field { INPUT = 'i', RESULT = 'r', STAMP = 's', PROGRAM = 'p', ARGUMENT = 'a' };
enum { MESSAGE_TAIL = 4096 };

void task_free(struct task *task)
{
    for (size_t i = 0; i < task->step_count; i++) {
        free(task->steps[i].program);
        strings_free(&task->steps[i].argv);
    }
    strings_free(&task->stamps);
    free(task->input);
    free(task->result);
}

char *task_stamp(const char *path, const struct stat *status)
{
    return alloc_printf("%jd,%jd.%ld %s", (intmax_t)status->st_size,
                        (intmax_t)status->st_mtim.tv_sec, status->st_mtim.tv_nsec, path);
}

static void put_field(FILE *out, enum task_field field, const char *text)
{
    if (text)
        fprintf(out, "%c%s%c", field, text, '\0');
}

bool task_save(const struct task *task, const char *path, struct tp_error *error)
{
    FILE *out = fopen(path, "we");
    if (!out)
        return error_set(error, "cannot write %s: %s", path, strerror(errno));
    put_field(out, INPUT, task->input);
    for (size_t i = 0; i < task->stamps.count; i++)
        put_field(out, STAMP, task->stamps.items[i]);
    for (size_t i = 0; i < task->step_count; i++) {
        put_field(out, PROGRAM, task->steps[i].program);
        for (size_t k = 0; k < task->steps[i].argv.count; k++)
            put_field(out, ARGUMENT, task->steps[i].argv.items[k]);
    }
    put_field(out, RESULT, task->result);
    const bool written = !ferror(out);
    return (fclose(out) == 0 && written) ||
           error_set(error, "cannot write %s: %s", path, strerror(errno));
}

static bool take_field(struct task *task, const char *field)
{
    const char *text = field + 1;
    struct pipeline_step *last = task->step_count ? &task->steps[task->step_count - 1] : NULL;
    if (*field == INPUT && !task->input)
        task->input = alloc_string(text);
    else if (*field == STAMP && strchr(text, ' '))
        strings_add(&task->stamps, text);
    else if (*field == PROGRAM && task->step_count < MAX_STEPS && (!last || last->argv.count))
        task->steps[task->step_count++].program = alloc_string(text);
    else if (*field == ARGUMENT && last)
        strings_add(&last->argv, text);
    else if (*field == RESULT && last && last->argv.count)
        task->result = alloc_string(text);
    else
        return false;
    return true;
}

static bool load(struct task *task, const char *path, struct tp_error *error)
{
    FILE *in = fopen(path, "re");
    if (!in)
        return error_set(error, "cannot read %s: %s", path, strerror(errno));
    char *field = NULL;
    size_t capacity = 0;
    while (!task->result && getdelim(&field, &capacity, '\0', in) > 0 && !feof(in) &&
           take_field(task, field))
        continue;
    free(field);
    fclose(in);
    return task->result || error_set(error, "%s is not a task of a sweep", path);
}

static bool inputs_are_unchanged(const struct task *task, struct tp_error *error)
{
    for (size_t i = 0; i < task->stamps.count; i++) {
        const char *path = strchr(task->stamps.items[i], ' ') + 1;
        struct stat status;
        if (stat(path, &status) != 0)
            return error_set(error, "%s: %s", path, strerror(errno));
        char *stamp = task_stamp(path, &status);
        const bool same = !strcmp(stamp, task->stamps.items[i]);
        free(stamp);
        if (!same)
            return error_set(error, "%s changed during the sweep", path);
    }
    return true;
}

/*
 * Explains a step's failure with its last message that starts with its own name, or else with its
 * last line.
 */
static void describe_failure(const char *name, int status, FILE *messages, struct tp_error *error)
{
    if (WIFSIGNALED(status)) {
        error_set(error, "%s: killed by signal %d", name, WTERMSIG(status));
        return;
    }
    char tail[MESSAGE_TAIL + 1];
    if (fseek(messages, -MESSAGE_TAIL, SEEK_END) != 0)
        rewind(messages);
    tail[fread(tail, 1, MESSAGE_TAIL, messages)] = '\0';
    const char *own = NULL, *last = NULL;
    for (char *rest = tail; rest;) {
        const char *line = strsep(&rest, "\n");
        last = *line ? line : last;
        if (!strncmp(line, name, strlen(name)) && line[strlen(name)] == ':')
            own = line;
    }
    if (own)
        error_set(error, "%s", own);
    else
        error_set(error, "%s: exit status %d%s%s", name, WEXITSTATUS(status), last ? ": " : "",
                  last ? last : "");
}

struct child {
    pid_t process;
    FILE *messages;
};

/* Closes `input`. Returns how many steps started. */
static size_t start_steps(const struct task *task, int input, int output, struct child *children,
                          struct tp_error *error)
{
    size_t count = 0;
    for (; count < task->step_count; count++) {
        const bool is_last = count + 1 == task->step_count;
        int ends[2] = {NO_STREAM, output};
        FILE *messages = tmpfile();
        pid_t process = -1;
        if (messages && (is_last || pipe2(ends, O_CLOEXEC) == 0))
            process = subprocess_start(task->steps[count].program, task->steps[count].argv.items,
                                       (struct streams){input, ends[1], fileno(messages)}, error);
        else
            error_set(error, "cannot make a pipe or a temporary file: %s", strerror(errno));
        if (input != NO_STREAM)
            close(input);
        if (ends[1] != output)
            close(ends[1]);
        input = ends[0];
        if (process < 0) {
            if (messages)
                fclose(messages);
            break;
        }
        children[count] = (struct child){process, messages};
    }
    if (input != NO_STREAM)
        close(input);
    return count;
}

/* The first step to fail is the cause: later ones only see its stream end. */
static bool run_steps(const struct task *task, int output, struct tp_error *error)
{
    const int input = task->input ? open(task->input, O_RDONLY | O_CLOEXEC) : NO_STREAM;
    if (task->input && input < 0)
        return error_set(error, "%s: %s", task->input, strerror(errno));
    struct child children[MAX_STEPS];
    const size_t count = start_steps(task, input, output, children, error);
    bool good = count == task->step_count;
    for (size_t i = 0; i < count; i++) {
        const int status = subprocess_wait(children[i].process);
        const bool cut_off = WIFSIGNALED(status) && WTERMSIG(status) == SIGPIPE && i + 1 < count;
        if (good && status && !cut_off) {
            describe_failure(basename(task->steps[i].program), status, children[i].messages, error);
            good = false;
        }
        fclose(children[i].messages);
    }
    return good;
}

static bool write_whole(const char *path, const char *text, struct tp_error *error)
{
    struct output *output = output_open(path, error);
    if (!output)
        return false;
    fprintf(output_stream(output), "%s\n", text);
    return output_commit(output, error);
}

static bool keep_report(const struct task *task, FILE *printed, struct tp_error *error)
{
    rewind(printed);
    json_t *report = json_loadf(printed, 0, NULL);
    char *text = json_array_size(json_object_get(report, "stages"))
                     ? json_dumps(report, JSON_COMPACT)
                     : NULL;
    const bool good = text ? write_whole(task->result, text, error)
                           : error_set(error, "the last command printed no JSON report");
    free(text);
    json_decref(report);
    return good;
}

static bool run(const struct task *task, struct tp_error *error)
{
    FILE *printed = tmpfile();
    if (!printed)
        return error_set(error, "cannot make a temporary file: %s", strerror(errno));
    const bool good = inputs_are_unchanged(task, error) &&
                      run_steps(task, fileno(printed), error) &&
                      inputs_are_unchanged(task, error) && keep_report(task, printed, error);
    fclose(printed);
    return good;
}

static char *error_path(const char *path)
{
    return alloc_printf("%s.error", path);
}

bool task_run_file(const char *path, struct tp_error *error)
{
    struct task task = {0};
    struct tp_error failure;
    char *record = error_path(path);
    const bool loaded = load(&task, path, error);
    const bool good =
        loaded && (run(&task, &failure) || write_whole(record, failure.message, error));
    if (loaded)
        unlink(path);
    free(record);
    task_free(&task);
    return good;
}

char *task_error(const char *path)
{
    char *record = error_path(path);
    FILE *in = fopen(record, "re");
    free(record);
    if (!in)
        return NULL;
    struct tp_error error;
    const size_t size = fread(error.message, 1, sizeof error.message, in);
    fclose(in);
    return alloc_printf("%.*s", (int)(size ? size - 1 : 0), error.message);
}
