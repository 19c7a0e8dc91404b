/* ooo-timer(1): chooses a core and a memory system, and runs a trace through them. */
#include "lib/model/core/detailed/pipeview.h"
#include "lib/model/core/driver.h"
#include "lib/model/core/machine_memory.h"
#include "lib/stage/stage.h"

#include <inttypes.h>
#include <string.h>

static const char *core_name = "fast";
static bool memory_inside;
static const char *feedback_path;

enum { NO_PIPEVIEW = PIPEVIEW_O3PIPEVIEW + 1 };
static unsigned pipeview_format = NO_PIPEVIEW;
static uint64_t pipeview_skip, pipeview_count;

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
            {"feedback", 0, "FIFO", "send simulated time to the sparc-emu that reads FIFO",
             .text = &feedback_path, .unrecorded = true},
            {"picture", 0, "FORMAT", "draw the detailed core's pipeline on standard output",
             .choice = &pipeview_format,
             .choices = (const char *const[]){"text", "kanata", "o3pipeview", NULL},
             .unrecorded = true},
            {"picture-skip", 0, "N", "start the picture after N instructions",
             .count = &pipeview_skip, .unrecorded = true},
            {"picture-count", 0, "N", "draw N instructions (default 100)", .count = &pipeview_count,
             .least = 1, .most = PIPEVIEW_MAX_INSTRUCTIONS, .unrecorded = true},
            {0},
        },
};

static struct memory_system *choose_memory(struct stage *stage)
{
    if (!memory_inside) {
        stage_has_no_caches(stage, "set it on cache, or add --memory");
        return tp_header_column_stage(stage_header(stage), TP_COLUMN_MISSES) == TP_NONE
                   ? perfect_memory_new()
                   : recorded_memory_new(stage_config(stage));
    }
    struct timed_spec spec;
    struct tp_error error;
    if (!machine_timed_spec(&spec, stage_config(stage), &error))
        fail_usage("%s", error.message);
    spec.hierarchy.cores = 1;
    config_disregard(stage_config(stage), "cache.cores cache.private_levels",
                     "ooo-timer has one core");
    tp_header_claim_column(stage_header(stage), TP_COLUMN_MISSES);
    return timed_memory_new(&spec);
}

static struct pipeview *choose_pipeview(struct stage *stage, const struct processor_kind *kind)
{
    const struct stage_options *given = stage_options(stage);
    if (pipeview_format == NO_PIPEVIEW) {
        if (pipeview_skip != 0 || pipeview_count != 0)
            fail_usage("--picture-skip and --picture-count need --picture");
        return NULL;
    }
    if (kind != &processor_detailed)
        fail_usage("--picture needs --core detailed");
    if (given->summary || given->json || (given->output && strcmp(given->output, "-") == 0))
        fail_usage("--picture takes standard output; write the stream to a file with -o");
    stage_choose_outputs(stage, given->output != NULL, false);
    return pipeview_new(pipeview_skip, pipeview_count ? pipeview_count : 100);
}

static void write_retired(struct stage *stage, struct driver *driver)
{
    for (const struct tp_batch *batch; (batch = driver_next_retired(driver));)
        stage_write(stage, batch);
}

static void run(struct stage *stage, struct driver *driver)
{
    struct tp_error error;
    struct feedback *feedback = stage_open_feedback(stage, feedback_path);
    for (struct tp_batch batch; stage_read(stage, &batch); write_retired(stage, driver))
        if (!(feedback ? driver_paced_batch(driver, &batch, feedback, &error)
                       : driver_batch(driver, &batch, &error)))
            fail("%s", error.message);
    if (!driver_finish(driver, &error))
        fail("%s", error.message);
    write_retired(stage, driver);
    if (!driver_accounting(driver)->warm)
        stage_refuse_warmup(stage);
    driver_report(driver, stage_stats(stage));
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    struct tp_error error;
    const struct processor_kind *kind = processor_kind_named(core_name, &error);
    if (!kind)
        fail_usage("%s", error.message);
    struct pipeview *pipeview = choose_pipeview(stage, kind);
    stage_open_input(stage, TP_READ_ADDRESSES);
    stage_note_missing_subject(stage, "core", "the default keys; try -m mase or wide");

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
        .alone = true,
        .pipeview = pipeview,
    };
    struct driver *driver = driver_new(kind, &setup, &error);
    if (!driver)
        fail_usage("%s", error.message);
    driver_watch(driver, stage_intervals(stage, driver_report_so_far, driver));
    tp_header_set_metrics(stage_header(stage), core_metrics, CORE_METRIC_COUNT);
    stage_open_output(stage, stage_code(stage));
    run(stage, driver);
    if (pipeview && !pipeview_print(pipeview, pipeview_format, stage_open_text(stage, NULL)))
        fail("--picture-skip %" PRIu64 " leaves nothing to draw", pipeview_skip);
    pipeview_free(pipeview);
    driver_free(driver);
    setup.memory->destroy(setup.memory);
    stage_finish(stage);
    return EXIT_OK;
}
