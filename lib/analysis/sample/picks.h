/* The intervals that stand for a trace, and the sample that they make. */
#pragma once

#include "lib/analysis/cut/cut.h"
#include "lib/analysis/sample/vectors.h"
#include "lib/base/sample.h"

/* How a trace is divided. */
struct division {
    uint64_t instructions, length;
};

struct pick {
    uint64_t interval; /* from zero */
    double weight;
};

/* In order of interval. The weights add up to one. */
struct picks {
    struct pick items[SAMPLE_MOST_STRETCHES];
    size_t count;
};

/* A round length that gives a thousand intervals or a few more. */
uint64_t usual_length(uint64_t instructions);

/* From each cluster, the whole interval nearest its centre. There must be a whole one. */
void picks_choose(struct picks *picks, const struct vectors *vectors, struct division division,
                  uint32_t most_clusters);

/* Sorts them, and scales their weights. Returns what those added up to before. */
double picks_settle(struct picks *picks);

/* The longest warm-up that keeps the sample within a tenth of the trace, up to a limit. */
uint64_t usual_warmup(const struct picks *picks, struct division division);

/* Fills one range for each pick. A warm-up stops short at the interval before. */
struct sample picks_lay_out(const struct picks *picks, struct division division, uint64_t warmup,
                            struct range *ranges);
