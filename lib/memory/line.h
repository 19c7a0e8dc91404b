/* What a cache's access path and its upkeep share. */
#pragma once

#include "lib/memory/cache.h"

/* The sub-blocks that `size` bytes at `address` touch, all in one line. */
static inline uint32_t line_parts(const struct cache *cache, uint64_t address, uint32_t size)
{
    const uint32_t offset = (uint32_t)address & (cache->spec.line - 1);
    return (2U << ((offset + size - 1) >> cache->sub_block_bits)) -
           (1U << (offset >> cache->sub_block_bits));
}

/* Ends the shortcuts into some sub-blocks of a line: those for writes, and perhaps for reads. */
static inline void line_end_shortcuts(struct cache *cache, uint64_t line, uint32_t parts,
                                      bool reads_too)
{
    const unsigned grains = cache->spec.sub_block >> cache->grain_bits;
    for (; parts != 0; parts &= parts - 1) {
        const uint64_t first = (line << (cache->line_bits - cache->grain_bits)) +
                               (uint64_t)__builtin_ctz(parts) * grains;
        for (uint64_t grain = first; grain < first + grains; grain++) {
            uint64_t *known = cache->shortcuts[grain & cache->shortcut_mask].grain;
            const uint64_t ended = known[false] == grain ? NO_KEY : 0;
            known[true] |= ended;
            known[false] |= reads_too ? ended : 0;
        }
    }
}

/* Sends each run of dirty sub-blocks down, the highest first. */
void line_write_back(struct cache *cache, uint64_t line, uint32_t dirty);

/* Takes an inclusive cache's line from all above it. Returns the sub-blocks they had dirtied. */
uint32_t line_recall(struct cache *cache, uint64_t line);
