/* Adds up the costs between two offsets of a batch. */
#include "lib/analysis/profile/cost_cursor.h"

static inline void add_charges(const struct counted_batch *counted, uint32_t position,
                               uint32_t first, uint32_t end, uint64_t *costs)
{
    const struct tp_costs *timed = &counted->batch->costs;
    if (!timed->pattern_at)
        return;
    const struct tp_pattern pattern = timed->patterns[timed->pattern_at[position]];
    for (uint32_t i = 0; i < pattern.charge_count; i++) {
        const struct tp_charge charge = timed->charges[pattern.first_charge + i];
        if (charge.entry >= first && charge.entry < end)
            costs_add_charge(counted->metrics, costs, charge.metric, charge.amount);
    }
}

static void add_part_of_block(const struct counted_batch *counted, struct batch_offset from,
                              uint32_t end, uint64_t *costs)
{
    const struct tp_block *block =
        counted->program->code->blocks[counted->batch->blocks[from.position]];
    for (uint32_t entry = from.entry; entry < end && entry < block->entry_count; entry++)
        costs_add_entry(costs, block, entry, 1);
    add_charges(counted, from.position, from.entry, end, costs);
}

static void add_blocks(const struct counted_batch *counted, uint32_t first, uint32_t end,
                       uint64_t *costs)
{
    for (uint32_t position = first; position < end; position++) {
        const struct block_info *info =
            &counted->program->block_infos[counted->batch->blocks[position]];
        for (uint32_t metric = 0; metric < METRIC_CYCLES; metric++)
            costs[metric] += info->fixed_costs[metric];
        add_charges(counted, position, 0, TP_MAX_ENTRIES + 1, costs);
    }
}

void cost_cursor_advance(struct cost_cursor *cursor, struct batch_offset end, uint64_t *costs)
{
    const struct counted_batch *counted = cursor->counted;
    struct batch_offset at = cursor->at;
    if (!offset_is_before(at, end))
        return;
    if (at.entry > 0 && at.position < end.position) {
        add_part_of_block(counted, at, TP_MAX_ENTRIES, costs);
        at = (struct batch_offset){at.position + 1, 0};
    }
    add_blocks(counted, at.position, end.position, costs);
    if (end.entry > 0)
        add_part_of_block(counted, (struct batch_offset){end.position, at.entry}, end.entry, costs);
    for (; cursor->next_miss < counted->batch->miss_count; cursor->next_miss++) {
        const struct tp_miss *miss = &counted->batch->misses[cursor->next_miss];
        if (!offset_is_before((struct batch_offset){miss->position, miss->entry}, end))
            break;
        costs_add_misses(counted->metrics, costs, miss->access == TP_FETCH, miss->outcome, 1);
    }
    cursor->at = end;
}
