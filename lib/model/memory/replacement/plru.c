/*
 * Tree pseudo-LRU. Each node of the tree points away from the half that was used last, so its bit
 * is worked out from the timestamps and not stored. With an odd number of ways, the larger half is
 * on the right.
 */
#include "lib/model/memory/replacement.h"

static uint64_t last_use(const uint64_t *used, uint32_t count)
{
    uint64_t last = 0;
    for (uint32_t way = 0; way < count; way++)
        last = used[way] > last ? used[way] : last;
    return last;
}

static uint32_t victim(const struct set_history *set)
{
    uint32_t first = 0;
    for (uint32_t count = set->ways; count > 1;) {
        const uint32_t left = count / 2, right = count - left;
        const uint64_t *used = set->used + first;
        const bool go_right = last_use(used, left) > last_use(used + left, right);
        first += go_right ? left : 0;
        count = go_right ? right : left;
    }
    return first;
}

const struct replacement replacement_plru = {.victim = victim, .most_ways = 1024};
