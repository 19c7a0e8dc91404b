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

/* Past either limit, neighbouring intervals are joined in pairs. */
enum { INTERVALS_MOST = 4096, INTERVALS_MOST_FIGURES = 1 << 18 };

/* Reports the counts since the warm-up, and changes nothing that affects a later one. */
typedef void model_report(void *model, struct stats *stats);

struct watched_model {
    model_report *report;
    void *model;
};

struct intervals;

/* Intervals of `length` instructions, of which the first starts after the warm-up. */
struct intervals *intervals_new(struct watched_model model, uint64_t warmup, uint64_t length);

/* The stretches of a sample, which it takes over. */
struct intervals *intervals_of_sample(struct watched_model model, struct sample sample);
void intervals_free(struct intervals *intervals);

/*
 * Beyond any --warmup, and perhaps zero. UINT64_MAX if nothing more is wanted, or `intervals` is
 * NULL.
 */
uint64_t intervals_next(const struct intervals *intervals);
void intervals_reach(struct intervals *intervals, uint64_t done);

/*
 * Once, in place of stats_json for the final report, when `done` instructions have run. The result
 * has "intervals"; or for a sample it has "estimate", and its statistics are the whole trace's.
 * Returns NULL if the sample is shorter than it claims.
 */
json_t *intervals_finish(struct intervals *intervals, struct stats *totals, uint64_t done,
                         struct tp_error *error);
