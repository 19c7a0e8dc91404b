#include "lib/core/driver.h"
#include "lib/core/machine-memory.h"
#include "lib/filter/stage.h"

#include <inttypes.h>

static const char *core_name = "fast";
static bool memory_inside;

static const struct command command = {
    .name = "ooo-timer",
    .operands = "[TRACE]",
    .purpose = "Time a trace on an out-of-order core, and charge each cycle to an instruction.",
    .features =
        COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_MACHINE | COMMAND_WARMUP | COMMAND_INTERVAL,
    .default_machine = "mase",
    .options =
        (const struct option_row[]){
            {"core", 0, "KIND", "fast (the default), detailed, simple or simple-ix",
             .text = &core_name},
            {"memory", 0, NULL, "time the machine's caches, TLBs and DRAM inside the timer",
             .flag = &memory_inside},
            {0},
        },
};

static struct memory_system *choose_memory(struct stage *stage)
{
    if (!memory_inside)
        return tp_header_column_stage(stage_header(stage), TP_COLUMN_MISSES) == TP_NONE
                   ? perfect_memory_new()
                   : recorded_memory_new(stage_config(stage));
    struct timed_spec spec;
    struct tp_error error;
    if (!machine_timed_spec(&spec, stage_config(stage), &error))
        fail_usage("%s", error.message);
    spec.hierarchy.cores = 1;
    tp_header_claim_column(stage_header(stage), TP_COLUMN_MISSES);
    return timed_memory_new(&spec);
}

static void write_retired(struct stage *stage, struct driver *driver)
{
    for (const struct tp_batch *batch; (batch = driver_next_retired(driver));)
        stage_write(stage, batch);
}

static void run(struct stage *stage, struct driver *driver)
{
    struct tp_error error;
    for (struct tp_batch batch; stage_read(stage, &batch); write_retired(stage, driver))
        if (!driver_batch(driver, &batch, &error))
            fail("%s", error.message);
    if (!driver_finish(driver, &error))
        fail("%s", error.message);
    write_retired(stage, driver);
    if (!driver_ledger(driver)->warm)
        fail("--warmup %" PRIu64 " leaves nothing to count: the trace has %" PRIu64 " instructions",
             stage_options(stage)->warmup, driver_ledger(driver)->totals.instructions);
    driver_report(driver, stage_stats(stage));
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    struct tp_error error;
    const struct processor_kind *kind = processor_kind_named(core_name, &error);
    if (!kind)
        fail_usage("%s", error.message);
    stage_open_input(stage, TP_READ_ADDRESSES);

    struct core_spec spec;
    if (!core_spec_read(&spec, stage_config(stage), &error))
        fail_usage("%s", error.message);
    const struct processor_setup setup = {
        .spec = &spec,
        .config = stage_config(stage),
        .header = tp_reader_header(stage_reader(stage)),
        .code = stage_code(stage),
        .memory = choose_memory(stage),
        .warmup = stage_options(stage)->warmup,
        .annotate = stage_writes_stream(stage),
    };
    struct driver *driver = driver_new(kind, &setup, &error);
    if (!driver)
        fail_usage("%s", error.message);
    driver_watch(driver, stage_intervals(stage, driver_report_so_far, driver));
    tp_header_set_metrics(stage_header(stage), core_metrics, CORE_METRIC_COUNT);
    stage_open_output(stage, stage_code(stage));
    run(stage, driver);
    driver_free(driver);
    setup.memory->destroy(setup.memory);
    stage_finish(stage);
    return EXIT_OK;
}
