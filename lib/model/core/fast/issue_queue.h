/*
 * The occupancy of the fast core's issue queue. Entries are freed out of order, so it counts how
 * many issue in each future cycle. It frees them lazily, in bulk, only when the queue seems full.
 * test/unit/ooo_random_test.c compares it with a plain array.
 */
#pragma once

#include "lib/model/memory/timed/system.h"

enum { ISSUE_HORIZON = 4096 };

struct issue_queue {
    uint32_t size;     /* zero if it is as large as the reorder buffer, and so never the limit */
    uint32_t deferred; /* entries whose issue times are not yet known */
    uint64_t room;     /* entries known to be free; unlimited if `size` is zero */

    /* All that issued up to `clock` is freed. For each later cycle, a count and a non-zero bit. */
    uint64_t clock;
    uint8_t issues[ISSUE_HORIZON];
    uint64_t has_issues[ISSUE_HORIZON / 64];

    /* Issue cycles more than ISSUE_HORIZON after `clock`, in a sorted ring. */
    uint64_t *far;
    uint64_t far_first, far_end, far_mask;
};

void issue_queue_note_far(struct issue_queue *queue, uint64_t cycle);

/* An entry will issue at `cycle`. */
static inline void issue_queue_note(struct issue_queue *queue, uint64_t cycle)
{
    if (__builtin_expect(cycle - queue->clock - 1 >= ISSUE_HORIZON, 0)) {
        issue_queue_note_far(queue, cycle);
        return;
    }
    queue->issues[cycle % ISSUE_HORIZON]++;
    queue->has_issues[cycle % ISSUE_HORIZON / 64] |= UINT64_C(1) << cycle % 64;
}

/*
 * For a queue that seems full, returns the first cycle from `cycle` on that has a free entry. It
 * returns CYCLE_NEVER if a deferred entry, which cannot issue before `next_event`, might be freed
 * first.
 */
uint64_t issue_queue_make_room(struct issue_queue *queue, uint64_t cycle, uint64_t next_event);
