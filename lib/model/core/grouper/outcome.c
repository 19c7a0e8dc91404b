/* Turns the stream's miss records into memory outcomes. */
#include "lib/model/core/grouper/outcome.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/latency.h"

/* The lines of one access are fetched together, so the slowest decides. */
static inline struct memory_outcome with_miss(struct memory_outcome outcome,
                                              const struct tp_miss *miss)
{
    const unsigned level = level_of(miss->outcome);
    const bool tlb = miss->outcome & TP_MISSED_TLB;
    if (miss->access == TP_FETCH) {
        outcome.fetch_level = max(level, (uint8_t)outcome.fetch_level) & 7U;
        outcome.fetch_tlb |= tlb;
    } else {
        if (level > LEVEL_L1)
            outcome.wrote_through = !(miss->outcome & TP_MISSED_L1) &&
                                    (outcome.data_level == LEVEL_L1 || outcome.wrote_through);
        outcome.data_level = max(level, (uint8_t)outcome.data_level) & 7U;
        outcome.data_tlb |= tlb;
    }
    return outcome;
}

void outcome_table_init(struct outcome_table *table)
{
    for (unsigned bits = 0; bits < MISS_FLAG_COMBINATIONS; bits++) {
        const uint16_t flags = (uint16_t)bits;
        const struct memory_outcome blank = {0};
        table->outcomes[0][flags] = with_miss(blank, &(struct tp_miss){.outcome = flags});
        table->outcomes[1][flags] =
            with_miss(blank, &(struct tp_miss){.access = TP_FETCH, .outcome = flags});
    }
}

uint32_t outcomes_from_misses(struct outcome_list *outcomes, const struct outcome_table *table,
                              const struct tp_batch *batch, uint32_t miss, uint32_t first,
                              uint32_t end)
{
    RESERVE(outcomes->items, outcomes->capacity, (size_t)(batch->miss_count - miss) + 1);
    struct placed_outcome *next = outcomes->items;
    const struct tp_miss *const misses = batch->misses;
    uint32_t previous = UINT32_MAX;
    for (const uint32_t count = batch->miss_count; miss < count; miss++) {
        const struct tp_miss *record = &misses[miss];
        if (record->position >= end)
            break;
        const uint32_t place = record->position << 8 | record->entry;
        if (__builtin_expect(place == previous, 0)) {
            next[-1].outcome = with_miss(next[-1].outcome, record);
            continue;
        }
        struct memory_outcome outcome =
            table->outcomes[record->access == TP_FETCH][record->outcome % MISS_FLAG_COMBINATIONS];
        outcome.entry = record->entry;
        *next++ = (struct placed_outcome){record->position - first, outcome};
        previous = place;
    }
    outcomes->count = (size_t)(next - outcomes->items);
    return miss;
}

size_t outcomes_find(const struct outcome_list *outcomes, uint32_t position)
{
    size_t low = 0, high = outcomes->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (outcomes->items[middle].position < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
