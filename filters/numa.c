#include "formats/provenance.h"
#include "lib/analysis/cut/columns.h"
#include "lib/model/core/grouper/grouper.h"
#include "lib/model/numa/multiprocessor.h"
#include "lib/stage/stage.h"

#include <string.h>

static const char *core_name = "fast", *nodes, *feedback_path;
static uint64_t queue_memory = 24 << 20;

static const struct command command = {
    .name = "numa",
    .operands = "[TRACE]",
    .purpose = "Time a trace's threads on a cache-coherent multiprocessor.",
    .features =
        COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_MACHINE | COMMAND_WARMUP | COMMAND_INTERVAL,
    .default_machine = "rsim",
    .default_keys = GROUPER_TABLES,
    .options =
        (const struct option_row[]){
            {"nodes", 0, "N", "from 1 to 256 (16)", .text = &nodes},
            {"core", 0, "KIND", "fast (the default), detailed, simple, simple-ix or grouper",
             .text = &core_name},
            {"feedback", 0, "FIFO", "pace the sparc-emu that reads FIFO", .text = &feedback_path,
             .unrecorded = true},
            {"queue-memory", 0, "SIZE", "for threads that lag; the rest goes to a file (24M)",
             .size = &queue_memory, .unrecorded = true},
            {0},
        },
};

struct stage_port {
    struct batch_port port;
    struct stage *stage;
};

static bool read_batch(struct batch_port *port, struct tp_batch *batch)
{
    return stage_read(((struct stage_port *)port)->stage, batch);
}

static void write_batch(struct batch_port *port, const struct tp_batch *batch)
{
    stage_write(((struct stage_port *)port)->stage, batch);
}

static const struct processor_kind *choose_core(void)
{
    struct tp_error error;
    if (strcmp(core_name, processor_grouper.name) == 0)
        return &processor_grouper;
    const struct processor_kind *kind = processor_kind_named(core_name, &error);
    if (!kind)
        fail_usage("%s; or %s", error.message, processor_grouper.name);
    return kind;
}

static void run(struct stage *stage, const struct multiprocessor_setup *setup)
{
    struct tp_error error;
    struct multiprocessor *machine = multiprocessor_new(setup, &error);
    if (!machine)
        fail_usage("%s", error.message);
    struct intervals *intervals = stage_intervals(stage, multiprocessor_report, machine);
    /* The first instructions to retire are not the first in the stream. */
    json_object_del(header_last_stage(stage_header(stage)), "warmup");
    columns_unclaim(stage, (struct dropped_columns){.values = true});
    tp_header_claim_column(stage_header(stage), TP_COLUMN_MISSES);
    tp_header_set_metrics(stage_header(stage), core_metrics, CORE_METRIC_COUNT);
    stage_open_output(stage, stage_code(stage));
    if (!multiprocessor_run(machine, stage_open_feedback(stage, feedback_path), intervals, &error))
        fail("%s", error.message);
    if (!multiprocessor_is_warm(machine))
        stage_refuse_warmup(stage);
    multiprocessor_report(machine, stage_stats(stage));
    multiprocessor_free(machine);
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    const struct processor_kind *kind = choose_core();
    if (nodes)
        stage_set(stage, "numa.nodes", nodes, "--nodes");
    stage_open_input(stage, TP_READ_ADDRESSES);
    if (header_has_sample(stage_header(stage)))
        fail("a sample leaves out the threads' synchronisation; give numa the whole trace");

    struct tp_error error;
    struct numa_spec spec;
    struct core_spec core;
    if (!numa_spec_read(&spec, stage_config(stage), &error) ||
        !core_spec_read(&core, stage_config(stage), &error))
        fail_usage("%s", error.message);
    struct stage_port port = {{read_batch, write_batch}, stage};
    const struct multiprocessor_setup setup = {
        .spec = &spec,
        .kind = kind,
        .core = {.spec = &core,
                 .config = stage_config(stage),
                 .header = tp_reader_header(stage_reader(stage)),
                 .code = stage_code(stage),
                 .warmup = stage_options(stage)->warmup,
                 .annotate = stage_writes_stream(stage)},
        .port = &port.port,
        .queue_memory = queue_memory,
    };
    run(stage, &setup);
    stage_finish(stage);
    return EXIT_OK;
}
