/* smt-merge(1): runs several traces on a multithreaded chip, or interleaves them without timing. */
#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/model/smt/interleave.h"
#include "lib/model/smt/merger.h"
#include "lib/stage/stage.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static const char *fetch, *cores, *contexts;
static unsigned stop_rule = STOP_ALL;
static uint64_t count = UINT64_MAX, turn;
static bool no_alone;

static const struct command command = {
    .name = "smt-merge",
    .operands = "[TRACE]...",
    .purpose = "Run several traces on a simultaneous multithreading core, and merge them.",
    .features =
        COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_MACHINE | COMMAND_WARMUP | COMMAND_INTERVAL,
    .default_machine = "smt",
    .options =
        (const struct option_row[]){
            {"fetch", 0, "POLICY",
             "the fetch policy: icount (the default), round-robin, brcount, misscount, stall or "
             "flush; icount.2.4 fetches up to 4 instructions from each of 2 threads per cycle",
             .text = &fetch},
            {"cores", 0, "N", "the number of cores, which share the outer caches (default 1)",
             .text = &cores},
            {"contexts", 0, "N", "the number of hardware threads on each core (default 8)",
             .text = &contexts},
            {"stop", 0, "RULE",
             "stop when all inputs have finished (the default), or when the first one has",
             .choice = &stop_rule, .choices = (const char *const[]){"all", "first", NULL}},
            {"count", 0, "N", "take only the first N instructions of each input", .count = &count,
             .least = 1},
            {"no-alone", 0, NULL,
             "do not also time each input alone, and so report no speed-ups or fairness",
             .flag = &no_alone},
            {"interleave", 0, "N",
             "merge without timing, taking N instructions from each input in turn", .count = &turn,
             .least = 1},
            {0},
        },
};

/* Parses --fetch, which is POLICY or POLICY.THREADS.EACH. */
static void set_fetch(struct stage *stage)
{
    char *copy = alloc_string(fetch), *rest = copy;
    stage_set(stage, "smt.fetch", strsep(&rest, "."), "--fetch");
    if (rest) {
        const char *threads = strsep(&rest, ".");
        if (!rest)
            fail_usage("--fetch cannot be '%s': expected POLICY or, say, icount.2.8", fetch);
        stage_set(stage, "smt.fetch_threads", threads, "--fetch");
        stage_set(stage, "smt.fetch_each", rest, "--fetch");
    }
    free(copy);
}

static void apply_options(struct stage *stage)
{
    const struct stage_options *given = stage_options(stage);
    if (turn && (fetch || cores || contexts || no_alone || given->warmup || given->interval ||
                 stage_has_machine_options(stage)))
        fail_usage("--interleave does no timing, so it takes only --stop, --count and the "
                   "options for output");
    if (given->operand_count > MAX_MERGE_INPUTS)
        fail_usage("%zu traces are too many; the most is %d", given->operand_count,
                   MAX_MERGE_INPUTS);
    if (fetch)
        set_fetch(stage);
    if (cores)
        stage_set(stage, "smt.cores", cores, "--cores");
    if (contexts)
        stage_set(stage, "smt.contexts", contexts, "--contexts");
}

static struct input_set *open_inputs(struct stage *stage)
{
    const struct stage_options *given = stage_options(stage);
    const char *const standard_input[] = {"-"};
    const uint32_t inputs = given->operand_count ? (uint32_t)given->operand_count : 1;
    for (uint32_t i = 0; i < inputs; i++)
        if (!given->operands[i] || strcmp(given->operands[i], "-") == 0)
            stage_expect_standard_input(stage);
    struct tp_error error;
    struct input_set *set =
        input_set_open(given->operand_count ? (const char *const *)given->operands : standard_input,
                       inputs, count, &error);
    if (!set)
        fail("%s", error.message);
    json_t *header = input_set_header(set);
    stage_begin(stage, header);
    json_decref(header);
    return set;
}

static void interleave(struct stage *stage, struct input_set *set)
{
    /* It has used no machine, so a later stage must not inherit one from it. */
    json_object_del(header_last_stage(stage_header(stage)), "machine");
    json_object_set_new(header_last_stage(stage_header(stage)), "config", json_object());
    stage_open_output(stage, set->code);

    struct interleaver interleaver = {
        .set = set, .length = turn, .stops_at_first = stop_rule == STOP_FIRST};
    struct tp_error error;
    struct tp_batch batch;
    enum tp_read_result result;
    while ((result = interleaver_next(&interleaver, &batch, &error)) == TP_READ_BATCH)
        stage_write(stage, &batch);
    if (result == TP_READ_FAILED)
        fail("%s", error.message);
    interleaver_report(&interleaver, stage_stats(stage));
    interleaver_free(&interleaver);
}

static void write_batch(void *stage, const struct tp_batch *batch)
{
    stage_write(stage, batch);
}

static void show_progress(void *stage, uint64_t instructions)
{
    if (!stage_writes_stream(stage))
        stage_progress(stage, instructions);
}

static void simulate(struct stage *stage, struct input_set *set)
{
    struct chip_spec spec;
    struct tp_error error;
    if (!chip_spec_read(&spec, stage_config(stage), &error))
        fail_usage("%s", error.message);
    struct merger *merger = merger_new(&(struct merger_setup){
        .spec = &spec,
        .set = set,
        .stop = stop_rule,
        .warmup = stage_options(stage)->warmup,
        .alone = !no_alone,
        .write = stage_writes_stream(stage) ? write_batch : NULL,
        .progress = show_progress,
        .owner = stage,
    });
    /*
     * The warm-up counts instructions as they retire, which is not their order in the stream, so a
     * later stage could not skip it.
     */
    json_object_del(header_last_stage(stage_header(stage)), "warmup");
    tp_header_claim_column(stage_header(stage), TP_COLUMN_MISSES);
    tp_header_set_metrics(stage_header(stage), core_metrics, CORE_METRIC_COUNT);
    stage_open_output(stage, set->code);
    if (!merger_run(merger, stage_intervals(stage, merger_report, merger), &error))
        fail("%s", error.message);
    merger_report(merger, stage_stats(stage));
    merger_free(merger);
}

int main(int argc, char **argv)
{
    /*
     * Fix the threshold, or malloc raises it and the buffers that each input outgrows stay
     * resident.
     */
    mallopt(M_MMAP_THRESHOLD, 128 << 10);
    struct stage *stage = stage_start(&command, argc, argv);
    apply_options(stage);
    struct input_set *set = open_inputs(stage);
    (turn ? interleave : simulate)(stage, set);
    struct tp_error error;
    if (!input_set_finish(set, stage_trailer(stage), &error))
        fail("%s", error.message);
    for (uint32_t index = 0; index < set->count; index++)
        stage_note_input(stage, index, set->inputs[index].reader, count);
    stage_finish(stage);
    input_set_close(set);
    return EXIT_OK;
}
