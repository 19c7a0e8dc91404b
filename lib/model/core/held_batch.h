/*
 * A held batch is a copy of a batch that outlives the next read of the stream. A core needs it
 * until its last instruction has retired, and it is then written out with its annotations.
 */
#pragma once

#include "formats/tracepipe.h"

struct held_batch {
    struct tp_batch batch; /* owns its arrays, except that it may borrow the addresses */
    bool borrows_addresses;
    struct held_batch *next; /* in the accounting's queue */
    uint32_t holds;          /* stores whose outcomes are still to be recorded */
    struct tp_values values; /* decoded by a core that wants them */

    struct tp_miss *misses; /* recorded so far, in any order */
    size_t miss_count, miss_capacity;
};

/* Copies all but the costs. The batch must have its addresses. */
struct held_batch *held_batch_new(const struct tp_batch *batch);

/*
 * A cheaper copy for a batch that will not be written out. A core has finished with the addresses
 * by the time it needs more input.
 */
struct held_batch *held_batch_borrowing_addresses(const struct tp_batch *batch);
void held_batch_free(struct held_batch *held);

/* A batch is too large for the host's caches, so a core prefetches its addresses. */
static inline void held_batch_prefetch_addresses(const uint64_t *next)
{
    enum { BYTES_AHEAD = 512 };
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie beyond the array */
    __builtin_prefetch((const void *)((uintptr_t)next + BYTES_AHEAD));
}

/*
 * Returns the outcome that an upstream cache recorded for an entry's access or fetch (TP_FETCH).
 * `cursor` starts at zero for each batch, and positions must not decrease.
 */
static inline uint16_t held_batch_recorded(const struct held_batch *held, uint32_t *cursor,
                                           struct tp_miss place)
{
    const struct tp_miss *misses = held->batch.misses;
    const uint32_t count = held->batch.miss_count;
    while (*cursor < count && misses[*cursor].position < place.position)
        ++*cursor;
    uint16_t outcome = 0;
    for (uint32_t i = *cursor; i < count && misses[i].position == place.position; i++)
        if (misses[i].entry == place.entry && misses[i].access == place.access)
            outcome |= misses[i].outcome;
    return outcome;
}

/* These replace the batch's misses with the ones recorded here, and its costs with a copy. */
void held_batch_settle_misses(struct held_batch *held);
void held_batch_set_costs(struct held_batch *held, const struct tp_costs *costs);
