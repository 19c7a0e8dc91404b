/*
 * Runs a sweep's tasks through GNU parallel or Slurm. Both take a shell command. That command is a
 * constant and gets its paths from variables, so no path needs quoting.
 */
#include "lib/analysis/sweep/dispatch.h"

#include "lib/base/alloc.h"
#include "lib/base/output.h"
#include "lib/base/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MAX_ARRAY_TASKS = 1000, /* within Slurm's default MaxArraySize */
    TICK_MILLISECONDS = 50,
    TICKS_PER_SECOND = 1000 / TICK_MILLISECONDS,
    LONGEST_QUERY_TICKS = 30 * TICKS_PER_SECOND,
    MAX_FAILED_QUERIES = 20,
};

static char parallel_command[] = "exec \"$TRACE_SWEEP\" --task \"$TRACE_SWEEP_WORK\"/{}";

/* Its arguments are this program, the work folder, the size of the array and the task count. */
static const char slurm_script[] = "#!/bin/sh\n"
                                   "task=$SLURM_ARRAY_TASK_ID\n"
                                   "while [ \"$task\" -lt \"$4\" ]; do\n"
                                   "    [ ! -e \"$2/$task\" ] || \"$1\" --task \"$2/$task\"\n"
                                   "    task=$((task + $3))\n"
                                   "done";

static volatile sig_atomic_t caught;

static void catch_signal(int number)
{
    caught = number;
}

/* A signal that is ignored, as under nohup, stays so. */
static void handle_signals(void (*handler)(int))
{
    static const int signals[] = {SIGHUP, SIGINT, SIGTERM};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        if (signal(signals[i], handler) == SIG_IGN)
            signal(signals[i], SIG_IGN);
}

struct task_monitor {
    const struct result_store *store;
    struct progress progress;
    uint64_t ticks;
    size_t left;
};

static struct task_monitor monitor_start(const struct result_store *store)
{
    return (struct task_monitor){store, progress_start(), 0, store->task_count};
}

static void monitor_tick(struct task_monitor *monitor)
{
    poll(NULL, 0, TICK_MILLISECONDS);
    if (++monitor->ticks % TICKS_PER_SECOND)
        return;
    monitor->left = store_tasks_left(monitor->store);
    const size_t total = monitor->store->task_count, done = total - monitor->left;
    progress_show(&monitor->progress, done, "points", (double)done / (double)total);
}

/* Returns the path of a new file in the work folder, to be freed, or NULL. */
static char *write_work_file(const struct result_store *store, const char *name, const char *text,
                             size_t numbers, struct tp_error *error)
{
    char *path = alloc_printf("%s/%s", store->work, name);
    struct output *output = output_open(path, error);
    if (output && text)
        fprintf(output_stream(output), "%s\n", text);
    for (size_t i = 0; output && i < numbers; i++)
        fprintf(output_stream(output), "%zu\n", i);
    if (output && output_commit(output, error))
        return path;
    free(path);
    return NULL;
}

static pid_t start_parallel(const char *program, const struct result_store *store, uint64_t jobs,
                            struct tp_error *error)
{
    char *list = write_work_file(store, "tasks.list", NULL, store->task_count, error);
    if (!list)
        return -1;
    const int input = open(list, O_RDONLY | O_CLOEXEC);
    char *own = subprocess_own_path();
    char *limit = jobs ? alloc_printf("%" PRIu64, jobs) : alloc_string("100%");
    setenv("TRACE_SWEEP", own, true);
    setenv("TRACE_SWEEP_WORK", store->work, true);
    setenv("PARALLEL_SHELL", "/bin/sh", true);
    char *argv[] = {"parallel", "--plain", "--ungroup", "--jobs", limit, parallel_command, NULL};
    const pid_t process =
        subprocess_start(program, argv, (struct streams){input, NO_STREAM, STDERR_FILENO}, error);
    close(input);
    free(limit);
    free(own);
    free(list);
    return process;
}

/* The moreutils package has another program of this name. */
static bool is_gnu_parallel(const char *program)
{
    char *version = NULL;
    subprocess_capture(program, (char *[]){"parallel", "--plain", "--version", NULL}, NO_STREAM,
                       &version);
    const bool is_gnu = strstr(version, "GNU parallel");
    free(version);
    return is_gnu;
}

static bool run_locally(const struct result_store *store, uint64_t jobs, struct tp_error *error)
{
    static const char advice[] = "install it (Debian's package is parallel), or use --slurm";
    char *program = subprocess_find("parallel");
    if (!program)
        return error_set(error, "GNU parallel is not on PATH; %s", advice);
    const pid_t process = start_parallel(program, store, jobs, error);
    struct task_monitor monitor = monitor_start(store);
    int status = 0;
    while (process > 0 && waitpid(process, &status, WNOHANG) == 0) {
        if (caught) {
            kill(process, SIGTERM);
            subprocess_wait(process);
            break;
        }
        monitor_tick(&monitor);
    }
    progress_stop(&monitor.progress);
    bool good = process > 0;
    if (good && status && store_tasks_left(store) == store->task_count)
        good = is_gnu_parallel(program)
                   ? error_set(error, "GNU parallel failed before it had run any point")
                   : error_set(error, "%s is not GNU parallel; %s", program, advice);
    free(program);
    return good;
}

/*
 * Runs a Slurm command and returns whether it succeeded. `printed`, unless NULL, is set to whether
 * it wrote any output.
 */
static bool run_slurm_command(char *const *argv, bool *printed)
{
    char *program = subprocess_find(argv[0]), *output = NULL;
    const bool good = program && subprocess_capture(program, argv, STDERR_FILENO, &output);
    if (printed)
        *printed = output && *output;
    free(output);
    free(program);
    return good;
}

/* The user's options come after the defaults, and before those that the sweep relies on. */
static bool submit(const struct result_store *store, const struct dispatch_options *options,
                   struct tp_error *error)
{
    char *script = write_work_file(store, "job.sh", slurm_script, 0, error);
    if (!script)
        return false;
    const size_t size = store->task_count < MAX_ARRAY_TASKS ? store->task_count : MAX_ARRAY_TASKS;
    struct strings argv = {0};
    strings_add(&argv, "sbatch");
    strings_add(&argv, "--output=/dev/null");
    for (size_t i = 0; i < options->slurm_options.count; i++)
        strings_add(&argv, options->slurm_options.items[i]);
    strings_take(&argv, alloc_printf("--job-name=%s", basename(store->work)));
    strings_take(&argv, options->jobs
                            ? alloc_printf("--array=0-%zu%%%" PRIu64, size - 1, options->jobs)
                            : alloc_printf("--array=0-%zu", size - 1));
    strings_take(&argv, script);
    strings_take(&argv, subprocess_own_path());
    strings_add(&argv, store->work);
    strings_take(&argv, alloc_printf("%zu", size));
    strings_take(&argv, alloc_printf("%zu", store->task_count));
    const bool good = run_slurm_command(argv.items, NULL);
    strings_free(&argv);
    return good || error_set(error, "sbatch did not submit the job array");
}

/* The user's defaults for squeue and scancel could hide the job. */
static void forget_slurm_filters(void)
{
    for (size_t i = 0; environ[i]; i++) {
        if (strstr(environ[i], "SQUEUE_") != environ[i] &&
            strstr(environ[i], "SCANCEL_") != environ[i])
            continue;
        char *name = alloc_printf("%.*s", (int)strcspn(environ[i], "="), environ[i]);
        const char *before = environ[i];
        unsetenv(name);
        free(name);
        i -= environ[i] != before;
    }
}

/*
 * Waits for the job array. Progress is read from the work folder. Slurm's controller is asked, at
 * growing intervals, only whether the job still exists.
 */
static bool await_job(const struct result_store *store, char *by_name, struct tp_error *error)
{
    char *query[] = {"squeue", "--all", "--noheader", "--format=%i", by_name, NULL};
    struct task_monitor monitor = monitor_start(store);
    uint64_t next_query = TICKS_PER_SECOND;
    unsigned failures = 0;
    for (bool queued = true; queued && monitor.left && !caught && failures < MAX_FAILED_QUERIES;) {
        monitor_tick(&monitor);
        if (monitor.ticks < next_query)
            continue;
        next_query +=
            monitor.ticks / 2 < LONGEST_QUERY_TICKS ? monitor.ticks / 2 : LONGEST_QUERY_TICKS;
        failures = run_slurm_command(query, &queued) ? 0 : failures + 1;
        queued |= failures > 0;
    }
    progress_stop(&monitor.progress);
    return failures < MAX_FAILED_QUERIES || error_set(error, "squeue keeps failing");
}

static bool run_on_slurm(const struct result_store *store, const struct dispatch_options *options,
                         struct tp_error *error)
{
    static const char *const needed[] = {"sbatch", "squeue", "scancel"};
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        char *program = subprocess_find(needed[i]);
        if (!program)
            return error_set(error,
                             "--slurm needs %s, which is not on PATH; run this on a login "
                             "node (Debian's package is slurm-client)",
                             needed[i]);
        free(program);
    }
    forget_slurm_filters();
    char *by_name = alloc_printf("--name=%s", basename(store->work));
    const bool good = submit(store, options, error) && await_job(store, by_name, error);
    if (caught)
        run_slurm_command((char *[]){"scancel", by_name, NULL}, NULL);
    free(by_name);
    return good;
}

bool dispatch(const struct result_store *store, const struct dispatch_options *options,
              int *interruption, struct tp_error *error)
{
    handle_signals(catch_signal);
    const bool good =
        !store->task_count || (options->slurm ? run_on_slurm(store, options, error)
                                              : run_locally(store, options->jobs, error));
    handle_signals(SIG_DFL);
    *interruption = caught;
    if (*interruption)
        return error_set(error, "interrupted; the same command resumes from %s", store->folder);
    return good;
}
