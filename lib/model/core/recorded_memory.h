/* The memory of a timer that takes its misses from an upstream cache stage. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/base/config.h"
#include "lib/model/core/latency.h"
#include "lib/model/memory/hierarchy.h"
#include "lib/model/memory/timed/system.h"

/* Each access costs what the latency.* keys say of its `recorded` outcome, without contention.
 * `config` outlives it. */
struct memory_system *recorded_memory_new(const struct config *config);

/* Notes the parts of the machine that no timer can time from recorded misses alone. */
void recorded_misses_note(const struct config *config, struct stats *stats);

/*
 * A core calls this in program order, for each data access that has a recorded outcome, before it
 * makes that access or any later one. Returns the access's `last_miss`. A core that calls it far
 * ahead of its requests calls it for hits too, and passes the result on.
 */
uint16_t recorded_memory_expect(struct memory_system *system, uint64_t address, uint16_t recorded,
                                bool store);

/* ---- The inside, for the fast path of a hit ---- */

enum { RECENT_FILLS = 1024 };

struct recent_fill {
    uint64_t line;
    uint64_t end;      /* CYCLE_NEVER until an access starts it */
    uint64_t number;   /* of the miss, counting from 1 in program order */
    uint64_t previous; /* that of the fill before it in its bucket */
    uint16_t outcome;
};

/* A ring of the fills of the latest misses, chained by a hash of their lines. */
struct fill_table {
    uint8_t line_bits;
    uint64_t latest[RECENT_FILLS];
    struct recent_fill fills[RECENT_FILLS];
};

struct recorded_memory {
    struct memory_system system;
    struct latencies latencies;
    uint16_t kept[2];     /* the bits of an outcome that no oracle hides, by side */
    uint16_t store_fills; /* the bits of the levels that a store's miss fills */
    bool software_prefetches;
    const struct config *config;
    uint64_t misses; /* expected so far */
    struct fill_table caches[CACHE_LEVELS], walks;
};

static inline uint64_t *fill_bucket(struct fill_table *table, uint64_t line)
{
    return &table->latest[(line ^ line / RECENT_FILLS) % RECENT_FILLS];
}

/* The last fill of the line up to the miss numbered `last`, or NULL. */
static inline struct recent_fill *find_fill(struct fill_table *table, uint64_t address,
                                            uint64_t last)
{
    const uint64_t line = address >> table->line_bits;
    for (uint64_t number = *fill_bucket(table, line); number != 0;) {
        struct recent_fill *fill = &table->fills[number % RECENT_FILLS];
        if (fill->number != number)
            break;
        if (fill->line == line && number <= last)
            return fill;
        number = fill->previous;
    }
    return NULL;
}

/*
 * The cycle from which a data access is a first-level hit, or CYCLE_NEVER if it is a miss or needs
 * a fill that nothing has started. It looks only at the latest fill and walk, since earlier ones
 * ended before them.
 */
static inline uint64_t recorded_memory_arrival(struct memory_system *system, uint64_t address,
                                               uint16_t recorded)
{
    struct recorded_memory *memory = (struct recorded_memory *)system;
    if (recorded & memory->kept[SIDE_DATA])
        return CYCLE_NEVER;
    const struct recent_fill *fill = find_fill(memory->caches, address, UINT64_MAX);
    const struct recent_fill *walk = find_fill(&memory->walks, address, UINT64_MAX);
    return max(fill ? fill->end : 0, walk ? walk->end : 0);
}
