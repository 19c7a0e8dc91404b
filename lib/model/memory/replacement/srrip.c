/*
 * Static re-reference interval prediction, with two bits and hit priority (Jaleel, Theobald, Steely
 * and Emer). A way's `policy_state` holds its prediction, and its time of last use when that was
 * written. If the time has changed, the way has since been hit or filled.
 */
#include "lib/model/memory/replacement.h"

enum { NEAR = 0, LONG = 2, DISTANT = 3, PREDICTION_BITS = 2 };

static uint64_t prediction(const struct set_history *set, uint32_t way)
{
    if (set->policy_state[way] >> PREDICTION_BITS == set->used[way])
        return set->policy_state[way] & DISTANT;
    return set->used[way] == set->filled[way] ? LONG : NEAR;
}

static uint32_t victim(const struct set_history *set)
{
    uint32_t farthest = 0;
    for (uint32_t way = 1; way < set->ways; way++)
        if (prediction(set, way) > prediction(set, farthest))
            farthest = way;
    const uint64_t ageing = DISTANT - prediction(set, farthest);
    for (uint32_t way = 0; way < set->ways; way++)
        set->policy_state[way] =
            set->used[way] << PREDICTION_BITS | (prediction(set, way) + ageing);
    return farthest;
}

const struct replacement replacement_srrip = {.victim = victim, .most_ways = 1024};
