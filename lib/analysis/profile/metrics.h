/*
 * A metric is a quantity that a profile counts, such as cycles or L1 misses. A vector of costs
 * holds one uint64_t for each metric.
 */
#pragma once

#include "formats/tracepipe.h"

/* These come first in every profile; the timer's metrics and the kinds of miss follow. */
enum fixed_metric {
    METRIC_INSTRUCTIONS,
    METRIC_LOADS,
    METRIC_STORES,
    METRIC_ANNULLED,
    METRIC_CYCLES,
    METRIC_FIRST_CHARGED,
};

enum {
    OUTCOME_BITS = 16,
    MAX_METRICS = METRIC_FIRST_CHARGED + TP_MAX_METRICS + 2 * OUTCOME_BITS,
};

struct profile_metric {
    char *name;    /* safe to print */
    bool present;  /* the stream carries it, even if it is zero */
    bool is_cause; /* it is a component of the cycles, as in a CPI stack */
    bool is_optional;
};

struct metrics {
    struct profile_metric items[MAX_METRICS];
    uint32_t count;
    uint8_t of_outcome[2][OUTCOME_BITS]; /* for data, then for fetches */
};

/* Some metrics, in the order in which to show them. */
struct metric_list {
    uint32_t items[MAX_METRICS];
    uint32_t count;
};

void metrics_init(struct metrics *metrics, const json_t *header);
void metrics_free(struct metrics *metrics);

/* An outcome bit that has no name, or needs a multiprocessor, is listed only if it occurs. */
bool metric_is_listed(const struct profile_metric *metric, uint64_t total);

/* TP_NONE if the stream has no such metric. */
uint32_t metrics_find(const struct metrics *metrics, const char *name);

/* As metrics_find, but a failure lists the metrics that there are. */
bool metrics_choose(const struct metrics *metrics, const char *name, uint32_t *metric,
                    struct tp_error *error);

/* Ignores TP_NONE and a metric that is already listed. */
void metric_list_add(struct metric_list *list, uint32_t metric);

/* The cause with the most cycles; TP_NONE if there are none. */
uint32_t largest_cause(const struct metrics *metrics, const uint64_t *costs);

bool costs_are_zero(const struct metrics *metrics, const uint64_t *costs);
void costs_add(const struct metrics *metrics, uint64_t *sum, const uint64_t *costs);

static inline void costs_add_charge(const struct metrics *metrics, uint64_t *costs,
                                    uint32_t stream_metric, uint64_t amount)
{
    const uint32_t metric = METRIC_FIRST_CHARGED + stream_metric;
    costs[metric] += amount;
    costs[METRIC_CYCLES] += metrics->items[metric].is_cause ? amount : 0;
}

static inline void costs_add_misses(const struct metrics *metrics, uint64_t *costs, bool fetch,
                                    uint16_t outcome, uint64_t times)
{
    for (unsigned bits = outcome; bits; bits &= bits - 1)
        costs[metrics->of_outcome[fetch][__builtin_ctz(bits)]] += times;
}

static inline void costs_add_access(uint64_t *costs, const struct tp_access *access, uint64_t times)
{
    const enum tp_access_kind kind = access->kind;
    if (kind == TP_ACCESS_LOAD || kind == TP_ACCESS_OTHER_LOAD || kind == TP_ACCESS_MODIFY)
        costs[METRIC_LOADS] += times;
    if (kind == TP_ACCESS_STORE || kind == TP_ACCESS_MODIFY)
        costs[METRIC_STORES] += times;
}

/* Adds the costs that are the same each time an entry runs: the metrics before METRIC_CYCLES. */
void costs_add_entry(uint64_t *costs, const struct tp_block *block, uint32_t entry, uint64_t times);
