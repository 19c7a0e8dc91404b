/*
 * The model of one cache. It tracks tags and valid and dirty bits, but holds no data and knows
 * nothing of time: a miss is served at once, by a call to the next level. The folder timed/ adds
 * latencies on top of it.
 *
 * It counts as Edler and Hill's Dinero IV does, and sends requests down in the same order: the read
 * of the missing data, a write-through, the victim's write-backs, and a prefetch.
 *
 * cache_access_line is the plain path. Every fast path in this folder must give the same results
 * as it does. test/unit/cache_reference.h is an independent plain model that both are tested
 * against.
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

/* A read, write, fetch or prefetch that is presented to one cache. */
struct request {
    uint64_t address;
    uint32_t size;
    uint8_t kind; /* enum reference_kind */
    bool prefetch;
    bool access_counted, miss_counted; /* set if an earlier line of the access counted it */
};

/* Every member is a uint64_t, so that the cores' counts can be summed as arrays. */
struct cache_counts {
    uint64_t accesses[REFERENCE_KIND_COUNT], misses[REFERENCE_KIND_COUNT];
    uint64_t causes[CAUSE_COUNT];
    uint64_t tag_misses;
    /* Each prefetch miss fetches one sub-block, which later counts as useful or as useless. */
    uint64_t prefetches, prefetch_misses, useful_prefetches, useless_prefetches;
    uint64_t evictions, write_backs, victims_taken, back_invalidations, coherence_invalidations;
    uint64_t bytes_read, bytes_written;
};

/*
 * The state of one line. Each mask has a bit for each sub-block. A sub-block is "demanded" once
 * something other than a prefetch has used it. A line is "undivided" if it is one sub-block.
 */
struct line_masks {
    uint32_t valid, demanded;
    uint64_t dirty; /* read it with line_dirty, since a shortcut may store a timestamp here */
};

/* A read or write that a cache sent to the next level. */
struct traffic_record {
    const struct cache *cache;
    uint64_t address;
    uint32_t size;
    uint16_t depth; /* its cause is the latest earlier record whose depth is one less */
    bool write;
};

/* The log of what one access sent between levels, which the timed model then schedules. */
struct traffic {
    struct traffic_record *records;
    size_t count, capacity;
    uint16_t depth;
};

/* What all the caches of a machine share. */
struct cache_context {
    /* Advances with each hit and fill. It orders events for replacement, and is not in cycles. */
    uint64_t clock;
    uint64_t pc;             /* of the instruction being served */
    uint64_t prefetch_mask;  /* a prefetch may differ from its trigger only in these bits */
    struct traffic *traffic; /* NULL unless the hierarchy is timed */
};

struct cache {
    struct cache_spec spec;
    struct tags tags;
    struct line_masks *lines;
    struct cache_counts counts;
    uint8_t level, line_bits, sub_block_bits;
    struct cache_context *context;
    struct classifier *classifier; /* or NULL */
    const struct prefetcher *prefetcher;
    void *prefetcher_state;
    /*
     * By slot: the sub-blocks that were prefetched since the counts were reset, and are not used
     * yet. It is NULL until the first prefetch, and until then every valid line has been demanded.
     */
    uint32_t *unused_prefetches;

    struct shortcuts shortcuts;
    bool single_core;       /* so a write need not snoop other cores */
    bool shortcuts_through; /* it writes through, and write shortcuts update the next level */
    bool shortcuts_above;   /* a cache above has shortcuts_through into this one */
    uint32_t last_slot;     /* the slot that its latest access hit or filled */

    bool basic; /* no classifier or prefetcher, and neither it nor `below` is exclusive */
    unsigned miss_outcome;
    struct cache *below;       /* NULL is memory */
    struct cache *basic_below; /* `below` if that is basic with lines no shorter, or NULL */
    struct cache **above;
    size_t above_count, above_capacity;
    /* Even a write of whole sub-blocks reads them, as a lower cache is inclusive or exclusive. */
    bool must_fetch;
    struct bus *bus; /* set in a core's last private level, if there are several cores */
    uint32_t core;
    uint32_t number; /* an index that the timed model assigns */
};

/* `level` counts from 0. */
struct cache *cache_new(const struct cache_spec *spec, unsigned level,
                        const struct memory_spec *machine, struct cache_context *context);
void cache_free(struct cache *cache);

/* Zeroes the counts. Earlier prefetches then count as neither useful nor useless. */
void cache_reset_counts(struct cache *cache);

/* Makes `lower` serve the misses of `upper`. Link the lowest levels first. */
void cache_link(struct cache *upper, struct cache *lower);

/*
 * Both return bits of enum tp_outcome. cache_access_line takes a request that stays within one
 * line, and cache_access splits any request into lines.
 */
unsigned cache_access_line(struct cache *cache, struct request request);
unsigned cache_access(struct cache *cache, struct request request);

/* Faster forms of cache_access_line, for a demand access to a `basic` cache. */
unsigned cache_read_basic(struct cache *cache, uint64_t address, uint32_t size,
                          enum reference_kind kind);
unsigned cache_write_basic(struct cache *cache, uint64_t address, uint32_t size);

/* ---- Maintenance operations on one cache. A `slot` must hold a line. ---- */

/* These write dirty data to the next level, and keep the lines. */
void cache_copy_back(struct cache *cache, uint32_t slot);
void cache_copy_back_all(struct cache *cache);

/* These drop lines, and dirty data is lost. An inclusive cache drops the copies above too. */
void cache_invalidate(struct cache *cache, uint32_t slot);
void cache_invalidate_all(struct cache *cache);

/*
 * Gives the sub-block at `address` to another node, which makes no traffic here. It is cleaned, and
 * also dropped if `invalidate`. Returns whether it was dirty.
 */
bool cache_surrender(struct cache *cache, uint32_t slot, uint64_t address, bool invalidate);
