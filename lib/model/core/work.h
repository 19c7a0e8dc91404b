/* A batch that outlives the next read, since a core holds it until it has retired. */
#pragma once

#include "formats/tracepipe.h"

struct work {
    struct tp_batch batch; /* it owns every array, but perhaps the addresses */
    bool borrows_addresses;
    struct work *next;       /* the ledger's */
    uint32_t holds;          /* a core's retired stores whose outcomes are still to be recorded */
    struct tp_values values; /* decoded by a core that wants them */

    struct tp_miss *misses; /* recorded so far, in any order */
    size_t miss_count, miss_capacity;
};

/* Copies all but the costs. The batch must have its addresses. */
struct work *work_new(const struct tp_batch *batch);

/* For a work that will not be written: a core has done with its addresses once it is hungry. */
struct work *work_borrowing_addresses(const struct tp_batch *batch);
void work_free(struct work *work);

/* A batch is too large for the host's caches, so a core asks for its addresses ahead of need. */
static inline void work_foresee_addresses(const uint64_t *next)
{
    enum { BYTES_AHEAD = 512 };
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie beyond the array */
    __builtin_prefetch((const void *)((uintptr_t)next + BYTES_AHEAD));
}

/*
 * The outcome that an upstream cache recorded for an access or TP_FETCH of an entry. `cursor`
 * starts at zero for each work, and positions must not decrease.
 */
static inline uint16_t work_recorded(const struct work *work, uint32_t *cursor,
                                     struct tp_miss place)
{
    const struct tp_miss *misses = work->batch.misses;
    const uint32_t count = work->batch.miss_count;
    while (*cursor < count && misses[*cursor].position < place.position)
        ++*cursor;
    uint16_t outcome = 0;
    for (uint32_t i = *cursor; i < count && misses[i].position == place.position; i++)
        if (misses[i].entry == place.entry && misses[i].access == place.access)
            outcome |= misses[i].outcome;
    return outcome;
}

/* These replace the batch's own: the misses with those recorded, the costs with a copy. */
void work_settle_misses(struct work *work);
void work_set_costs(struct work *work, const struct tp_costs *costs);
