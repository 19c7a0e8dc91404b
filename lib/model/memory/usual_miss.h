/*
 * The usual miss: a small load or store that misses a full set of the first level and plainly
 * hits the second. This does all that cache_read_basic or cache_write_basic would, with half
 * the work, for an access that has already been counted as a hit.
 */
#pragma once

#include "lib/model/memory/line.h"

static inline bool has_usual_misses(const struct cache *cache)
{
    const struct cache_spec *spec = &cache->spec;
    return cache->basic && cache->sole_core && cache->shortcuts.table &&
           cache->shortcuts.grain_bits == cache->line_bits && tags_are_usual(&cache->tags) &&
           spec->inclusion == INCLUSION_NEITHER && cache->basic_below &&
           !cache->below->spec.write_through && cache->below->sub_block_bits >= cache->line_bits &&
           spec->allocate == (spec->write_through ? ALLOCATE_OFF : ALLOCATE_ON);
}

/* Returns false, having changed nothing, if it is no such miss. */
__attribute__((always_inline)) static inline bool
take_usual_miss(struct cache *cache, uint64_t address, uint8_t span, bool write, uint32_t ways)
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
    struct line_state *state = &below->lines[source];
    const uint32_t part = line_parts(below, address, 1);
    if ((state->valid & state->demanded & part) == 0)
        return false;

    cache->counts.misses[write ? REFERENCE_WRITE : REFERENCE_READ]++;
    cache->counts.tag_misses++;
    tags_touch(&below->tags, source);
    if (write && cache->spec.write_through) {
        state->dirty |= part;
        return true;
    }

    uint64_t victim;
    const uint32_t slot = tags_replace_usual(&cache->tags, set, ways, line, &victim);
    cache->counts.evictions++;
    cache->counts.bytes_read += cache->spec.line;
    below->counts.accesses[REFERENCE_READ]++;
    const bool was_dirty = cache->lines[slot].dirty != 0;
    cache->lines[slot] = (struct line_state){.valid = 1, .demanded = 1, .dirty = write};

    const struct shortcuts shortcuts = cache->shortcuts;
    struct shortcut *ended = &shortcuts.table[victim & shortcuts.mask];
    ended->grain[false] = ended->grain[true] = NO_KEY;
    const bool through = cache->spec.write_through;
    shortcuts.table[line & shortcuts.mask] = (struct shortcut){
        {line, !through || line_dirty(below, source) & part ? line : NO_KEY},
        {&cache->tags.used[slot], through ? &below->tags.used[source] : &cache->lines[slot].dirty}};
    if (was_dirty)
        line_write_back(cache, victim, 1);
    return true;
}
