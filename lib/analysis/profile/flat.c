#include "lib/analysis/profile/flat.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>
#include <string.h>

/* A cell's key is one of these, with a metric or an outcome in the low bits. */
enum cell_kind {
    CELL_FIXED = 0,
    CELL_CHARGE = 1 << OUTCOME_BITS,
    CELL_DATA_MISS = 2 << OUTCOME_BITS,
    CELL_FETCH_MISS = 3 << OUTCOME_BITS,
};

/* An instruction has few of the metrics, so it keeps a short list. Cell 0 ends a list. */
struct cell {
    uint64_t amount;
    uint32_t key;
    uint32_t next;
};

/* Misses of one kind at one entry of a block, which have yet to reach their cell. */
struct recent_miss {
    uint64_t key; /* the block, the entry, whether it is a fetch, and the outcome */
    uint64_t count;
};

enum { RECENT_BITS = 10, ENTRY_SHIFT = 24, BLOCK_SHIFT = 32 };

struct flat {
    struct recent_miss recent_misses[1 << RECENT_BITS];
    uint64_t *runs;        /* by block */
    uint32_t *first_cells; /* by instruction */
    struct cell *cells;
    uint32_t *pattern_uses; /* in the batch at hand */
    size_t run_capacity, first_cell_capacity, cell_count, cell_capacity, pattern_capacity;
    uint32_t split_block, split_entry; /* the warm-up ended here, so the rest ran once more */
};

struct flat *flat_new(void)
{
    struct flat *flat = alloc_zeroed(1, sizeof *flat);
    flat->cell_count = 1;
    flat->split_block = TP_NONE;
    return flat;
}

void flat_free(struct flat *flat)
{
    free(flat->runs);
    free(flat->first_cells);
    free(flat->cells);
    free(flat->pattern_uses);
    free(flat);
}

static void add_cell(struct flat *flat, uint32_t instruction, uint32_t key, uint64_t amount)
{
    RESERVE(flat->cells, flat->cell_capacity, flat->cell_count + 1);
    flat->cells[flat->cell_count] = (struct cell){amount, key, flat->first_cells[instruction]};
    flat->first_cells[instruction] = (uint32_t)flat->cell_count++;
}

static inline void count(struct flat *flat, uint32_t instruction, uint32_t key, uint64_t amount)
{
    for (uint32_t at = flat->first_cells[instruction]; at; at = flat->cells[at].next) {
        if (flat->cells[at].key == key) {
            flat->cells[at].amount += amount;
            return;
        }
    }
    if (amount)
        add_cell(flat, instruction, key, amount);
}

static void count_charges(struct flat *flat, const struct span *span, uint32_t pattern_index,
                          uint32_t first_entry, uint64_t uses)
{
    const struct tp_costs *costs = &span->batch->costs;
    const struct tp_pattern *pattern = &costs->patterns[pattern_index];
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &costs->charges[pattern->first_charge + i];
        if (charge->entry >= first_entry)
            count(flat, program_site(span->program, pattern->block, charge->entry),
                  CELL_CHARGE | charge->metric, charge->amount * uses);
    }
}

static void count_timed_blocks(struct flat *flat, const struct span *span, uint32_t first)
{
    const struct tp_costs *costs = &span->batch->costs;
    const uint32_t end = span->batch->block_count;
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
        count_charges(flat, span, i, 0, uses[i]);
        uses[i] = 0;
    }
}

static void settle_miss(struct flat *flat, const struct program *program, struct recent_miss miss)
{
    if (miss.count)
        count(flat,
              program_site(program, (uint32_t)(miss.key >> BLOCK_SHIFT),
                           (uint8_t)(miss.key >> ENTRY_SHIFT)),
              miss.key & ((1U << ENTRY_SHIFT) - 1), miss.count);
}

/* Finding a miss's cell takes a chain of loads, so the ones that recur are counted in a cache. */
static void count_misses(struct flat *flat, const struct span *span)
{
    const uint32_t *blocks = span->batch->blocks;
    const struct tp_miss *misses = span->batch->misses;
    const uint32_t end = span->batch->miss_count;
    for (uint32_t i = span->first_miss; i < end; i++) {
        const struct tp_miss *miss = &misses[i];
        const uint64_t key =
            (uint64_t)blocks[miss->position] << BLOCK_SHIFT | (uint64_t)miss->entry << ENTRY_SHIFT |
            (miss->access == TP_FETCH ? CELL_FETCH_MISS : CELL_DATA_MISS) | miss->outcome;
        struct recent_miss *recent = &flat->recent_misses[key * GOLDEN_RATIO >> (64 - RECENT_BITS)];
        if (recent->key != key) {
            settle_miss(flat, span->program, *recent);
            *recent = (struct recent_miss){key, 0};
        }
        recent->count++;
    }
}

void flat_add(struct flat *flat, const struct span *span)
{
    const struct tp_batch *batch = span->batch;
    RESERVE(flat->runs, flat->run_capacity, span->program->shape_count);
    RESERVE(flat->first_cells, flat->first_cell_capacity, span->program->instruction_count);
    uint32_t first = span->start.position;
    if (span->start.entry > 0) {
        flat->split_block = batch->blocks[first];
        flat->split_entry = span->start.entry;
        if (batch->costs.pattern_at)
            count_charges(flat, span, batch->costs.pattern_at[first], span->start.entry, 1);
        first++;
    }
    if (batch->costs.pattern_at)
        count_timed_blocks(flat, span, first);
    else
        for (uint32_t position = first; position < batch->block_count; position++)
            flat->runs[batch->blocks[position]]++;
    count_misses(flat, span);
}

uint64_t flat_runs(const struct flat *flat, uint32_t block, uint32_t entry)
{
    return flat->runs[block] + (block == flat->split_block && entry >= flat->split_entry);
}

void flat_finish(struct flat *flat, const struct program *program)
{
    for (size_t i = 0; i < COUNT_OF(flat->recent_misses); i++)
        settle_miss(flat, program, flat->recent_misses[i]);
    for (uint32_t id = 0; id < program->shape_count; id++) {
        const struct tp_block *block = program->code->blocks[id];
        for (uint32_t entry = 0; entry < block->entry_count; entry++) {
            uint64_t costs[METRIC_CYCLES] = {0};
            costs_add_entry(costs, block, entry, flat_runs(flat, id, entry));
            for (uint32_t metric = 0; metric < METRIC_CYCLES; metric++)
                if (costs[metric])
                    count(flat, program_site(program, id, entry), CELL_FIXED | metric,
                          costs[metric]);
        }
    }
}

bool flat_costs(const struct flat *flat, const struct metrics *metrics, uint32_t instruction,
                uint64_t *costs)
{
    for (uint32_t at = flat->first_cells[instruction]; at; at = flat->cells[at].next) {
        const struct cell *cell = &flat->cells[at];
        const uint16_t detail = (uint16_t)cell->key;
        const enum cell_kind kind = cell->key - detail;
        if (kind == CELL_FIXED)
            costs[detail] += cell->amount;
        else if (kind == CELL_CHARGE)
            costs_add_charge(metrics, costs, detail, cell->amount);
        else
            costs_add_misses(metrics, costs, kind == CELL_FETCH_MISS, detail, cell->amount);
    }
    return flat->first_cells[instruction] != 0;
}
