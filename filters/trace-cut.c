/* trace-cut(1): writes part of a trace, or copies it without some annotations. */
#include "lib/analysis/cut/cut.h"
#include "lib/base/alloc.h"
#include "lib/base/number.h"
#include "lib/base/words.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MAX_ZSTD_LEVEL = 19 };

enum drop { DROP_MISSES, DROP_COSTS, DROP_VALUES, DROP_ALL };

static const char *const drop_names[] = {"misses", "costs", "values", "all", NULL};

static uint64_t skip, count, level;
static struct text_list threads, regions, dropped;
static bool any_region;

static const struct command command = {
    .name = "trace-cut",
    .operands = "[TRACE]",
    .purpose = "Write part of a trace as a complete trace, or make an archive smaller.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT,
    .options =
        (const struct option_row[]){
            {"skip", 0, "N", "leave out the first N instructions", .count = &skip},
            {"count", 0, "N", "keep N instructions", .count = &count, .least = 1},
            {"thread", 0, "N", "keep only this thread; may be repeated", .list = &threads},
            {"region", 0, "N", "keep only this marked region; may be repeated", .list = &regions},
            {"regions", 0, NULL, "keep only the marked regions", .flag = &any_region},
            {"drop", 0, "WHAT", "remove misses, costs, values or all; may be repeated",
             .list = &dropped},
            {"level", 0, "N", "compress at zstd level N, from 1 to 19 (3 for files)",
             .count = &level, .least = 1, .most = MAX_ZSTD_LEVEL},
            {0},
        },
};

static struct numbers read_numbers(const char *option, struct text_list *words)
{
    const struct numbers numbers = {alloc_zeroed(words->count, sizeof(uint64_t)), words->count};
    struct tp_error error;
    for (size_t i = 0; i < words->count; i++)
        if (!number_parse(words->items[i], NUMBER_COUNT, 0, 0, &numbers.items[i], &error))
            fail_usage("%s cannot be '%s': %s", option, words->items[i], error.message);
    free(words->items);
    return numbers;
}

static struct dropped_columns read_drops(void)
{
    struct dropped_columns drops = {0};
    struct tp_error error;
    for (size_t i = 0; i < dropped.count; i++) {
        unsigned drop = 0;
        if (!word_choose(dropped.items[i], drop_names, &drop, &error))
            fail_usage("--drop cannot be '%s': %s", dropped.items[i], error.message);
        drops.misses |= drop == DROP_MISSES || drop == DROP_ALL;
        drops.costs |= drop == DROP_COSTS || drop == DROP_ALL;
        drops.values |= drop == DROP_VALUES || drop == DROP_ALL;
        drops.others |= drop == DROP_ALL;
    }
    free(dropped.items);
    return drops;
}

static void copy_whole(struct stage *stage, struct dropped_columns drops,
                       const struct tp_writer_options *options)
{
    columns_unclaim(stage, drops);
    stage_open_output_with(stage, stage_code(stage), options);
    for (struct tp_batch batch; stage_read(stage, &batch); stage_write(stage, &batch))
        columns_drop(&batch, drops);
    stats_count(stage_stats(stage), "instructions",
                tp_reader_progress(stage_reader(stage)).instructions, "the whole trace was kept");
}

static void check_range(const struct cut_selection *selection, struct cut_counts counts)
{
    const char *where = selection->threads.count && selection->in_regions
                            ? " in those threads and regions"
                        : selection->threads.count ? " in those threads"
                        : selection->in_regions    ? " in those regions"
                                                   : "";
    if (selection->in_regions && !counts.saw_region)
        fail("the trace marks no %sregion; see tracepipe-markers.h",
             selection->regions.count ? "such " : "");
    if (counts.eligible == 0)
        fail("the trace has no instructions%s; trace-info lists what it has", where);
    if (counts.kept == 0)
        fail("--skip %" PRIu64 " leaves nothing: the trace has %" PRIu64 " instructions%s", skip,
             counts.eligible, where);
    if (counts.kept < count)
        fail("--count %" PRIu64 " goes past the end: the trace has %" PRIu64
             " instructions%s, so at most %" PRIu64 " can be kept",
             count, counts.eligible, where, counts.kept);
}

static void cut(struct stage *stage, const struct cut_selection *selection,
                struct dropped_columns drops, const struct tp_writer_options *options,
                struct tp_code *code)
{
    if (header_has_sample(stage_header(stage))) {
        cut_warn(stage, "part of a sample has no weights, and gives no estimates");
        sample_to_header(stage_header(stage), NULL);
    }
    const struct cut_counts counts = cut_write(stage, selection, drops, options, code);
    check_range(selection, counts);
    stats_count(stage_stats(stage), "input.instructions", counts.input, "before the cut");
    stats_part(stage_stats(stage), "instructions", counts.kept, counts.input, "kept");
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    const struct range range = {skip,
                                count && count < UINT64_MAX - skip ? skip + count : UINT64_MAX};
    const struct cut_selection selection = {
        .threads = read_numbers("--thread", &threads),
        .regions = read_numbers("--region", &regions),
        .in_regions = any_region || regions.count,
        .ranges = &range,
        .range_count = 1,
    };
    if (any_region && regions.count)
        fail_usage("--region and --regions cannot go together");
    const struct dropped_columns drops = read_drops();
    const struct tp_writer_options options = {level ? TP_COMPRESS_ALWAYS : TP_COMPRESS_FILES,
                                              (int)level, 0};
    stage_open_input(stage, 0);
    struct tp_code *code = tp_code_new();
    if (skip || count || threads.count || selection.in_regions)
        cut(stage, &selection, drops, &options, code);
    else
        copy_whole(stage, drops, &options);
    stage_finish(stage);
    tp_code_free(code);
    free(selection.threads.items);
    free(selection.regions.items);
    return EXIT_OK;
}
