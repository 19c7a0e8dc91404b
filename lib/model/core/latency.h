/* The latency.* keys: the cycles that a timer adds for a miss at each level. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"

extern const struct key_group latency_keys;

/* Where an access found its data. */
enum level { LEVEL_L1, LEVEL_L2, LEVEL_L3, LEVEL_L4, LEVEL_MEMORY, LEVEL_COUNT };

/* Cycles beyond those of a first-level hit. */
struct latencies {
    uint32_t level[LEVEL_COUNT];
    uint32_t tlb;
};

/* These are the machine's latencies without contention. Memory's includes opening a DRAM row. */
struct latencies latencies_read(const struct config *config);

/* The section of the cache that holds data at a level, or NULL if the machine has none. */
const char *data_cache_name(const struct config *config, unsigned level);

/* `outcome` is that of a struct tp_miss. The last level that it missed decides. */
static inline enum level level_of(unsigned outcome)
{
    const unsigned last_missed = 31 - (unsigned)__builtin_clz((outcome % TP_MISSED_TLB) << 1 | 1);
    return last_missed < LEVEL_MEMORY ? last_missed : LEVEL_MEMORY;
}
