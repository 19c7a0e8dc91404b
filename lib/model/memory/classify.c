#include "lib/model/memory/classify.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

enum { PARTS_IN_GROUP = 16 }; /* a map's value cannot hold all 32 bits */

struct classifier {
    struct tags full; /* fully associative, and as large as the cache */
    uint32_t *valid;
    struct map seen;   /* a group of sub-blocks to a mask of those that have ever missed */
    struct map stolen; /* a set of lines */
    uint32_t parts_in_line;
    uint64_t clock;
};

struct classifier *classifier_new(const struct cache_spec *cache)
{
    struct classifier *classifier = alloc_zeroed(1, sizeof *classifier);
    const bool fifo = cache->shape.replacement == REPLACEMENT_FIFO;
    const struct tags_shape shape = {1, cache->shape.sets * cache->shape.ways,
                                     fifo ? REPLACEMENT_FIFO : REPLACEMENT_LRU};
    tags_init(&classifier->full, shape, 0, &classifier->clock);
    classifier->valid = alloc_zeroed(shape.ways, sizeof *classifier->valid);
    classifier->parts_in_line = cache->line / cache->sub_block;
    return classifier;
}

void classifier_free(struct classifier *classifier)
{
    if (!classifier)
        return;
    tags_free(&classifier->full);
    map_free(&classifier->seen);
    map_free(&classifier->stolen);
    free(classifier->valid);
    free(classifier);
}

static bool hits_fully_associative(struct classifier *classifier, uint64_t line, uint32_t parts,
                                   bool allocates)
{
    uint32_t slot = tags_find(&classifier->full, line);
    if (slot != NO_SLOT) {
        tags_touch(&classifier->full, slot);
        const bool hit = (classifier->valid[slot] & parts) == parts;
        classifier->valid[slot] |= parts;
        return hit;
    }
    if (allocates) {
        uint64_t evicted;
        classifier->valid[tags_insert(&classifier->full, line, &evicted)] = parts;
    }
    return false;
}

static bool hits_infinite(struct classifier *classifier, uint64_t line, uint32_t parts)
{
    bool hit = true;
    for (; parts != 0; parts &= parts - 1) {
        const uint64_t part = line * classifier->parts_in_line + (unsigned)__builtin_ctz(parts);
        const uint32_t found = map_get(&classifier->seen, part / PARTS_IN_GROUP);
        const uint32_t mask = found == MAP_ABSENT ? 0 : found, bit = 1U << part % PARTS_IN_GROUP;
        if (!(mask & bit)) {
            map_put(&classifier->seen, part / PARTS_IN_GROUP, mask | bit);
            hit = false;
        }
    }
    return hit;
}

enum miss_cause classifier_access(struct classifier *classifier, uint64_t line, uint32_t parts,
                                  bool allocates, bool missed)
{
    const bool conflict = hits_fully_associative(classifier, line, parts, allocates);
    if (missed && map_get(&classifier->stolen, line) != MAP_ABSENT) {
        map_remove(&classifier->stolen, line);
        return CAUSE_COHERENCE;
    }
    if (conflict || !missed)
        return CAUSE_CONFLICT;
    return hits_infinite(classifier, line, parts) ? CAUSE_CAPACITY : CAUSE_COMPULSORY;
}

void classifier_insert(struct classifier *classifier, uint64_t line)
{
    hits_fully_associative(classifier, line, 1, true);
    hits_infinite(classifier, line, 1);
}

void classifier_remove(struct classifier *classifier, uint64_t line)
{
    const uint32_t slot = tags_find(&classifier->full, line);
    if (slot != NO_SLOT)
        tags_remove(&classifier->full, slot);
}

void classifier_steal(struct classifier *classifier, uint64_t line)
{
    classifier_remove(classifier, line);
    map_put(&classifier->stolen, line, 0);
}

void classifier_clear(struct classifier *classifier)
{
    for (uint32_t slot = 0; slot < tags_slot_count(&classifier->full); slot++)
        if (tags_key(&classifier->full, slot) != NO_KEY)
            tags_remove(&classifier->full, slot);
    map_free(&classifier->seen);
    map_free(&classifier->stolen);
}
