/* A profile: gathered from batches, and then read by the reports. */
#pragma once

#include "lib/analysis/profile/arcs.h"
#include "lib/analysis/profile/calls.h"
#include "lib/analysis/profile/data.h"
#include "lib/analysis/profile/notes.h"
#include "lib/analysis/profile/source.h"

/* What to gather besides each instruction's own costs. */
enum profile_need {
    NEED_ARCS = 1 << 0,
    NEED_CALLS = 1 << 1,
    NEED_TREE = 1 << 2, /* implies NEED_CALLS */
    NEED_THREADS = 1 << 3,
    NEED_DATA = 1 << 4, /* the batches must have their addresses */
    NEED_LINES = 1 << 5,
};

struct profile_options {
    unsigned needs;
    uint64_t warmup;
    const char *sort;        /* a metric, or NULL for the default */
    struct text_list shown;  /* the metrics to show; empty for the default */
    struct text_list search; /* folders that hold binaries and sources */
};

/* The sample that a profile was estimated from, or zeros. */
struct profile_estimate {
    uint64_t instructions; /* of the whole trace */
    uint64_t measured;     /* in the stretches */
    uint64_t run;          /* in the sample, with its warm-ups */
    uint64_t stretches;
};

struct profile {
    struct profile_options options;
    const json_t *header, *trailer; /* the input's */
    struct metrics metrics;
    struct program program;
    struct flat *flat;
    struct arcs arcs;
    struct graph graph;
    struct calls *calls;
    struct data data;
    struct map thread_index; /* by thread: its index in the next two arrays */
    uint32_t *threads;
    uint64_t *thread_costs; /* a vector each */
    size_t thread_count, thread_capacity, thread_cost_capacity;
    uint64_t warmup_left, skipped;
    bool counting;
    struct profile_estimate estimate;
    uint32_t sort;
    struct metric_list shown;

    /* Set by profile_finish. */
    uint64_t totals[MAX_METRICS];
    uint64_t *function_costs;    /* a vector each */
    uint32_t *by_function;       /* instructions, in order of function and address */
    uint32_t *first_of_function; /* indexes into that, with one more for the end */
    struct source_info *source;  /* NULL without NEED_LINES */
    struct profile_notes notes;
};

/* Returns NULL if the options name a metric that the stream lacks. It borrows its arguments. */
struct profile *profile_new(const json_t *header, const struct tp_code *code,
                            const struct profile_options *options, struct tp_error *error);
void profile_free(struct profile *profile);

void profile_add(struct profile *profile, const struct tp_batch *batch);
void profile_finish(struct profile *profile, const json_t *trailer);

/* For a sample: whether the batches that follow are counted, or are warm-up. */
void profile_set_counting(struct profile *profile, bool counting);

/* Brings every collector's counts up to date. */
void profile_flush(struct profile *profile);

static inline uint64_t *profile_function_costs(const struct profile *profile, uint32_t function)
{
    return profile->function_costs + (size_t)function * profile->metrics.count;
}

/* Adds an instruction's costs to `costs`, and says whether it has any. */
static inline bool profile_instruction_costs(const struct profile *profile, uint32_t instruction,
                                             uint64_t *costs)
{
    return flat_costs(profile->flat, &profile->metrics, instruction, costs);
}

/* The metrics that --metrics named, or else all that the stream has. */
struct metric_list profile_all_metrics(const struct profile *profile);

/*
 * The metrics for the Callgrind and HTML reports: the sort metric, then the shown ones and, without
 * --metrics, all others that are not zero.
 */
struct metric_list profile_export_metrics(const struct profile *profile);
