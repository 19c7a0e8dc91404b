/*
 * Takes a snapshot of a model's statistics at each interval boundary. The differences between
 * snapshots give the statistics over time. For a sample, each stretch's difference is divided by
 * its length and weighted, and the sum is scaled to the length of the whole trace.
 */
#include "lib/base/intervals.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/snapshots.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { TABLE_COLUMN_WIDTH = 12 };

struct weighted_sum {
    double part, whole;
};

struct intervals {
    struct watched_model model;
    struct snapshot_columns columns;
    uint64_t next;

    /* Over time: a snapshot at the start of each interval. */
    uint64_t asked_length, length;
    struct stats_snapshot *snapshots;
    size_t count, capacity;

    /* For a sample: `sums` holds the weighted counts per instruction of the finished stretches. */
    struct sample sample;
    size_t point;
    struct stats_snapshot opening; /* taken at the start of `stretch`, if `measuring` */
    bool measuring;
    struct weighted_sum *sums;
    size_t sum_capacity;
    double weight;
    uint64_t measured;
};

static uint64_t sum_or_never(uint64_t a, uint64_t b)
{
    return a > UINT64_MAX - b ? UINT64_MAX : a + b;
}

struct intervals *intervals_new(struct watched_model model, uint64_t warmup, uint64_t length)
{
    struct intervals *intervals = alloc_zeroed(1, sizeof *intervals);
    intervals->model = model;
    intervals->asked_length = intervals->length = length;
    intervals->next = sum_or_never(warmup, length);
    RESERVE(intervals->snapshots, intervals->capacity, (size_t)1);
    intervals->snapshots[intervals->count++].done = warmup;
    return intervals;
}

struct intervals *intervals_of_sample(struct watched_model model, struct sample sample)
{
    struct intervals *intervals = alloc_zeroed(1, sizeof *intervals);
    intervals->model = model;
    intervals->sample = sample;
    /* At the whole trace's start, whatever stands before the first instruction counts too. */
    intervals->measuring = sample.points->start == 0 && sample.points->origin == 0;
    intervals->next = intervals->measuring ? sample.points->length : sample.points->start;
    return intervals;
}

void intervals_free(struct intervals *intervals)
{
    if (!intervals)
        return;
    for (size_t i = 0; i < intervals->count; i++)
        free(intervals->snapshots[i].values);
    free(intervals->snapshots);
    free(intervals->opening.values);
    free(intervals->sample.points);
    free(intervals->sums);
    json_decref(intervals->columns.by_name);
    free(intervals);
}

uint64_t intervals_next(const struct intervals *intervals)
{
    return intervals ? intervals->next : UINT64_MAX;
}

/* ---- Over time ---- */

static void join_pairs(struct intervals *intervals)
{
    for (size_t i = 1; i < intervals->count; i++) {
        if (i % 2)
            free(intervals->snapshots[i].values);
        else
            intervals->snapshots[i / 2] = intervals->snapshots[i];
    }
    intervals->count = (intervals->count + 1) / 2;
    intervals->length = sum_or_never(intervals->length, intervals->length);
}

static void keep_within_limits(struct intervals *intervals)
{
    while (intervals->count > INTERVALS_MOST ||
           (intervals->count > 1 &&
            intervals->count * intervals->columns.count > INTERVALS_MAX_FIGURES))
        join_pairs(intervals);
}

static void start_interval(struct intervals *intervals, struct stats_snapshot snapshot)
{
    RESERVE(intervals->snapshots, intervals->capacity, intervals->count + 1);
    intervals->snapshots[intervals->count++] = snapshot;
    keep_within_limits(intervals);
    const uint64_t into = (snapshot.done - intervals->snapshots->done) % intervals->length;
    intervals->next = sum_or_never(snapshot.done - into, intervals->length);
}

static json_t *series_of(const struct intervals *intervals, const struct stats_snapshot *last,
                         struct figure figure, size_t column)
{
    json_t *series = json_array();
    for (size_t i = 0; i < intervals->count; i++) {
        const struct stats_snapshot *end =
            i + 1 < intervals->count ? &intervals->snapshots[i + 1] : last;
        figure.value = stats_snapshot_change(&intervals->snapshots[i], end, column);
        json_array_append_new(series, figure_json(&figure));
    }
    return series;
}

/* The text report has room for only the main statistics. */
static bool is_tabulated(const char *name)
{
    static const char *const chief[] = {"instructions", "cycles", "cpi", "mispredictions"};
    for (size_t i = 0; i < COUNT_OF(chief); i++)
        if (strcmp(name, chief[i]) == 0)
            return true;
    const char *dot = strchr(name, '.');
    return dot && strcmp(dot, ".misses") == 0;
}

static void print_cell(FILE *out, const char *name, const json_t *value)
{
    const int width = strlen(name) > TABLE_COLUMN_WIDTH ? (int)strlen(name) : TABLE_COLUMN_WIDTH;
    if (!value)
        fprintf(out, "  %*s", width, name);
    else if (json_is_integer(value))
        fprintf(out, "  %*lld", width, (long long)json_integer_value(value));
    else
        fprintf(out, "  %*.3f", width, json_real_value(value));
}

/* A `row` past the end prints the column headings. */
static void print_row(FILE *out, const json_t *starts, json_t *series, size_t row)
{
    print_cell(out, "start", json_array_get(starts, row));
    const char *name = NULL;
    json_t *values = NULL;
    json_object_foreach (series, name, values)
        if (is_tabulated(name))
            print_cell(out, name, json_array_get(values, row));
    fputc('\n', out);
}

static void add_table(json_t *result, const json_t *starts, json_t *series, uint64_t length)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        fail("out of memory");
    fprintf(out, "%s\nIntervals of %" PRIu64 " instructions; --json has every statistic\n",
            json_text_or(result, "report", ""), length);
    print_row(out, starts, series, SIZE_MAX);
    for (size_t row = 0; row < json_array_size(starts); row++)
        print_row(out, starts, series, row);
    if (fclose(out) != 0)
        fail("out of memory");
    json_object_set_new(result, "report", json_string(text));
    free(text);
}

static json_t *finish_series(struct intervals *intervals, struct stats *totals,
                             const struct stats_snapshot *last)
{
    if (intervals->count > 1 && intervals->snapshots[intervals->count - 1].done >= last->done)
        free(intervals->snapshots[--intervals->count].values);
    keep_within_limits(intervals);
    if (intervals->length != intervals->asked_length)
        stats_note(totals,
                   "intervals of %" PRIu64 " instructions were too many to keep, so they were "
                   "joined into intervals of %" PRIu64,
                   intervals->asked_length, intervals->length);
    json_t *starts = json_array(), *series = json_object();
    for (size_t i = 0; i < intervals->count; i++)
        json_array_append_new(starts, json_count(intervals->snapshots[i].done));
    struct figure figure;
    for (size_t row = 0; stats_next_figure(totals, &row, &figure); row++)
        json_object_set_new(
            series, figure.name,
            series_of(intervals, last, figure, column_of(&intervals->columns, figure.name)));
    json_t *result = stats_json(totals);
    add_table(result, starts, series, intervals->length);
    json_object_set_new(result, "intervals",
                        json_pack("{s:o, s:o, s:o}", "length", json_count(intervals->length),
                                  "start", starts, "stats", series));
    return result;
}

/* ---- Of a sample ---- */

static void add_point(struct intervals *intervals, const struct stats_snapshot *closing,
                      double weight)
{
    const uint64_t length = closing->done - intervals->opening.done;
    if (length == 0)
        return;
    RESERVE(intervals->sums, intervals->sum_capacity, closing->count);
    for (size_t column = 0; column < closing->count; column++) {
        const struct fraction change = stats_snapshot_change(&intervals->opening, closing, column);
        intervals->sums[column].part += weight * (double)change.part / (double)length;
        intervals->sums[column].whole += weight * (double)change.whole / (double)length;
    }
    intervals->weight += weight;
    intervals->measured += length;
}

/* One snapshot may end a stretch and start the next. */
static void pass_marks(struct intervals *intervals, const struct stats_snapshot *snapshot)
{
    while (intervals->point < intervals->sample.count && intervals->next <= snapshot->done) {
        const struct sample_point *point = &intervals->sample.points[intervals->point];
        if (intervals->measuring) {
            add_point(intervals, snapshot, point->weight);
            const bool more = ++intervals->point < intervals->sample.count;
            intervals->next = more ? point[1].start : UINT64_MAX;
        } else {
            free(intervals->opening.values);
            intervals->opening = *snapshot;
            intervals->opening.values =
                alloc_copy(snapshot->values, snapshot->count, sizeof *snapshot->values);
            intervals->next = point->start + point->length;
        }
        intervals->measuring = !intervals->measuring;
    }
}

static uint64_t scaled(const struct intervals *intervals, double sum)
{
    const double value = sum / intervals->weight * (double)intervals->sample.instructions + 0.5;
    return value < (double)UINT64_MAX ? (uint64_t)value : UINT64_MAX;
}

static json_t *finish_estimate(struct intervals *intervals, struct stats *totals,
                               const struct stats_snapshot *last, struct tp_error *error)
{
    const struct sample *sample = &intervals->sample;
    pass_marks(intervals, last);
    if (intervals->point < sample->count || intervals->weight <= 0) {
        error_set(error,
                  "the sample ends after %" PRIu64 " instructions, before the stretches that its "
                  "header lists",
                  last->done);
        return NULL;
    }
    RESERVE(intervals->sums, intervals->sum_capacity, last->count);
    struct figure figure;
    for (size_t row = 0; stats_next_figure(totals, &row, &figure); row++) {
        const struct weighted_sum sum =
            intervals->sums[column_of(&intervals->columns, figure.name)];
        stats_revise(totals, row,
                     (struct fraction){scaled(intervals, sum.part), scaled(intervals, sum.whole)});
    }
    stats_note(totals,
               "its statistics are estimates for the whole trace of %" PRIu64
               " instructions, weighted from the %" PRIu64 " that the sample measures",
               sample->instructions, intervals->measured);
    json_t *result = stats_json(totals);
    json_object_set_new(result, "report",
                        json_sprintf("ESTIMATES for the whole trace, from a sample\n%s",
                                     json_text_or(result, "report", "")));
    json_object_set_new(result, "estimate",
                        json_pack("{s:o, s:o, s:o, s:o}", "instructions",
                                  json_count(sample->instructions), "measured",
                                  json_count(intervals->measured), "run", json_count(last->done),
                                  "stretches", json_count(sample->count)));
    return result;
}

void intervals_reach(struct intervals *intervals, uint64_t done)
{
    struct stats *stats = stats_new();
    intervals->model.report(intervals->model.model, stats);
    const struct stats_snapshot snapshot = stats_snapshot_take(&intervals->columns, stats, done);
    stats_free(stats);
    if (intervals->sample.count == 0) {
        start_interval(intervals, snapshot);
        return;
    }
    pass_marks(intervals, &snapshot);
    free(snapshot.values);
}

json_t *intervals_finish(struct intervals *intervals, struct stats *totals, uint64_t done,
                         struct tp_error *error)
{
    const struct stats_snapshot last = stats_snapshot_take(&intervals->columns, totals, done);
    json_t *result = intervals->sample.count ? finish_estimate(intervals, totals, &last, error)
                                             : finish_series(intervals, totals, &last);
    free(last.values);
    return result;
}
