/* Copies a batch so that a core can hold it, and gives the copy its costs and misses. */
#include "lib/model/core/work.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

struct work *work_borrowing_addresses(const struct tp_batch *batch)
{
    struct work *work = alloc_zeroed(1, sizeof *work);
    struct tp_batch *copy = &work->batch;
    *copy = *batch;
    work->borrows_addresses = true;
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
    return work;
}

struct work *work_new(const struct tp_batch *batch)
{
    struct work *work = work_borrowing_addresses(batch);
    work->borrows_addresses = false;
    work->batch.addresses =
        alloc_copy(batch->addresses, batch->address_count, sizeof *batch->addresses);
    return work;
}

void work_free(struct work *work)
{
    const struct tp_batch *batch = &work->batch;
    const void *const arrays[] = {
        batch->blocks,         batch->events,        batch->misses, batch->costs.pattern_at,
        batch->costs.patterns, batch->costs.charges, work->misses,  batch->values.bytes,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free((void *)arrays[i]);
    for (uint32_t i = 0; i < batch->extra_column_count; i++)
        free((void *)batch->extra_columns[i].bytes);
    if (!work->borrows_addresses)
        free((void *)batch->addresses);
    tp_values_free(&work->values);
    free(work);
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

void work_settle_misses(struct work *work)
{
    if (work->miss_count > 1)
        qsort(work->misses, work->miss_count, sizeof *work->misses, compare_misses);
    free((void *)work->batch.misses);
    work->batch.misses = work->misses;
    work->batch.miss_count = (uint32_t)work->miss_count;
    work->misses = NULL;
}

void work_set_costs(struct work *work, const struct tp_costs *costs)
{
    struct tp_costs *copy = &work->batch.costs;
    *copy = *costs;
    copy->pattern_at =
        alloc_copy(costs->pattern_at, work->batch.block_count, sizeof *costs->pattern_at);
    copy->patterns = alloc_copy(costs->patterns, costs->pattern_count, sizeof *costs->patterns);
    copy->charges = alloc_copy(costs->charges, costs->charge_count, sizeof *costs->charges);
}
