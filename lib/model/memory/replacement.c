/* The table of replacement policies, and the search for the oldest way that LRU and FIFO share. */
#include "lib/model/memory/replacement.h"

#include <stdlib.h>

const struct replacement *const replacements[REPLACEMENT_COUNT] = {
    [REPLACEMENT_LRU] = &replacement_lru,       [REPLACEMENT_FIFO] = &replacement_fifo,
    [REPLACEMENT_RANDOM] = &replacement_random, [REPLACEMENT_PLRU] = &replacement_plru,
    [REPLACEMENT_SRRIP] = &replacement_srrip,
};

const char *const replacement_names[REPLACEMENT_COUNT + 1] = {
    [REPLACEMENT_LRU] = "lru",   [REPLACEMENT_FIFO] = "fifo",   [REPLACEMENT_RANDOM] = "random",
    [REPLACEMENT_PLRU] = "plru", [REPLACEMENT_SRRIP] = "srrip",
};

enum { MAX_WAYS_TO_SCAN = 128 };

static int newest_first(const void *left, const void *right, void *context)
{
    const uint64_t *times = context;
    const uint64_t a = times[*(const uint64_t *)left], b = times[*(const uint64_t *)right];
    return (a < b) - (a > b);
}

/*
 * Finds the oldest way of a wide set without a scan at every miss. `policy_state` holds the ways
 * sorted by time, the oldest last, and then the length of that queue. Its first word is replaced by
 * the newest time at the sort. A way with a later time has been used since, and is skipped. So one
 * sort serves until the queue runs out.
 */
static uint32_t oldest_from_queue(const struct set_history *set, const uint64_t *times)
{
    uint64_t *queue = set->policy_state, *length = &set->policy_state[set->ways];
    for (;;) {
        while (*length > 1) {
            const uint64_t way = queue[--*length];
            if (times[way] <= queue[0])
                return (uint32_t)way;
        }
        for (uint32_t way = 0; way < set->ways; way++)
            queue[way] = way;
        qsort_r(queue, set->ways, sizeof *queue, newest_first, (void *)times);
        queue[0] = times[queue[0]];
        *length = set->ways;
    }
}

uint32_t replacement_oldest(const struct set_history *set, const uint64_t *times)
{
    return set->ways > MAX_WAYS_TO_SCAN ? oldest_from_queue(set, times)
                                        : replacement_scan(times, set->ways);
}
