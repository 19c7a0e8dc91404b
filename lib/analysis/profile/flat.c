/* Builds the flat profile. See flat.h for the method. */
#include "lib/analysis/profile/flat.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>
#include <string.h>

/* A counter's key is one of these, with a metric or a miss outcome in the low bits. */
enum flat_counter_kind {
    COUNTER_FIXED = 0,
    COUNTER_CHARGE = 1 << OUTCOME_BITS,
    COUNTER_DATA_MISS = 2 << OUTCOME_BITS,
    COUNTER_FETCH_MISS = 3 << OUTCOME_BITS,
};

/* Misses of one kind at one entry of a block, not yet added to the instruction's counter. */
struct pending_miss {
    uint64_t key; /* the block, the entry, whether it is a fetch, and the outcome */
    uint64_t count;
};

enum { RECENT_BITS = 10, ENTRY_SHIFT = 24, BLOCK_SHIFT = 32 };

struct flat {
    struct pending_miss pending_misses[1 << RECENT_BITS];
    uint64_t *runs;           /* by block */
    uint32_t *first_counters; /* by instruction */
    struct flat_counter *counters;
    uint32_t *pattern_uses; /* how often each cost pattern occurs in the current batch */
    size_t run_capacity, first_counter_capacity, counter_count, counter_capacity, pattern_capacity;
    /*
     * The warm-up ended inside this block, so the entries from `split_entry` on ran once more than
     * `runs` says.
     */
    uint32_t split_block, split_entry;
};

struct flat *flat_new(void)
{
    struct flat *flat = alloc_zeroed(1, sizeof *flat);
    flat->counter_count = 1;
    flat->split_block = TP_NONE;
    return flat;
}

void flat_free(struct flat *flat)
{
    free(flat->runs);
    free(flat->first_counters);
    free(flat->counters);
    free(flat->pattern_uses);
    free(flat);
}

static void add_counter(struct flat *flat, uint32_t instruction, uint32_t key, uint64_t amount)
{
    RESERVE(flat->counters, flat->counter_capacity, flat->counter_count + 1);
    flat->counters[flat->counter_count] =
        (struct flat_counter){amount, key, flat->first_counters[instruction]};
    flat->first_counters[instruction] = (uint32_t)flat->counter_count++;
}

static inline void count(struct flat *flat, uint32_t instruction, uint32_t key, uint64_t amount)
{
    for (uint32_t at = flat->first_counters[instruction]; at; at = flat->counters[at].next) {
        if (flat->counters[at].key == key) {
            flat->counters[at].amount += amount;
            return;
        }
    }
    if (amount)
        add_counter(flat, instruction, key, amount);
}

static void count_charges(struct flat *flat, const struct counted_batch *counted,
                          uint32_t pattern_index, uint32_t first_entry, uint64_t uses)
{
    const struct tp_costs *costs = &counted->batch->costs;
    const struct tp_pattern *pattern = &costs->patterns[pattern_index];
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &costs->charges[pattern->first_charge + i];
        if (charge->entry >= first_entry)
            count(flat, program_site(counted->program, pattern->block, charge->entry),
                  COUNTER_CHARGE | charge->metric, charge->amount * uses);
    }
}

static void count_timed_blocks(struct flat *flat, const struct counted_batch *counted,
                               uint32_t first)
{
    const struct tp_costs *costs = &counted->batch->costs;
    const uint32_t end = counted->batch->block_count;
    RESERVE(flat->pattern_uses, flat->pattern_capacity, costs->pattern_count);
    uint32_t *uses = flat->pattern_uses;
    const uint32_t *pattern_at = costs->pattern_at;
#pragma GCC unroll 4
    for (uint32_t position = first; position < end; position++)
        uses[pattern_at[position]]++;
    for (uint32_t i = 0; i < costs->pattern_count; i++) {
        if (uses[i] == 0)
            continue;
        flat->runs[costs->patterns[i].block] += uses[i];
        count_charges(flat, counted, i, 0, uses[i]);
        uses[i] = 0;
    }
}

static void flush_miss(struct flat *flat, const struct program *program, struct pending_miss miss)
{
    if (miss.count)
        count(flat,
              program_site(program, (uint32_t)(miss.key >> BLOCK_SHIFT),
                           (uint8_t)(miss.key >> ENTRY_SHIFT)),
              miss.key & ((1U << ENTRY_SHIFT) - 1), miss.count);
}

/*
 * Finding a miss's counter takes a chain of dependent loads, so recurring misses are first gathered
 * in a small direct-mapped cache.
 */
static void count_misses(struct flat *flat, const struct counted_batch *counted)
{
    const uint32_t *blocks = counted->batch->blocks;
    const struct tp_miss *misses = counted->batch->misses;
    const uint32_t end = counted->batch->miss_count;
    for (uint32_t i = counted->first_miss; i < end; i++) {
        const struct tp_miss *miss = &misses[i];
        const uint64_t key =
            (uint64_t)blocks[miss->position] << BLOCK_SHIFT | (uint64_t)miss->entry << ENTRY_SHIFT |
            (miss->access == TP_FETCH ? COUNTER_FETCH_MISS : COUNTER_DATA_MISS) | miss->outcome;
        struct pending_miss *recent =
            &flat->pending_misses[key * GOLDEN_RATIO >> (64 - RECENT_BITS)];
        if (recent->key != key) {
            flush_miss(flat, counted->program, *recent);
            *recent = (struct pending_miss){key, 0};
        }
        recent->count++;
    }
}

void flat_add(struct flat *flat, const struct counted_batch *counted)
{
    const struct tp_batch *batch = counted->batch;
    RESERVE(flat->runs, flat->run_capacity, counted->program->block_info_count);
    RESERVE(flat->first_counters, flat->first_counter_capacity,
            counted->program->instruction_count);
    uint32_t first = counted->start.position;
    if (counted->start.entry > 0) {
        flat->split_block = batch->blocks[first];
        flat->split_entry = counted->start.entry;
        if (batch->costs.pattern_at)
            count_charges(flat, counted, batch->costs.pattern_at[first], counted->start.entry, 1);
        first++;
    }
    if (batch->costs.pattern_at)
        count_timed_blocks(flat, counted, first);
    else
        for (uint32_t position = first; position < batch->block_count; position++)
            flat->runs[batch->blocks[position]]++;
    count_misses(flat, counted);
}

uint64_t flat_runs(const struct flat *flat, uint32_t block, uint32_t entry)
{
    return flat->runs[block] + (block == flat->split_block && entry >= flat->split_entry);
}

void flat_flush(struct flat *flat, const struct program *program)
{
    for (size_t i = 0; i < COUNT_OF(flat->pending_misses); i++) {
        flush_miss(flat, program, flat->pending_misses[i]);
        flat->pending_misses[i].count = 0;
    }
    for (uint32_t id = 0; id < program->block_info_count; id++) {
        if (flat->runs[id] == 0 && id != flat->split_block)
            continue;
        const struct tp_block *block = program->code->blocks[id];
        for (uint32_t entry = 0; entry < block->entry_count; entry++) {
            uint64_t costs[METRIC_CYCLES] = {0};
            costs_add_entry(costs, block, entry, flat_runs(flat, id, entry));
            for (uint32_t metric = 0; metric < METRIC_CYCLES; metric++)
                if (costs[metric])
                    count(flat, program_site(program, id, entry), COUNTER_FIXED | metric,
                          costs[metric]);
        }
        flat->runs[id] = 0;
    }
    flat->split_block = TP_NONE;
}

struct flat_counter *flat_counters(struct flat *flat, size_t *count)
{
    *count = flat->counters ? flat->counter_count : 0;
    return flat->counters;
}

bool flat_costs(const struct flat *flat, const struct metrics *metrics, uint32_t instruction,
                uint64_t *costs)
{
    bool any = false;
    for (uint32_t at = flat->first_counters[instruction]; at; at = flat->counters[at].next) {
        const struct flat_counter *counter = &flat->counters[at];
        any |= counter->amount != 0;
        const uint16_t detail = (uint16_t)counter->key;
        const enum flat_counter_kind kind = counter->key - detail;
        if (kind == COUNTER_FIXED)
            costs[detail] += counter->amount;
        else if (kind == COUNTER_CHARGE)
            costs_add_charge(metrics, costs, detail, counter->amount);
        else
            costs_add_misses(metrics, costs, kind == COUNTER_FETCH_MISS, detail, counter->amount);
    }
    return any;
}
