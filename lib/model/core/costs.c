/* Interns the timings of blocks, and turns their uses into a batch's costs and a run's totals. */
#include "lib/model/core/costs.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

/* A timing is stored as these words, then two for each charge, then two for each tally. */
enum { WORD_BLOCK, WORD_CYCLES, WORD_CHARGE_COUNT, HEADER_WORDS };

enum { MAX_TIMINGS = 1 << 16, MAX_WORDS = 1 << 21 };

static unsigned metric_of(const uint32_t *pair)
{
    return pair[0] & 0xff;
}

struct costs *costs_new(const struct tp_metric *metrics, uint32_t metric_count)
{
    struct costs *costs = alloc_zeroed(1, sizeof *costs);
    costs->metrics = metrics;
    costs->most_timings = MAX_TIMINGS;
    costs->metric_count = metric_count;
    costs_drop_charges(costs);
    costs_grow_open(costs);
    return costs;
}

void costs_free(struct costs *costs)
{
    if (!costs)
        return;
    interned_free(&costs->timings);
    free(costs->pattern_at);
    free(costs->uses);
    free(costs->open);
    free(costs->unsummed_uses);
    free(costs->batch_timings);
    free(costs->patterns);
    free(costs->charges);
    free(costs);
}

bool costs_start_batch(struct costs *costs, uint32_t block_count)
{
    RESERVE(costs->pattern_at, costs->position_capacity, (size_t)block_count + 1);
    if (costs->timings.count < costs->most_timings && costs->timings.word_count < MAX_WORDS)
        return false;
    costs_totals(costs);
    interned_free(&costs->timings);
    return true;
}

void costs_grow_open(struct costs *costs)
{
    RESERVE(costs->open, costs->open_capacity, costs->open_length + 2);
}

void costs_drop_charges(struct costs *costs)
{
    costs->open_length = HEADER_WORDS;
}

uint32_t costs_close_timing(struct costs *costs, uint32_t block)
{
    uint32_t *words = costs->open;
    uint32_t cycles = 0;
    size_t end_of_charges = HEADER_WORDS;
    /* Moves the charges, in their order, ahead of the tallies. */
    for (size_t i = HEADER_WORDS; i < costs->open_length; i += 2) {
        const unsigned metric = metric_of(&words[i]);
        if (metric >= costs->metric_count)
            continue;
        if (costs->metrics[metric].counts_cycles)
            cycles += words[i + 1];
        uint32_t charge[2];
        memcpy(charge, &words[i], sizeof charge);
        memmove(&words[i], &words[end_of_charges], sizeof charge);
        memcpy(&words[end_of_charges], charge, sizeof charge);
        end_of_charges += 2;
    }
    words[WORD_BLOCK] = block;
    words[WORD_CYCLES] = cycles;
    words[WORD_CHARGE_COUNT] = (uint32_t)((end_of_charges - HEADER_WORDS) / 2);

    const uint32_t timing = intern(&costs->timings, words, costs->open_length);
    RESERVE(costs->uses, costs->use_capacity, costs->timings.count);
    RESERVE(costs->unsummed_uses, costs->unsummed_capacity, costs->timings.count);
    costs_drop_charges(costs);
    return timing;
}

void costs_use(struct costs *costs, uint32_t position, uint32_t timing)
{
    if (costs_use_again(&costs->uses[timing], &costs->pattern_at[position]))
        return;
    RESERVE(costs->batch_timings, costs->batch_timing_capacity,
            (size_t)costs->batch_timing_count + 1);
    costs->uses[timing] = (struct timing_use){.count = 1, .pattern = costs->batch_timing_count};
    costs->pattern_at[position] = costs->batch_timing_count;
    costs->batch_timings[costs->batch_timing_count++] = timing;
}

void costs_discard_uses(struct costs *costs)
{
    for (uint32_t pattern = 0; pattern < costs->batch_timing_count; pattern++)
        costs->uses[costs->batch_timings[pattern]].count = 0;
    costs->batch_timing_count = 0;
}

static void write_patterns(struct costs *costs, uint64_t start_cycle, struct tp_costs *result)
{
    RESERVE(costs->patterns, costs->pattern_capacity, costs->batch_timing_count);
    uint32_t written = 0;
    for (uint32_t pattern = 0; pattern < costs->batch_timing_count; pattern++) {
        const uint32_t *words = interned_words(&costs->timings, costs->batch_timings[pattern]);
        const uint32_t count = words[WORD_CHARGE_COUNT];
        costs->patterns[pattern] = (struct tp_pattern){words[WORD_BLOCK], written, count};
        RESERVE(costs->charges, costs->charge_capacity, (size_t)written + count);
        const uint32_t *pair = words + HEADER_WORDS;
        for (uint32_t i = 0; i < count; i++, pair += 2)
            costs->charges[written++] = (struct tp_charge){
                .amount = pair[1],
                .entry = (uint8_t)(pair[0] >> 8),
                .metric = (uint8_t)metric_of(pair),
            };
    }
    *result = (struct tp_costs){
        .start_cycle = start_cycle,
        .pattern_at = costs->pattern_at,
        .patterns = costs->patterns,
        .charges = costs->charges,
        .pattern_count = costs->batch_timing_count,
        .charge_count = written,
    };
}

uint64_t costs_finish_batch(struct costs *costs, uint64_t start_cycle, struct tp_costs *result)
{
    if (result)
        write_patterns(costs, start_cycle, result);
    uint64_t cycles = 0;
    for (uint32_t pattern = 0; pattern < costs->batch_timing_count; pattern++) {
        const uint32_t timing = costs->batch_timings[pattern];
        const uint64_t count = costs->uses[timing].count;
        cycles += count * interned_words(&costs->timings, timing)[WORD_CYCLES];
        costs->unsummed_uses[timing] += count;
    }
    costs_discard_uses(costs);
    return cycles;
}

void costs_add_timing(const struct costs *costs, uint32_t timing, uint64_t times,
                      uint64_t totals[COSTS_MAX_TOTALS])
{
    const uint32_t *words = interned_words(&costs->timings, timing);
    const size_t length = interned_length(&costs->timings, timing);
    for (size_t i = HEADER_WORDS; i < length; i += 2)
        totals[metric_of(&words[i])] += times * words[i + 1];
}

const uint64_t *costs_totals(struct costs *costs)
{
    for (uint32_t timing = 0; timing < costs->timings.count; timing++) {
        if (costs->unsummed_uses[timing] != 0)
            costs_add_timing(costs, timing, costs->unsummed_uses[timing], costs->totals);
        costs->unsummed_uses[timing] = 0;
    }
    return costs->totals;
}

void costs_totals_so_far(struct costs *costs, uint64_t totals[COSTS_MAX_TOTALS])
{
    memcpy(totals, costs_totals(costs), sizeof costs->totals);
    for (uint32_t pattern = 0; pattern < costs->batch_timing_count; pattern++) {
        const uint32_t timing = costs->batch_timings[pattern];
        costs_add_timing(costs, timing, costs->uses[timing].count, totals);
    }
}
