/*
 * A simulation point, in SimPoint's term, is an interval that stands for a cluster of similar
 * intervals. Its weight is the cluster's share of the trace.
 */
#pragma once

#include "lib/analysis/cut/cut.h"
#include "lib/analysis/sample/vectors.h"
#include "lib/base/sample.h"

/* A trace of `instructions`, divided into intervals of `length`. The last may be shorter. */
struct partition {
    uint64_t instructions, length;
};

struct simpoint {
    uint64_t interval; /* from zero */
    double weight;
};

/* In order of interval. The weights add up to one. */
struct simpoints {
    struct simpoint items[SAMPLE_MAX_POINTS];
    size_t count;
};

/*
 * A round interval length that gives at least a thousand intervals, unless the trace is too short
 * for that.
 */
uint64_t default_length(uint64_t instructions);

/*
 * Chooses from each cluster the full-length interval nearest its centre. The trace must have at
 * least one full-length interval.
 */
void simpoints_choose(struct simpoints *simpoints, const struct vectors *vectors,
                      struct partition partition, uint32_t max_clusters);

/* Sorts the points and scales their weights to add up to one. Returns the sum before scaling. */
double simpoints_normalise(struct simpoints *simpoints);

/* The longest warm-up that keeps the sample within a tenth of the trace, up to a limit. */
uint64_t default_warmup(const struct simpoints *simpoints, struct partition partition);

/*
 * Fills in a range for each point, and returns the sample's description. A warm-up never overlaps
 * the previous point.
 */
struct sample simpoints_lay_out(const struct simpoints *simpoints, struct partition partition,
                                uint64_t warmup, struct range *ranges);
