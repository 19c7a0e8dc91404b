/* Makes caches and links them, and decides which fast paths each may take. */
#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/model/memory/cache.h"

#include <stdlib.h>

/* Whether a repeated hit changes only timestamps, dirty bits and counts. */
static bool hits_are_simple(const struct cache *cache)
{
    return !cache->classifier && (!cache->prefetcher || cache->prefetcher->ignores_reuse);
}

struct cache *cache_new(const struct cache_spec *spec, unsigned level,
                        const struct memory_spec *machine, struct cache_context *context)
{
    struct cache *cache = alloc_zeroed(1, sizeof *cache);
    cache->spec = *spec;
    cache->level = (uint8_t)level;
    cache->line_bits = log2_of(spec->line);
    cache->sub_block_bits = log2_of(spec->sub_block);
    cache->miss_outcome = (unsigned)TP_MISSED_L1 << level | TP_FROM_MEMORY;
    cache->context = context;
    tags_init(&cache->tags, spec->shape, machine->seed, &context->clock);
    cache->lines = alloc_zeroed(tags_slot_count(&cache->tags), sizeof *cache->lines);
    cache->classifier = machine->classify ? classifier_new(spec) : NULL;
    cache->prefetcher = prefetchers[spec->prefetcher];
    if (cache->prefetcher)
        cache->prefetcher_state = alloc_zeroed(1, cache->prefetcher->state_size);
    cache->basic =
        !cache->classifier && !cache->prefetcher && spec->inclusion != INCLUSION_EXCLUSIVE;
    cache->single_core = machine->cores == 1 || machine->directory;
    if (level == 0 && hits_are_simple(cache))
        cache->shortcuts =
            shortcuts_new((uint64_t)tags_slot_count(&cache->tags) * spec->line, spec->sub_block);
    return cache;
}

void cache_free(struct cache *cache)
{
    tags_free(&cache->tags);
    classifier_free(cache->classifier);
    free(cache->lines);
    free(cache->prefetcher_state);
    free(cache->unused_prefetches);
    free(cache->shortcuts.table);
    free(cache->above);
    free(cache);
}

void cache_link(struct cache *upper, struct cache *lower)
{
    upper->below = lower;
    upper->miss_outcome &= ~(unsigned)TP_FROM_MEMORY;
    upper->basic_below = lower->basic && lower->spec.line >= upper->spec.line ? lower : NULL;
    upper->basic &= lower->spec.inclusion != INCLUSION_EXCLUSIVE;
    upper->must_fetch = lower->must_fetch || lower->spec.inclusion != INCLUSION_NEITHER;
    RESERVE(lower->above, lower->above_capacity, lower->above_count + 1);
    lower->above[lower->above_count++] = upper;
    if (upper->shortcuts.table && upper->spec.write_through && !lower->spec.write_through &&
        hits_are_simple(lower) && lower->spec.sub_block >= upper->spec.sub_block)
        upper->shortcuts_through = lower->shortcuts_above = true;
}
