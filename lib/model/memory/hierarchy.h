/* A machine's caches and TLBs, wired together for each core. It knows nothing of time. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/base/stats.h"
#include "lib/model/memory/bus.h"
#include "lib/model/memory/tlb.h"

enum { OUTCOME_BITS = 6, OUTCOME_VALUES = 1 << OUTCOME_BITS };

/* Where a core's fetches, or its data accesses, enter. Either part may be NULL. */
struct port {
    struct tlb *tlb;
    struct cache *cache;
};

struct core_memory {
    struct hierarchy *hierarchy;
    uint32_t index;
    struct port instructions, data;
    struct cache *caches[CACHE_LEVELS][SIDE_COUNT]; /* shared ones too */
    struct tlb *tlbs[SIDE_COUNT];
};

/* The outcomes other than plain hits. Its owner sets `place`, which each record copies. */
struct miss_log {
    struct tp_miss place;
    struct tp_miss *records;
    size_t count, capacity;
};

struct hierarchy {
    struct memory_spec spec;
    struct cache_context context;
    struct pages *pages;
    struct bus *bus; /* NULL unless several cores have private caches */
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

/* Makes a primer's accesses, which are counted but not logged. Fails if it is malformed. */
bool hierarchy_prime(struct core_memory *core, const struct tp_column *primer,
                     struct tp_error *error);

/* Ends the warm-up: the contents stay. */
void hierarchy_reset_counts(struct hierarchy *hierarchy);

/* These act on every line of every cache. */
void hierarchy_copy_back(struct hierarchy *hierarchy);
void hierarchy_invalidate(struct hierarchy *hierarchy);

void hierarchy_report(const struct hierarchy *hierarchy, uint64_t instructions,
                      struct stats *stats);

/* False if it uses those of the core before it. */
static inline bool hierarchy_owns_tlbs(const struct hierarchy *hierarchy, uint32_t core)
{
    return hierarchy->spec.tlb_sharers == 0 || core % hierarchy->spec.tlb_sharers == 0;
}

/* How many of a level's caches there are: one for each core, or one for all. */
static inline uint32_t hierarchy_copies(const struct hierarchy *hierarchy, unsigned level)
{
    return level < hierarchy->spec.private_levels ? hierarchy->spec.cores : 1;
}
