/*
 * One cache, without timing. It counts as Edler and Hill's Dinero IV does, and sends requests
 * down in the same order: the fetch, a write-through, the victim's write-backs, a prefetch.
 */
#pragma once

#include "lib/model/memory/classify.h"
#include "lib/model/memory/shortcuts.h"

enum reference_kind {
    REFERENCE_FETCH,
    REFERENCE_READ,
    REFERENCE_WRITE,
    REFERENCE_OTHER, /* a read that starts no prefetch */
    REFERENCE_KIND_COUNT
};

struct request {
    uint64_t address;
    uint32_t size;
    uint8_t kind; /* enum reference_kind */
    bool prefetch;
    bool access_counted, miss_counted; /* already, for an earlier line of the same access */
};

/* All are uint64_t, so that they can be summed as an array. */
struct cache_counts {
    uint64_t accesses[REFERENCE_KIND_COUNT], misses[REFERENCE_KIND_COUNT];
    uint64_t causes[CAUSE_COUNT];
    uint64_t tag_misses;
    uint64_t prefetches, prefetch_misses, useful_prefetches;
    uint64_t evictions, write_backs, victims_taken, back_invalidations, coherence_invalidations;
    uint64_t bytes_read, bytes_written;
};

/* Masks of sub-blocks. */
struct line_state {
    uint32_t valid, demanded;
    uint64_t dirty; /* read it with line_dirty: a shortcut dirties an undivided line with a time */
};

/* A read or write that a cache sent to the next level. */
struct traffic_move {
    const struct cache *cache;
    uint64_t address;
    uint32_t size;
    uint16_t depth; /* it was caused by the last move whose depth is one less */
    bool write;
};

struct traffic {
    struct traffic_move *moves;
    size_t count, capacity;
    uint16_t depth;
};

/* What all the caches of a machine share. */
struct cache_context {
    uint64_t clock;
    uint64_t pc;             /* of the instruction being served */
    uint64_t prefetch_reach; /* a prefetch may differ from its trigger only in these bits */
    struct traffic *traffic; /* NULL unless the hierarchy is timed */
};

struct cache {
    struct cache_spec spec;
    struct tags tags;
    struct line_state *lines;
    struct cache_counts counts;
    uint8_t level, line_bits, sub_block_bits;
    struct cache_context *context;
    struct classifier *classifier; /* or NULL */
    const struct prefetcher *prefetcher;
    void *prefetcher_state;

    struct shortcuts shortcuts;
    bool sole_core;         /* so a write needs no more right than a read */
    bool shortcuts_through; /* its writes may take shortcuts that reach the next level too */
    bool shortcuts_above;   /* and this is such a next level */
    bool ever_prefetched;   /* so a line may be there that nothing has demanded */
    uint32_t last_slot;     /* of its latest access that found or made a line */

    bool basic; /* it has no classifier or prefetcher, and takes no part in exclusion */
    unsigned miss_outcome;
    struct cache *below;       /* NULL is memory */
    struct cache *basic_below; /* the same if it is basic and its lines are no shorter, or NULL */
    struct cache **above;
    size_t above_count, above_capacity;
    bool must_fetch; /* even for a whole write, since a lower cache tracks what this one holds */
    struct bus *bus; /* if its misses leave a core that has others beside it */
    uint32_t core;
    uint32_t number; /* for a timed hierarchy's use */
};

/* `level` counts from 0. */
struct cache *cache_new(const struct cache_spec *spec, unsigned level,
                        const struct memory_spec *machine, struct cache_context *context);
void cache_free(struct cache *cache);

/* Link the lowest levels first. */
void cache_link(struct cache *upper, struct cache *lower);

/* These return bits of enum tp_outcome. The first takes a request that stays within one line. */
unsigned cache_access_line(struct cache *cache, struct request request);
unsigned cache_access(struct cache *cache, struct request request);

/* Faster forms of cache_access_line, for a demand on a `basic` cache. */
unsigned cache_read_basic(struct cache *cache, uint64_t address, uint32_t size,
                          enum reference_kind kind);
unsigned cache_write_basic(struct cache *cache, uint64_t address, uint32_t size);

/* ---- Upkeep. Each acts on this cache alone, and `slot` must hold a line. ---- */

void cache_copy_back(struct cache *cache, uint32_t slot);
void cache_copy_back_all(struct cache *cache);

/* Dirty data is lost. */
void cache_invalidate(struct cache *cache, uint32_t slot);
void cache_invalidate_all(struct cache *cache);
