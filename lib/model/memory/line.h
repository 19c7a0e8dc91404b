/* Operations on one line that cache.c, maintenance.c and the fast paths share. */
#pragma once

#include "lib/model/memory/cache.h"

/* The mask of the sub-blocks that `size` bytes at `address` touch. They must lie in one line. */
static inline uint32_t line_sub_blocks(const struct cache *cache, uint64_t address, uint32_t size)
{
    const uint32_t offset = (uint32_t)address & (cache->spec.line - 1);
    return (2U << ((offset + size - 1) >> cache->sub_block_bits)) -
           (1U << (offset >> cache->sub_block_bits));
}

/* The mask of dirty sub-blocks. In an undivided line, any value but zero means dirty. */
static inline uint32_t line_dirty(const struct cache *cache, uint32_t slot)
{
    const uint64_t dirty = cache->lines[slot].dirty;
    return cache->line_bits == cache->sub_block_bits ? dirty != 0 : (uint32_t)dirty;
}

/* Counts a line's unused prefetches as useless, when it is replaced or removed. */
static inline void line_drop_prefetches(struct cache *cache, uint32_t slot)
{
    if (!cache->unused_prefetches || cache->unused_prefetches[slot] == 0)
        return;
    cache->counts.useless_prefetches +=
        (unsigned)__builtin_popcount(cache->unused_prefetches[slot]);
    cache->unused_prefetches[slot] = 0;
}

/* Drops the write shortcuts that write-through caches above have into these dirty sub-blocks. */
void line_invalidate_shortcuts_above(const struct cache *cache, uint64_t line, uint32_t dirty);

/* Drops a line's write shortcuts before it is cleaned, or all of them before it is `removed`. */
static inline void line_invalidate_shortcuts(const struct cache *cache, uint64_t line,
                                             uint32_t dirty, bool removed)
{
    if (cache->shortcuts.table)
        shortcuts_invalidate(cache->shortcuts, line << cache->line_bits, cache->spec.line, removed);
    else if (cache->shortcuts_above && dirty != 0)
        line_invalidate_shortcuts_above(cache, line, dirty);
}

/* Writes each run of adjacent dirty sub-blocks to the next level, highest address first. */
void line_write_back(struct cache *cache, uint64_t line, uint32_t dirty);

/* Removes an inclusive cache's line from all caches above. Returns the sub-blocks dirty there. */
uint32_t line_back_invalidate(struct cache *cache, uint64_t line);
