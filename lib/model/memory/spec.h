/* A machine's caches, TLBs and page mapping, as read from its keys and checked. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/base/config.h"
#include "lib/model/memory/prefetch.h"
#include "lib/model/memory/tags.h"

enum {
    CACHE_LEVELS = 4,
    CACHE_MAX_SUB_BLOCKS = 32,
    MEMORY_MAX_CORES = 256,
    MEMORY_MAX_LINES = 1 << 24, /* in all caches and TLBs of all cores */
};

/* Whether a cache or TLB serves instructions, data or both. */
enum side { SIDE_INSTRUCTION, SIDE_DATA, SIDE_UNIFIED, SIDE_COUNT };

enum write_allocate { ALLOCATE_ON, ALLOCATE_OFF, ALLOCATE_WHOLE };
enum inclusion { INCLUSION_NEITHER, INCLUSION_INCLUSIVE, INCLUSION_EXCLUSIVE };
enum line_crossing { CROSSING_SPLIT, CROSSING_ONCE, CROSSING_IGNORE };
enum page_mapping { MAPPING_IDENTITY, MAPPING_FIRST_TOUCH, MAPPING_RANDOM };
enum curve_references { CURVE_DATA, CURVE_INSTRUCTIONS, CURVE_ALL };

/* A cache or TLB that the machine lacks has no sets. */
struct cache_spec {
    struct tags_shape shape;
    uint32_t line, sub_block; /* in bytes; equal if lines are not divided */
    bool write_through;
    enum write_allocate allocate;
    enum inclusion inclusion; /* of the caches above it */
    enum prefetcher_id prefetcher;
    uint32_t prefetch_distance;
};

struct pages_spec {
    uint32_t size, colors;
    enum page_mapping mapping;
};

struct memory_spec {
    struct cache_spec caches[CACHE_LEVELS][SIDE_COUNT]; /* index 0 is the first level */
    struct tags_shape tlbs[SIDE_COUNT];
    struct pages_spec pages;
    uint32_t cores, private_levels;
    uint32_t tlb_sharers;             /* neighbouring cores that share TLBs; zero means one */
    uint32_t software_prefetch_level; /* zero ignores prefetch instructions */
    enum line_crossing line_crossing;
    bool directory; /* keeps the cores coherent, in place of a snooping bus */
    bool classify, final_copy_back;
    uint64_t flush_interval, seed;
};

extern const struct key_group cache_keys, tlb_keys, pages_keys, hierarchy_keys, curve_keys;

/* The name of a cache or TLB, such as "l1d", which starts its keys and its statistics. */
const char *cache_name(unsigned level, enum side side);
const char *tlb_name(enum side side);

/* Refuses a machine that cannot be built, naming the key. It may have no caches at all. */
bool memory_spec_read(struct memory_spec *spec, const struct config *config,
                      struct tp_error *error);
