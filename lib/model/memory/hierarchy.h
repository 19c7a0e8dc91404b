/*
 * The memory hierarchy: a machine's caches and TLBs, wired together for each core. Each access is
 * translated, split into lines, and served completely before the next one starts, so there is no
 * timing, overlap or contention, and a TLB miss makes no memory access.
 *
 * The result of an access is its "outcome": the bits of enum tp_outcome, which say where it missed.
 * hierarchy_fetch and hierarchy_access are the plain path; driver.h has the fast ones.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/base/stats.h"
#include "lib/model/memory/bus.h"
#include "lib/model/memory/tlb.h"

enum { OUTCOME_BITS = 6, OUTCOME_VALUES = 1 << OUTCOME_BITS };

/* The TLB and first-level cache that serve a core's fetches, or its data. Either may be NULL. */
struct port {
    struct tlb *tlb;
    struct cache *cache;
};

/* The hierarchy as one core sees it. */
struct core_memory {
    struct hierarchy *hierarchy;
    uint32_t index;
    struct port instructions, data;
    struct cache *caches[CACHE_LEVELS][SIDE_COUNT]; /* including the shared ones */
    struct tlb *tlbs[SIDE_COUNT];
};

/*
 * A record for each outcome other than a hit. Before an access, the log's owner sets `place` to
 * where that access stands in the batch, and each record copies it.
 */
struct miss_log {
    struct tp_miss place;
    struct tp_miss *records;
    size_t count, capacity;
};

struct hierarchy {
    struct memory_spec spec;
    struct cache_context context;
    struct pages *pages;
    struct bus *bus; /* NULL unless several cores snoop their private caches */
    struct core_memory *cores;
    struct miss_log *log; /* or NULL */
    uint64_t outcomes[OUTCOME_VALUES];
    uint64_t references_since_flush;
};

struct hierarchy *hierarchy_new(const struct memory_spec *spec);
void hierarchy_free(struct hierarchy *hierarchy);

/* The core that runs `thread`. */
struct core_memory *hierarchy_core(struct hierarchy *hierarchy, uint32_t thread);

/*
 * These take global addresses (see pages.h) and return the union of their lines' outcomes. Set
 * the context's pc first.
 */
unsigned hierarchy_fetch(struct core_memory *core, uint64_t address, uint32_t size);
unsigned hierarchy_access(struct core_memory *core, enum tp_access_kind kind, uint64_t address,
                          uint32_t size);

/* Counts an outcome other than a hit, and logs it if there is a log. */
static inline void hierarchy_record(struct hierarchy *hierarchy, unsigned outcome)
{
    struct miss_log *log = hierarchy->log;
    hierarchy->outcomes[outcome]++;
    if (!log || log->count > TP_MAX_BATCH_ITEMS)
        return;
    RESERVE(log->records, log->capacity, log->count + 1);
    log->records[log->count++] = (struct tp_miss){log->place.position, log->place.entry,
                                                  log->place.access, (uint16_t)outcome};
}

/*
 * Warms the caches with the accesses in a sample's primer column (see formats/primer.h). They are
 * counted but not logged. Fails if the column is malformed.
 */
bool hierarchy_prime(struct core_memory *core, const struct tp_column *primer,
                     struct tp_error *error);

/* Zeroes the counts at the end of the warm-up. The caches keep their contents. */
void hierarchy_reset_counts(struct hierarchy *hierarchy);

/* These act on every line of every cache. */
void hierarchy_copy_back(struct hierarchy *hierarchy);
void hierarchy_invalidate(struct hierarchy *hierarchy);

void hierarchy_report(const struct hierarchy *hierarchy, uint64_t instructions,
                      struct stats *stats);

/* False if the core shares the TLBs of the core before it, as SMT contexts do. */
static inline bool hierarchy_owns_tlbs(const struct hierarchy *hierarchy, uint32_t core)
{
    return hierarchy->spec.tlb_sharers == 0 || core % hierarchy->spec.tlb_sharers == 0;
}

/* How many of a level's caches there are: one for each core, or one for all. */
static inline uint32_t hierarchy_copies(const struct hierarchy *hierarchy, unsigned level)
{
    return level < hierarchy->spec.private_levels ? hierarchy->spec.cores : 1;
}
