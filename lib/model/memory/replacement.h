/*
 * Replacement policies. A hit only notes the time, whatever the policy, so a policy is a single
 * function that reads a full set's history and names the way to evict.
 */
#pragma once

#include "lib/base/random.h"

#include <stdbool.h>
#include <stdint.h>

/* Each array has an element for each way. Times only grow, and no two events share one. */
struct set_history {
    const uint64_t *used;   /* the last hit or fill */
    const uint64_t *filled; /* the last fill */
    uint64_t *notes;        /* the policy's own, for each way and one more; zero at first */
    uint32_t ways;
    struct random *random;
};

struct replacement {
    uint32_t (*victim)(const struct set_history *set);
    uint32_t most_ways; /* if a choice takes time in proportion to the ways; else zero */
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

/* The way with the least of `times`, in a narrow set. */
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

/* The way with the least of `times`. Uses the notes, to stay fast in a set of any width. */
uint32_t replacement_oldest(const struct set_history *set, const uint64_t *times);
