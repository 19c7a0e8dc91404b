/* What the cycle counter counts, and its report. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/stats.h"
#include "lib/model/core/grouper/settings.h"

enum grouper_metric {
    /* Each cycle has exactly one of these causes. */
    CYCLE_ISSUE,
    CYCLE_INTEGER_USE,
    CYCLE_FLOAT_USE,
    CYCLE_PIPE_HELD,
    CYCLE_BLOCKING,
    CYCLE_STORE_BUFFER,
    CYCLE_FETCH,
    CYCLE_TAKEN_BRANCH,
    CYCLE_SECOND_BRANCH,
    CYCLE_MISPREDICT,
    CYCLE_RETURN_MISPREDICT,
    CYCLE_ICACHE_MISS,
    CYCLE_DCACHE_MISS,
    CYCLE_ECACHE_MISS,
    CYCLE_TLB_MISS,
    CYCLE_PCACHE_MISS,
    CYCLE_READ_AFTER_WRITE,
    CYCLE_WINDOW_TRAP,
    CYCLE_PREFETCH,
    CYCLE_CAUSE_COUNT,

    /* Events that are also written to the stream. */
    METRIC_MISPREDICTIONS = CYCLE_CAUSE_COUNT,
    METRIC_WINDOW_TRAPS,
    METRIC_COUNT,

    /* Tallies: events that appear only in the report. */
    TALLY_INSTRUCTIONS = METRIC_COUNT,
    TALLY_CONTROL_TRANSFERS,
    TALLY_BRANCHES, /* those that can be mispredicted */
    TALLY_TAKEN,
    TALLY_UNTAKEN,
    TALLY_WRONG_TAKEN,
    TALLY_WRONG_UNTAKEN,
    TALLY_FGA,
    TALLY_FGM,
    TALLY_MARKS,
    TALLY_FETCHES,
    TALLY_FETCH_MISSES,
    TALLY_FETCH_ECACHE_MISSES,
    TALLY_ITLB_MISSES,
    TALLY_LOADS,
    TALLY_LOAD_MISSES,
    TALLY_LOAD_ECACHE_MISSES,
    TALLY_STORES,
    TALLY_STORE_MISSES,
    TALLY_PREFETCHES,
    TALLY_DTLB_MISSES,
    TALLY_WCACHE_MISSES,
    TALLY_PCACHE_PORT0,
    TALLY_PCACHE_PORT1,
    TALLY_PCACHE_PORT0_MISSES,
    TALLY_END
};

void grouper_describe_metrics(struct tp_metric metrics[METRIC_COUNT]);

/* `totals` is indexed by enum grouper_metric. */
uint64_t grouper_total_cycles(const uint64_t *totals);

/* `totals` is indexed by enum grouper_metric. Counters of parts not modelled are left out. */
void grouper_report_metrics(const uint64_t *totals, const struct grouper_settings *settings,
                            bool has_misses, struct stats *stats);
