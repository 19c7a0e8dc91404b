/* Cache maintenance: copy-backs, invalidations and an inclusive cache's back-invalidations. */
#include "lib/base/alloc.h"
#include "lib/model/memory/line.h"

#include <stdlib.h>
#include <string.h>

void cache_reset_counts(struct cache *cache)
{
    cache->counts = (struct cache_counts){0};
    if (cache->unused_prefetches)
        memset(cache->unused_prefetches, 0,
               tags_slot_count(&cache->tags) * sizeof *cache->unused_prefetches);
}

void line_invalidate_shortcuts_above(const struct cache *cache, uint64_t line, uint32_t dirty)
{
    for (; dirty != 0; dirty &= dirty - 1) {
        const uint32_t offset = (uint32_t)__builtin_ctz(dirty) << cache->sub_block_bits;
        for (size_t i = 0; i < cache->above_count; i++)
            if (cache->above[i]->shortcuts_through)
                shortcuts_invalidate(cache->above[i]->shortcuts,
                                     (line << cache->line_bits) + offset, cache->spec.sub_block,
                                     false);
    }
}

static void remove_line(struct cache *cache, uint32_t slot)
{
    line_invalidate_shortcuts(cache, tags_key(&cache->tags, slot), line_dirty(cache, slot), true);
    line_drop_prefetches(cache, slot);
    tags_remove(&cache->tags, slot);
}

/* Counts the write-back of a line of `upper`. Returns which of `owner`'s sub-blocks it dirties. */
static uint32_t dirty_sub_blocks_in(const struct cache *owner, struct cache *upper, uint32_t slot)
{
    const uint64_t start = tags_key(&upper->tags, slot) << upper->line_bits;
    uint32_t sub_blocks = 0;
    upper->counts.write_backs += upper->lines[slot].dirty != 0;
    for (uint32_t dirty = line_dirty(upper, slot); dirty != 0; dirty &= dirty - 1) {
        const uint32_t offset = (uint32_t)__builtin_ctz(dirty) << upper->sub_block_bits;
        sub_blocks |= line_sub_blocks(owner, start + offset, upper->spec.sub_block);
        upper->counts.bytes_written += upper->spec.sub_block;
    }
    return sub_blocks;
}

static uint32_t back_invalidate_above(const struct cache *owner, const struct cache *cache,
                                      uint64_t line)
{
    uint32_t dirty = 0;
    for (size_t i = 0; i < cache->above_count; i++) {
        struct cache *upper = cache->above[i];
        const unsigned shift = owner->line_bits - upper->line_bits;
        dirty |= back_invalidate_above(owner, upper, line);
        for (uint64_t piece = 0; piece >> shift == 0; piece++) {
            const uint32_t slot = tags_find(&upper->tags, line << shift | piece);
            if (slot == NO_SLOT)
                continue;
            upper->counts.back_invalidations++;
            dirty |= dirty_sub_blocks_in(owner, upper, slot);
            remove_line(upper, slot);
        }
    }
    return dirty;
}

uint32_t line_back_invalidate(struct cache *cache, uint64_t line)
{
    return back_invalidate_above(cache, cache, line);
}

void cache_copy_back(struct cache *cache, uint32_t slot)
{
    const uint64_t line = tags_key(&cache->tags, slot);
    const uint32_t dirty = line_dirty(cache, slot);
    line_invalidate_shortcuts(cache, line, dirty, false);
    cache->lines[slot].dirty = 0;
    if (dirty != 0)
        line_write_back(cache, line, dirty);
}

static bool is_dirty(const struct cache *cache, uint32_t slot)
{
    return tags_key(&cache->tags, slot) != NO_KEY && cache->lines[slot].dirty != 0;
}

static int oldest_first(const void *left, const void *right, void *context)
{
    const struct tags *tags = context;
    const uint64_t *times = tags->shape.replacement == REPLACEMENT_LRU ? tags->used : tags->filled;
    const uint64_t a = times[*(const uint32_t *)left], b = times[*(const uint32_t *)right];
    return (a > b) - (a < b);
}

/* The order affects the next level's misses, so it is Dinero's: last set and oldest line first. */
void cache_copy_back_all(struct cache *cache)
{
    const uint32_t ways = cache->spec.shape.ways;
    uint32_t *slots = alloc_zeroed(ways, sizeof *slots);
    for (uint32_t set = cache->spec.shape.sets; set-- > 0;) {
        uint32_t count = 0;
        for (uint32_t slot = set * ways; slot < (set + 1) * ways; slot++)
            if (is_dirty(cache, slot))
                slots[count++] = slot;
        if (count > 1)
            qsort_r(slots, count, sizeof *slots, oldest_first, &cache->tags);
        for (uint32_t i = 0; i < count; i++)
            if (is_dirty(cache, slots[i]))
                cache_copy_back(cache, slots[i]);
    }
    free(slots);
}

void cache_invalidate(struct cache *cache, uint32_t slot)
{
    if (cache->spec.inclusion == INCLUSION_INCLUSIVE)
        line_back_invalidate(cache, tags_key(&cache->tags, slot));
    remove_line(cache, slot);
}

void cache_invalidate_all(struct cache *cache)
{
    for (uint32_t slot = 0; slot < tags_slot_count(&cache->tags); slot++)
        if (tags_key(&cache->tags, slot) != NO_KEY)
            cache_invalidate(cache, slot);
    if (cache->classifier)
        classifier_clear(cache->classifier);
}

bool cache_surrender(struct cache *cache, uint32_t slot, uint64_t address, bool invalidate)
{
    struct line_masks *masks = &cache->lines[slot];
    const uint64_t line = tags_key(&cache->tags, slot);
    const uint32_t sub_block = line_sub_blocks(cache, address, 1), dirty = line_dirty(cache, slot);
    line_invalidate_shortcuts(cache, line, dirty, invalidate);
    masks->dirty = dirty & ~sub_block;
    if (invalidate) {
        cache->counts.coherence_invalidations++;
        masks->valid &= ~sub_block;
        masks->demanded &= ~sub_block;
    }
    if (masks->valid == 0) {
        tags_remove(&cache->tags, slot);
        if (cache->classifier)
            classifier_snoop_invalidate(cache->classifier, line);
    }
    return (dirty & sub_block) != 0;
}
