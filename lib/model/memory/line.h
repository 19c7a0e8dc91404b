/* What a cache's access path and its upkeep share. */
#pragma once

#include "lib/model/memory/cache.h"

/* The sub-blocks that `size` bytes at `address` touch, all in one line. */
static inline uint32_t line_parts(const struct cache *cache, uint64_t address, uint32_t size)
{
    const uint32_t offset = (uint32_t)address & (cache->spec.line - 1);
    return (2U << ((offset + size - 1) >> cache->sub_block_bits)) -
           (1U << (offset >> cache->sub_block_bits));
}

static inline uint32_t line_dirty(const struct cache *cache, uint32_t slot)
{
    const uint64_t dirty = cache->lines[slot].dirty;
    return cache->line_bits == cache->sub_block_bits ? dirty != 0 : (uint32_t)dirty;
}

void line_end_shortcuts_above(const struct cache *cache, uint64_t line, uint32_t dirty);

/* Ends the shortcuts into a line that is to be cleaned, or else removed. */
static inline void line_end_shortcuts(const struct cache *cache, uint64_t line, uint32_t dirty,
                                      bool removed)
{
    if (cache->shortcuts.table)
        shortcuts_end(cache->shortcuts, line << cache->line_bits, cache->spec.line, removed);
    else if (cache->shortcuts_above && dirty != 0)
        line_end_shortcuts_above(cache, line, dirty);
}

/* Sends each run of dirty sub-blocks down, the highest first. */
void line_write_back(struct cache *cache, uint64_t line, uint32_t dirty);

/* Takes an inclusive cache's line from all above it. Returns the sub-blocks they had dirtied. */
uint32_t line_recall(struct cache *cache, uint64_t line);
