/* Copies a batch so that a core can hold it, and gives the copy its costs and misses. */
#include "lib/model/core/held_batch.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

struct held_batch *held_batch_borrowing_addresses(const struct tp_batch *batch)
{
    struct held_batch *held = alloc_zeroed(1, sizeof *held);
    struct tp_batch *copy = &held->batch;
    *copy = *batch;
    held->borrows_addresses = true;
    copy->blocks = alloc_copy(batch->blocks, batch->block_count, sizeof *batch->blocks);
    copy->events = alloc_copy(batch->events, batch->event_count, sizeof *batch->events);
    copy->misses = alloc_copy(batch->misses, batch->miss_count, sizeof *batch->misses);
    copy->costs = (struct tp_costs){0};
    copy->stored_addresses = NULL;
    if (batch->values.bytes)
        copy->values.bytes = alloc_copy(batch->values.bytes, batch->values.size, 1);
    for (uint32_t i = 0; i < batch->extra_column_count; i++)
        copy->extra_columns[i].bytes =
            alloc_copy(batch->extra_columns[i].bytes, batch->extra_columns[i].size, 1);
    return held;
}

struct held_batch *held_batch_new(const struct tp_batch *batch)
{
    struct held_batch *held = held_batch_borrowing_addresses(batch);
    held->borrows_addresses = false;
    held->batch.addresses =
        alloc_copy(batch->addresses, batch->address_count, sizeof *batch->addresses);
    return held;
}

void held_batch_free(struct held_batch *held)
{
    const struct tp_batch *batch = &held->batch;
    const void *const arrays[] = {
        batch->blocks,         batch->events,        batch->misses, batch->costs.pattern_at,
        batch->costs.patterns, batch->costs.charges, held->misses,  batch->values.bytes,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free((void *)arrays[i]);
    for (uint32_t i = 0; i < batch->extra_column_count; i++)
        free((void *)batch->extra_columns[i].bytes);
    if (!held->borrows_addresses)
        free((void *)batch->addresses);
    tp_values_free(&held->values);
    free(held);
}

/* The sort key. TP_FETCH + 1 wraps to zero, so an entry's fetch comes before its accesses. */
static uint64_t rank_of(const struct tp_miss *miss)
{
    return (uint64_t)miss->position << 32 | (uint64_t)miss->entry << 24 |
           (uint64_t)(uint8_t)(miss->access + 1) << 16 | miss->outcome;
}

static int compare_misses(const void *left, const void *right)
{
    const uint64_t a = rank_of(left), b = rank_of(right);
    return (a > b) - (a < b);
}

void held_batch_settle_misses(struct held_batch *held)
{
    if (held->miss_count > 1)
        qsort(held->misses, held->miss_count, sizeof *held->misses, compare_misses);
    free((void *)held->batch.misses);
    held->batch.misses = held->misses;
    held->batch.miss_count = (uint32_t)held->miss_count;
    held->misses = NULL;
}

void held_batch_set_costs(struct held_batch *held, const struct tp_costs *costs)
{
    struct tp_costs *copy = &held->batch.costs;
    *copy = *costs;
    copy->pattern_at =
        alloc_copy(costs->pattern_at, held->batch.block_count, sizeof *costs->pattern_at);
    copy->patterns = alloc_copy(costs->patterns, costs->pattern_count, sizeof *costs->patterns);
    copy->charges = alloc_copy(costs->charges, costs->charge_count, sizeof *costs->charges);
}
