/*
 * The issue queue's occupancy. Entries are freed out of order, so their issue times are counted by
 * the cycle, and given back in bulk when the queue seems full.
 */
#pragma once

#include "lib/model/memory/timed/system.h"

enum { ISSUE_HORIZON = 4096 };

struct issue_queue {
    uint32_t size;     /* zero if it is as large as the window, and so never the limit */
    uint32_t deferred; /* entries whose issue times are not yet known */
    uint64_t room;     /* entries known to be free; without end if there is no `size` */

    /* Rings of the cycles after `clock`, up to which all is freed. */
    uint64_t clock;
    uint8_t issues[ISSUE_HORIZON];
    uint64_t has_issues[ISSUE_HORIZON / 64];

    /* Times beyond those, in a sorted ring. */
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
 * For a queue that seems full: the first cycle from `cycle` with an entry free. It is CYCLE_NEVER
 * if a deferred entry, which cannot issue before `next_event`, might be the first.
 */
uint64_t issue_queue_make_room(struct issue_queue *queue, uint64_t cycle, uint64_t next_event);
