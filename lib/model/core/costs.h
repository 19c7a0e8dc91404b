/*
 * Builds the struct tp_costs of each batch, and a timer's totals. A charge gives an amount of a
 * metric, such as stall cycles, to one entry. A timing is the list of charges of one execution of a
 * block. Equal timings share a number, which a timer may remember and use again.
 *
 *     costs_start_batch(costs, batch->block_count);
 *     for each position:
 *         costs_charge(costs, entry, metric, amount); ...
 *         costs_use(costs, position, costs_close_timing(costs, block));
 *     clock += costs_finish_batch(costs, clock, &batch->costs);
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/model/core/intern.h"

enum { COSTS_MAX_TOTALS = 256 };

/* How often the current batch has used a timing, and which of the batch's patterns it is. */
struct timing_use {
    uint32_t count;
    uint32_t pattern;
};

/* The fields are here only so that the functions below can be inlined. */
struct costs {
    uint32_t *pattern_at;
    struct timing_use *uses;
    uint32_t *open; /* the timing being built */
    size_t open_length, open_capacity;

    const struct tp_metric *metrics;
    uint32_t metric_count;
    struct interned timings;
    uint32_t most_timings; /* the most kept between batches; lower it if there are many builders */
    uint64_t *unsummed_uses;
    uint32_t *batch_timings;
    uint32_t batch_timing_count;
    struct tp_pattern *patterns;
    struct tp_charge *charges;
    size_t position_capacity, use_capacity, unsummed_capacity, batch_timing_capacity,
        pattern_capacity, charge_capacity;
    uint64_t totals[COSTS_MAX_TOTALS];
};

/*
 * `metrics` outlives the builder. A charge to a number from `metric_count` up to COSTS_MAX_TOTALS
 * is a tally: it is totalled, but left out of the stream.
 */
struct costs *costs_new(const struct tp_metric *metrics, uint32_t metric_count);
void costs_free(struct costs *costs);

/* Returns true if it has forgotten all timings to bound its memory. Their numbers are then void. */
bool costs_start_batch(struct costs *costs, uint32_t block_count);

void costs_grow_open(struct costs *costs);

/* Charges to metrics come in order of entry; tallies in any order. */
static inline void costs_charge(struct costs *costs, unsigned entry, unsigned metric,
                                uint32_t amount)
{
    if (costs->open_length + 2 > costs->open_capacity)
        costs_grow_open(costs);
    costs->open[costs->open_length++] = entry << 8 | metric;
    costs->open[costs->open_length++] = amount;
}

/* Ends the charges of one execution of `block`, and returns the number of that timing. */
uint32_t costs_close_timing(struct costs *costs, uint32_t block);

/* Drops the charges made since the last timing was closed. */
void costs_drop_charges(struct costs *costs);

/* Once for each position of the batch, in order. */
void costs_use(struct costs *costs, uint32_t position, uint32_t timing);

/*
 * The same for an inner loop, given elements of `uses` and `pattern_at`. Does nothing, and returns
 * false, if the batch has not used that timing yet.
 */
static inline bool costs_use_again(struct timing_use *use, uint32_t *pattern)
{
    if (use->count == 0)
        return false;
    use->count++;
    *pattern = use->pattern;
    return true;
}

/* Takes back every costs_use of this batch, as for a warm-up. */
void costs_discard_uses(struct costs *costs);

/* Returns the batch's cycles. `result`, which may be NULL, is valid until the next batch starts. */
uint64_t costs_finish_batch(struct costs *costs, uint64_t start_cycle, struct tp_costs *result);

/* The sum of each metric and tally over the finished batches. */
const uint64_t *costs_totals(struct costs *costs);

/* Copies those, and adds the uses so far of the batch in progress. */
void costs_totals_so_far(struct costs *costs, uint64_t totals[COSTS_MAX_TOTALS]);

void costs_add_timing(const struct costs *costs, uint32_t timing, uint64_t times,
                      uint64_t totals[COSTS_MAX_TOTALS]);
