/*
 * Statistics over time, and estimates from a sample. Both come from a model's ordinary report,
 * taken at certain instructions. With `done` instructions of the stream behind it, warm-up
 * included, and just before the next one's own entry, a model does this:
 *
 *     if (done >= intervals_next(intervals))
 *         intervals_reach(intervals, done);
 *
 * One that cannot stop at an exact instruction may be late.
 */
#pragma once

#include "lib/base/sample.h"
#include "lib/base/stats.h"

/* When either limit is passed, neighbouring intervals are merged in pairs. */
enum { INTERVALS_MOST = 4096, INTERVALS_MAX_FIGURES = 1 << 18 };

/* Reports a model's counts since the warm-up. It must not affect any later report. */
typedef void model_report(void *model, struct stats *stats);

struct watched_model {
    model_report *report;
    void *model;
};

struct intervals;

/* Intervals of `length` instructions, of which the first starts after the warm-up. */
struct intervals *intervals_new(struct watched_model model, uint64_t warmup, uint64_t length);

/* The intervals are the stretches of `sample`. This takes ownership of its array. */
struct intervals *intervals_of_sample(struct watched_model model, struct sample sample);
void intervals_free(struct intervals *intervals);

/*
 * The instruction count at which the next snapshot is due. It is past any --warmup, and may be
 * zero. It is UINT64_MAX if no more are needed, or if `intervals` is NULL.
 */
uint64_t intervals_next(const struct intervals *intervals);
void intervals_reach(struct intervals *intervals, uint64_t done);

/*
 * Call this once, in place of stats_json, for the final report after `done` instructions. The
 * result has "intervals"; for a sample it has "estimate" instead, and its statistics are estimates
 * for the whole trace. Returns NULL if the sample is shorter than its header says.
 */
json_t *intervals_finish(struct intervals *intervals, struct stats *totals, uint64_t done,
                         struct tp_error *error);
