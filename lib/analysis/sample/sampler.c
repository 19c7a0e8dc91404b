/*
 * Runs trace-sample: chooses or reads the simulation points, cuts them out of the trace, and
 * reports on the sample.
 */
#include "lib/analysis/sample/sampler.h"

#include "lib/base/alloc.h"
#include "lib/base/output.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum export_file { EXPORT_BB, EXPORT_SIMPOINTS, EXPORT_WEIGHTS, EXPORT_COUNT };

struct sampler {
    const struct sampler_options *options;
    struct stats *stats;
    struct partition partition;
    struct simpoints simpoints;
    struct output *exports[EXPORT_COUNT]; /* each may be NULL */
};

static struct tp_reader *open_again(const char *path)
{
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(path, 0, &error);
    if (!reader)
        fail("%s", error.message);
    return reader;
}

static uint64_t instructions_in(const char *path)
{
    struct tp_reader *reader = open_again(path);
    struct tp_error error;
    struct tp_batch batch;
    tp_reader_seek(reader, UINT64_MAX, &error);
    while (tp_reader_next(reader, &batch, &error) == TP_READ_BATCH)
        continue;
    if (!tp_reader_trailer(reader))
        fail("%s", error.message);
    const uint64_t instructions = tp_reader_progress(reader).instructions;
    tp_reader_close(reader);
    return instructions;
}

static struct partition divide(const struct sampler_options *options)
{
    const uint64_t instructions = instructions_in(options->path);
    const uint64_t length = options->length ? options->length : default_length(instructions);
    if (instructions == 0)
        fail("the trace has no instructions to sample");
    if (length > instructions)
        fail("--interval %" PRIu64 " is too long: the trace has %" PRIu64 " instructions", length,
             instructions);
    if (!options->files.simpoints && (instructions - 1) / length >= MAX_VECTORS)
        fail("--interval %" PRIu64 " makes over %d intervals; give at least %" PRIu64, length,
             MAX_VECTORS, (instructions - 1) / MAX_VECTORS + 1);
    return (struct partition){instructions, length};
}

static void open_exports(struct sampler *sampler)
{
    static const char *const endings[EXPORT_COUNT] = {"bb", "simpoints", "weights"};
    const struct sampler_options *options = sampler->options;
    for (enum export_file file = 0; options->export_stem && file < EXPORT_COUNT; file++) {
        if (file == EXPORT_BB && (options->bb || options->files.simpoints))
            continue;
        char *path = alloc_printf("%s.%s", options->export_stem, endings[file]);
        struct tp_error error;
        sampler->exports[file] = output_open(path, &error);
        if (!sampler->exports[file])
            fail("%s", error.message);
        free(path);
    }
}

static void finish_exports(struct sampler *sampler)
{
    if (!sampler->options->export_stem)
        return;
    print_simpoints(output_stream(sampler->exports[EXPORT_SIMPOINTS]), &sampler->simpoints);
    print_weights(output_stream(sampler->exports[EXPORT_WEIGHTS]), &sampler->simpoints);
    struct tp_error error;
    for (enum export_file file = 0; file < EXPORT_COUNT; file++)
        if (sampler->exports[file] && !output_commit(sampler->exports[file], &error))
            fail("%s", error.message);
}

static bool make_vectors(struct sampler *sampler, struct vectors *vectors, struct tp_error *error)
{
    struct tp_reader *reader = open_again(sampler->options->path);
    struct output *bb = sampler->exports[EXPORT_BB];
    const bool whole = vectors_from_trace(vectors, reader, sampler->partition.length,
                                          bb ? output_stream(bb) : NULL, error);
    tp_reader_close(reader);
    return whole;
}

static void choose_simpoints(struct sampler *sampler)
{
    const struct sampler_options *options = sampler->options;
    struct vectors vectors = {.seed = options->seed};
    struct tp_error error;
    if (!(options->bb ? read_bb(options->bb, sampler->partition, &vectors, &error)
                      : make_vectors(sampler, &vectors, &error)))
        fail("%s", error.message);
    simpoints_choose(&sampler->simpoints, &vectors, sampler->partition,
                     (uint32_t)options->max_clusters);
    free(vectors.points);
}

static void load_simpoints(struct sampler *sampler, struct stage *stage)
{
    const double rounding = 0.01;
    struct tp_error error;
    if (!read_simpoints(sampler->options->files, sampler->partition, &sampler->simpoints, &error))
        fail("%s", error.message);
    const double sum = simpoints_normalise(&sampler->simpoints);
    if (fabs(sum - 1) <= rounding)
        return;
    char *note = alloc_printf("the weights add up to %.3g, and were scaled to add up to 1", sum);
    cut_warn(stage, note);
    free(note);
}

static void report(const struct sampler *sampler, const struct sample *sample, uint64_t warmup,
                   uint64_t kept)
{
    struct stats *stats = sampler->stats;
    uint64_t measured = 0;
    for (size_t i = 0; i < sample->count; i++)
        measured += sample->points[i].length;
    stats_count(stats, "input.instructions", sample->instructions, "in the whole trace");
    stats_part(stats, "instructions", kept, sample->instructions, "in the sample");
    stats_part(stats, "measured", measured, sample->instructions,
               "in the sample, less the warm-ups");
    stats_count(stats, "interval", sampler->partition.length, "instructions per interval");
    stats_count(stats, "warmup", warmup, "instructions before each interval, at most");
    stats_count(stats, "stretches", sample->count, "intervals chosen");
    stats_heading(stats, "Chosen intervals: where each starts in the whole trace");
    for (size_t i = 0; i < sample->count; i++) {
        const struct sample_point *point = &sample->points[i];
        char *help = alloc_printf("weight %.4f", point->weight);
        stats_prefix(stats, "stretch.%zu.", i);
        stats_count(stats, "origin", point->origin, help);
        free(help);
    }
    stats_note(stats,
               "this is a sample, with warm-up, of a trace of %" PRIu64 " instructions; only "
               "statistics that are called estimates are weighted to stand for that",
               sample->instructions);
}

/*
 * Merges ranges that touch. A needless cut could separate a branch from its delay slot, which would
 * change the timing.
 */
static size_t merge_adjacent(struct range *ranges, size_t count)
{
    size_t last = 0;
    for (size_t i = 1; i < count; i++) {
        if (ranges[i].from == ranges[last].to)
            ranges[last].to = ranges[i].to;
        else
            ranges[++last] = ranges[i];
    }
    return last + 1;
}

void sampler_run(struct stage *stage, const struct sampler_options *options, struct tp_code *code)
{
    if (header_has_sample(stage_header(stage)))
        fail("the trace is a sample already; give the whole one");
    struct sampler sampler = {.options = options, .stats = stage_stats(stage)};
    open_exports(&sampler);
    sampler.partition = divide(options);
    if (options->files.simpoints)
        load_simpoints(&sampler, stage);
    else
        choose_simpoints(&sampler);

    const uint64_t warmup = options->warmup == DEFAULT_WARMUP
                                ? default_warmup(&sampler.simpoints, sampler.partition)
                                : options->warmup;
    struct range ranges[SAMPLE_MAX_POINTS];
    const struct sample sample =
        simpoints_lay_out(&sampler.simpoints, sampler.partition, warmup, ranges);
    sample_to_header(stage_header(stage), &sample);
    const struct cut_selection selection = {
        .ranges = ranges, .range_count = merge_adjacent(ranges, sample.count), .primed = true};
    const struct cut_counts counts =
        cut_write(stage, &selection, (struct dropped_columns){0}, NULL, code);
    if (counts.input != sample.instructions)
        fail("%s changed while it was being read", options->path);
    report(&sampler, &sample, warmup, counts.kept);
    finish_exports(&sampler);
    free(sample.points);
}
