/*
 * Replacement policies, whose code is in replacement/. Whatever the policy, a hit only stores a
 * timestamp, which is what makes shortcuts possible. So a policy is one function that works out its
 * state from a full set's timestamps and returns the way to evict. The plain twins in
 * test/unit/cache_reference.h update their state at every hit, as the textbooks do.
 */
#pragma once

#include "lib/base/random.h"

#include <stdbool.h>
#include <stdint.h>

/* Each array has an element for each way. Times only grow, and no two events share one. */
struct set_history {
    const uint64_t *used;   /* the last hit or fill */
    const uint64_t *filled; /* the last fill */
    uint64_t *policy_state; /* ways + 1 words for the policy's use, zero at first */
    uint32_t ways;
    struct random *random;
};

struct replacement {
    uint32_t (*victim)(const struct set_history *set);
    uint32_t most_ways; /* a limit for a policy that is slow in wide sets, or zero */
};

enum replacement_id {
    REPLACEMENT_LRU,
    REPLACEMENT_FIFO,
    REPLACEMENT_RANDOM,
    REPLACEMENT_PLRU,
    REPLACEMENT_SRRIP,
    REPLACEMENT_COUNT
};

extern const struct replacement replacement_lru, replacement_fifo, replacement_random,
    replacement_plru, replacement_srrip;

extern const struct replacement *const replacements[REPLACEMENT_COUNT];
extern const char *const replacement_names[REPLACEMENT_COUNT + 1];

/* The way with the earliest of `times`, by a linear scan. */
static inline uint32_t replacement_scan(const uint64_t *times, uint32_t ways)
{
    uint32_t oldest = 0;
    uint64_t least = times[0];
#pragma GCC unroll 4
    for (uint32_t way = 1; way < ways; way++) {
        oldest = times[way] < least ? way : oldest;
        least = times[way] < least ? times[way] : least;
    }
    return oldest;
}

/* The way with the earliest of `times`. It uses `policy_state` to stay fast in wide sets. */
uint32_t replacement_oldest(const struct set_history *set, const uint64_t *times);
