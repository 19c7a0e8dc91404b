/*
 * A fast path for the commonest miss: a small load or store that misses in a full set of the first
 * level and hits in the second. It has exactly the effect of its plain twins, cache_read_basic and
 * cache_write_basic, with about half the work. It does not count the access at the first level,
 * because the caller has already counted it there as a hit.
 */
#pragma once

#include "lib/model/memory/line.h"

/* Whether this first-level cache and the one below are simple enough for try_l2_hit. */
static inline bool allows_l2_hit_path(const struct cache *cache)
{
    const struct cache_spec *spec = &cache->spec;
    return cache->basic && cache->single_core && cache->shortcuts.table &&
           cache->shortcuts.granule_bits == cache->line_bits &&
           tags_can_replace_inline(&cache->tags) && spec->inclusion == INCLUSION_NEITHER &&
           cache->basic_below && !cache->below->spec.write_through &&
           cache->below->sub_block_bits >= cache->line_bits &&
           spec->allocate == (spec->write_through ? ALLOCATE_OFF : ALLOCATE_ON);
}

/* Serves the access, or returns false, having changed nothing, if it is not such a miss. */
__attribute__((always_inline)) static inline bool
try_l2_hit(struct cache *cache, uint64_t address, uint8_t span, bool write, uint32_t ways)
{
    struct cache *below = cache->below;
    const uint64_t line = address >> cache->line_bits;
    const uint32_t set = (uint32_t)line & (cache->tags.shape.sets - 1);
    if ((address + span) >> cache->line_bits != line || span + 1U == cache->spec.line ||
        cache->tags.first_free[set] < ways)
        return false;
    const uint64_t *keys = cache->tags.keys + (size_t)set * ways;
#pragma GCC unroll 4
    for (size_t way = 0; way < ways; way++)
        if (keys[way] == line + 1)
            return false;
    const uint32_t source = tags_find(&below->tags, address >> below->line_bits);
    if (source == NO_SLOT)
        return false;
    struct line_masks *state = &below->lines[source];
    const uint32_t sub_block = line_sub_blocks(below, address, 1);
    if ((state->valid & state->demanded & sub_block) == 0)
        return false;

    cache->counts.misses[write ? REFERENCE_WRITE : REFERENCE_READ]++;
    cache->counts.tag_misses++;
    tags_touch(&below->tags, source);
    if (write && cache->spec.write_through) {
        state->dirty |= sub_block;
        return true;
    }

    uint64_t victim;
    const uint32_t slot = tags_replace_inline(&cache->tags, set, ways, line, &victim);
    cache->counts.evictions++;
    line_drop_prefetches(cache, slot);
    cache->counts.bytes_read += cache->spec.line;
    below->counts.accesses[REFERENCE_READ]++;
    const bool was_dirty = cache->lines[slot].dirty != 0;
    cache->lines[slot] = (struct line_masks){.valid = 1, .demanded = 1, .dirty = write};

    const struct shortcuts shortcuts = cache->shortcuts;
    struct shortcut *ended = &shortcuts.table[victim & shortcuts.mask];
    ended->granule[false] = ended->granule[true] = NO_KEY;
    const bool through = cache->spec.write_through;
    shortcuts.table[line & shortcuts.mask] = (struct shortcut){
        {line, !through || line_dirty(below, source) & sub_block ? line : NO_KEY},
        {&cache->tags.used[slot], through ? &below->tags.used[source] : &cache->lines[slot].dirty}};
    if (was_dirty)
        line_write_back(cache, victim, 1);
    return true;
}
