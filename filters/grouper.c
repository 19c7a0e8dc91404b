/* grouper(1): times a SPARC trace on the UltraSPARC III Cu cycle counter. */
#include "lib/model/core/grouper/grouper.h"
#include "lib/model/core/recorded_memory.h"
#include "lib/stage/stage.h"

static void run(struct stage *stage, struct grouper *grouper, struct feedback *feedback)
{
    const bool annotate = stage_writes_stream(stage);
    struct tp_error error;
    for (struct tp_batch batch; stage_read(stage, &batch); stage_write(stage, &batch)) {
        const uint64_t before = grouper_clock(grouper, batch.thread);
        if (!grouper_time(grouper, stage_code(stage), &batch, annotate ? &batch.costs : NULL,
                          &error))
            fail("%s", error.message);
        grouper_annotate_misses(grouper, &batch);
        if (feedback)
            feedback_pace_own_cores(feedback, &batch,
                                    grouper_clock(grouper, batch.thread) - before);
    }
}

int main(int argc, char **argv)
{
    bool plain = false, memory = false;
    const char *feedback_path = NULL;
    const struct command command = {
        .name = "grouper",
        .operands = "[TRACE]",
        .purpose = "Count the cycles that an UltraSPARC III Cu takes to run a trace.",
        .features =
            COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_MACHINE | COMMAND_WARMUP | COMMAND_INTERVAL,
        .default_machine = "ultrasparc3cu",
        .default_keys = GROUPER_TABLES,
        .options =
            (const struct option_row[]){
                {"memory", 0, NULL,
                 "simulate the caches, TLBs and DRAM here, so that misses contend and "
                 "prefetches take time",
                 .flag = &memory},
                {"feedback", 0, "FIFO", "send simulated time to the sparc-emu that reads FIFO",
                 .text = &feedback_path, .unrecorded = true},
                {"no-memo",
                 .help = "time every block anew, which is slower and gives the same result",
                 .flag = &plain, .unrecorded = true},
                {0},
            },
    };
    struct stage *stage = stage_start(&command, argc, argv);
    if (feedback_path && stage_options(stage)->warmup)
        fail_usage("--feedback does not go with --warmup, in which no cycles are counted");
    stage_open_input(stage, 0);
    stage_note_missing_subject(stage, "pipeline", "the UltraSPARC III Cu's");
    if (!memory)
        stage_has_no_caches(stage, "set it on a cache before this one, or add --memory");

    const bool recorded =
        !memory && tp_header_column_stage(stage_header(stage), TP_COLUMN_MISSES) != TP_NONE;
    struct tp_error error;
    const struct grouper_options options = {stage_options(stage)->warmup,
                                            plain ? GROUPER_PLAIN : GROUPER_MEMOISED, memory};
    struct grouper *grouper = grouper_new(stage_config(stage), options, &error);
    if (!grouper)
        fail_usage("%s", error.message);
    if (!grouper_join_stream(grouper, stage_header(stage), &error))
        fail("%s", error.message);
    grouper_watch(grouper, stage_intervals(stage, grouper_report_so_far, grouper));
    if (grouper_needs_addresses(grouper))
        stage_set_read_flags(stage, TP_READ_ADDRESSES);

    stage_open_output(stage, stage_code(stage));
    run(stage, grouper, stage_open_feedback(stage, feedback_path));
    if (!grouper_is_warm(grouper))
        stage_refuse_warmup(stage);
    grouper_report(grouper, stage_stats(stage));
    if (recorded)
        recorded_misses_note(stage_config(stage), stage_stats(stage));
    grouper_free(grouper);
    stage_finish(stage);
    return EXIT_OK;
}
