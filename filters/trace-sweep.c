/* trace-sweep(1): runs a pipeline over many traces and settings, and prints one table. */
#include "lib/analysis/sweep/dispatch.h"
#include "lib/analysis/sweep/table.h"
#include "lib/stage/stage.h"

#include <signal.h>
#include <stdlib.h>

static struct text_list variations, statistics;
static const char *results = "sweep-results", *task_file;
static struct dispatch_options scheduling;
static bool as_json;

static const struct option_row options[] = {
    {"vary", 0, "NAME=VALUE,...", "try each value for a key, or for {NAME} in the pipeline",
     .list = &variations},
    {"stats", 0, "NAME,...", "keep only these statistics", .list = &statistics},
    {"json", 0, NULL, "print JSON, which trace-report reads, instead of CSV", .flag = &as_json},
    {"results", 0, "DIR", "keep each point's result here, to resume (sweep-results)",
     .text = &results, .unrecorded = true},
    {"jobs", 'j', "N", "run at most N points at once", .count = &scheduling.jobs, .least = 1,
     .most = MAX_POINTS, .unrecorded = true},
    {"slurm", 0, NULL, "run as a Slurm job array instead of with GNU parallel",
     .flag = &scheduling.slurm, .unrecorded = true},
    {"slurm-option", 0, "OPTION", "give sbatch an option, such as --time=30",
     .list = &scheduling.slurm_options, .unrecorded = true},
    {"task", 0, "FILE", "run one point; this is what the scheduler calls", .text = &task_file},
    {0},
};

static const struct command command = {
    .name = "trace-sweep",
    .operands = "PIPELINE TRACE...",
    .purpose = "Run a pipeline on each trace with each combination of values, into one table.",
    .features = COMMAND_OUTPUT,
    .options = options,
};

static void check_options(void)
{
    if (!*results)
        fail_usage("--results needs the name of a directory");
    if (scheduling.slurm_options.count && !scheduling.slurm)
        fail_usage("--slurm-option needs --slurm");
    for (size_t i = 0; i < scheduling.slurm_options.count; i++)
        if (*scheduling.slurm_options.items[i] != '-')
            fail_usage("--slurm-option cannot be '%s': expected one word, such as --time=30",
                       scheduling.slurm_options.items[i]);
}

static _Noreturn void give_up(struct result_store *store, const struct tp_error *error,
                              int interruption)
{
    store_close(store);
    warn_user("%s", error->message);
    if (interruption)
        raise(interruption);
    exit(EXIT_BAD_INPUT);
}

static int sweep(struct stage *stage)
{
    check_options();
    const struct stage_options *given = stage_options(stage);
    struct tp_error error;
    struct sweep_plan plan;
    if (!sweep_plan_read(&plan, given->operands, given->operand_count, &variations, &error))
        fail_usage("%s", error.message);
    FILE *out = stage_open_text(stage, given->output);
    stage_begin(stage, NULL);
    const json_t *own = json_array_get(json_object_get(stage_header(stage), "stages"), 0);

    struct result_store store;
    int interruption = 0;
    if (!store_open(&store, results, &plan, &error) ||
        !dispatch(&store, &scheduling, &interruption, &error))
        give_up(&store, &error, interruption);
    struct sweep_table table = sweep_table_collect(&plan, &store, &statistics);
    if (!sweep_table_check(&table, &error))
        give_up(&store, &error, 0);
    if (as_json)
        sweep_table_print_json(&table, json_object_get(own, "argv"), out);
    else
        sweep_table_print_csv(&table, out);
    if (table.failures)
        warn_user("%zu of %zu points failed; the same command tries those again", table.failures,
                  plan.point_count);
    sweep_table_free(&table);
    store_close(&store);
    sweep_plan_free(&plan);
    return table.failures ? EXIT_BAD_INPUT : EXIT_OK;
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    stage_choose_outputs(stage, false, false);
    signal(SIGCHLD, SIG_DFL); /* if SIGCHLD is ignored, waitpid cannot return a child's status */
    struct tp_error error;
    if (task_file && !task_run_file(task_file, &error))
        fail("%s", error.message);
    const int status = task_file ? EXIT_OK : sweep(stage);
    stage_finish(stage);
    return status;
}
