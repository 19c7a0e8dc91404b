#include "lib/analysis/profile/meter.h"

static inline void add_charges(const struct span *span, uint32_t position, uint32_t first,
                               uint32_t end, uint64_t *costs)
{
    const struct tp_costs *timed = &span->batch->costs;
    if (!timed->pattern_at)
        return;
    const struct tp_pattern pattern = timed->patterns[timed->pattern_at[position]];
    for (uint32_t i = 0; i < pattern.charge_count; i++) {
        const struct tp_charge charge = timed->charges[pattern.first_charge + i];
        if (charge.entry >= first && charge.entry < end)
            costs_add_charge(span->metrics, costs, charge.metric, charge.amount);
    }
}

static void add_part_of_block(const struct span *span, struct place from, uint32_t end,
                              uint64_t *costs)
{
    const struct tp_block *block = span->program->code->blocks[span->batch->blocks[from.position]];
    for (uint32_t entry = from.entry; entry < end && entry < block->entry_count; entry++)
        costs_add_entry(costs, block, entry, 1);
    add_charges(span, from.position, from.entry, end, costs);
}

static void add_blocks(const struct span *span, uint32_t first, uint32_t end, uint64_t *costs)
{
    for (uint32_t position = first; position < end; position++) {
        const struct shape *shape = &span->program->shapes[span->batch->blocks[position]];
        for (uint32_t metric = 0; metric < METRIC_CYCLES; metric++)
            costs[metric] += shape->fixed_costs[metric];
        add_charges(span, position, 0, TP_MAX_ENTRIES + 1, costs);
    }
}

void meter_advance(struct meter *meter, struct place end, uint64_t *costs)
{
    const struct span *span = meter->span;
    struct place at = meter->at;
    if (!place_is_before(at, end))
        return;
    if (at.entry > 0 && at.position < end.position) {
        add_part_of_block(span, at, TP_MAX_ENTRIES, costs);
        at = (struct place){at.position + 1, 0};
    }
    add_blocks(span, at.position, end.position, costs);
    if (end.entry > 0)
        add_part_of_block(span, (struct place){end.position, at.entry}, end.entry, costs);
    for (; meter->next_miss < span->batch->miss_count; meter->next_miss++) {
        const struct tp_miss *miss = &span->batch->misses[meter->next_miss];
        if (!place_is_before((struct place){miss->position, miss->entry}, end))
            break;
        costs_add_misses(span->metrics, costs, miss->access == TP_FETCH, miss->outcome, 1);
    }
    meter->at = end;
}
