/* Finds the next cycle in which the fast core's issue queue has a free entry. */
#include "lib/model/core/fast/issue_queue.h"

#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"

void issue_queue_note_far(struct issue_queue *queue, uint64_t cycle)
{
    if (cycle <= queue->clock) {
        queue->room++;
        return;
    }
    const uint64_t mask = queue->far_mask;
    uint64_t at = queue->far_end++;
    for (; at != queue->far_first && queue->far[(at - 1) & mask] > cycle; at--)
        queue->far[at & mask] = queue->far[(at - 1) & mask];
    queue->far[at & mask] = cycle;
}

/* How many entries the rings hold. */
static inline uint64_t near_count(const struct issue_queue *queue)
{
    return queue->size - queue->room - queue->deferred - (queue->far_end - queue->far_first);
}

static inline uint64_t first_near(const struct issue_queue *queue)
{
    if (near_count(queue) == 0)
        return CYCLE_NEVER;
    for (uint64_t cycle = queue->clock + 1;; cycle += 64 - cycle % 64) {
        const uint64_t ahead = queue->has_issues[cycle % ISSUE_HORIZON / 64] >> cycle % 64;
        if (ahead != 0)
            return cycle + (uint64_t)__builtin_ctzll(ahead);
    }
}

static inline uint64_t first_far(const struct issue_queue *queue)
{
    return queue->far_first == queue->far_end ? CYCLE_NEVER
                                              : queue->far[queue->far_first & queue->far_mask];
}

static inline void free_until(struct issue_queue *queue, uint64_t cycle)
{
    const uint64_t last = min(cycle, queue->clock + ISSUE_HORIZON);
    const uint64_t near = near_count(queue);
    uint64_t freed = 0;
    for (uint64_t at = queue->clock + 1; at <= last && freed != near; at += 64 - at % 64) {
        uint64_t *word = &queue->has_issues[at % ISSUE_HORIZON / 64];
        uint8_t *issues = &queue->issues[at % ISSUE_HORIZON];
        uint64_t due = *word >> at % 64 & UINT64_MAX >> (63 - min(last - at, 63));
        *word ^= due << at % 64;
        for (; due != 0; due &= due - 1) {
            freed += issues[__builtin_ctzll(due)];
            issues[__builtin_ctzll(due)] = 0;
        }
    }
    for (; first_far(queue) <= cycle; queue->far_first++)
        freed++;
    queue->room += freed;
    queue->clock = max(queue->clock, cycle);
}

WITH_FAST_SHIFTS static uint64_t search_for_room(struct issue_queue *queue, uint64_t cycle,
                                                 uint64_t next_event)
{
    if (cycle > queue->clock)
        free_until(queue, cycle);
    if (queue->room != 0)
        return cycle;
    const uint64_t first = min(first_near(queue), first_far(queue));
    if (first == CYCLE_NEVER || (queue->deferred != 0 && first > next_event))
        return CYCLE_NEVER;
    free_until(queue, first);
    return first;
}

uint64_t issue_queue_make_room(struct issue_queue *queue, uint64_t cycle, uint64_t next_event)
{
    /* A queue that is really full usually has an entry free in the very next cycle. */
    const uint64_t next = queue->clock + 1;
    uint8_t *issues = &queue->issues[next % ISSUE_HORIZON];
    if (cycle > next || *issues == 0 || queue->far_first != queue->far_end ||
        (queue->deferred != 0 && next > next_event))
        return search_for_room(queue, cycle, next_event);
    queue->room = *issues;
    *issues = 0;
    queue->has_issues[next % ISSUE_HORIZON / 64] ^= UINT64_C(1) << next % 64;
    return queue->clock = next;
}
