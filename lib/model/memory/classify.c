/* The fully associative and infinite caches that classify misses. */
#include "lib/model/memory/classify.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

enum { SUB_BLOCKS_IN_GROUP = 16 }; /* a map's value cannot hold all 32 bits */

struct classifier {
    struct tags fully_associative; /* as large as the real cache */
    uint32_t *valid;
    struct map seen;        /* the infinite cache: a mask for each group of sub-blocks */
    struct map invalidated; /* the lines that other cores' stores invalidated */
    uint32_t sub_blocks_in_line;
    uint64_t clock;
};

struct classifier *classifier_new(const struct cache_spec *cache)
{
    struct classifier *classifier = alloc_zeroed(1, sizeof *classifier);
    const bool fifo = cache->shape.replacement == REPLACEMENT_FIFO;
    const struct tags_shape shape = {1, cache->shape.sets * cache->shape.ways,
                                     fifo ? REPLACEMENT_FIFO : REPLACEMENT_LRU};
    tags_init(&classifier->fully_associative, shape, 0, &classifier->clock);
    classifier->valid = alloc_zeroed(shape.ways, sizeof *classifier->valid);
    classifier->sub_blocks_in_line = cache->line / cache->sub_block;
    return classifier;
}

void classifier_free(struct classifier *classifier)
{
    if (!classifier)
        return;
    tags_free(&classifier->fully_associative);
    map_free(&classifier->seen);
    map_free(&classifier->invalidated);
    free(classifier->valid);
    free(classifier);
}

static bool hits_fully_associative(struct classifier *classifier, uint64_t line,
                                   uint32_t sub_blocks, bool allocates)
{
    uint32_t slot = tags_find(&classifier->fully_associative, line);
    if (slot != NO_SLOT) {
        tags_touch(&classifier->fully_associative, slot);
        const bool hit = (classifier->valid[slot] & sub_blocks) == sub_blocks;
        classifier->valid[slot] |= sub_blocks;
        return hit;
    }
    if (allocates) {
        uint64_t evicted;
        classifier->valid[tags_insert(&classifier->fully_associative, line, &evicted)] = sub_blocks;
    }
    return false;
}

static bool hits_infinite(struct classifier *classifier, uint64_t line, uint32_t sub_blocks)
{
    bool hit = true;
    for (; sub_blocks != 0; sub_blocks &= sub_blocks - 1) {
        const uint64_t sub_block =
            line * classifier->sub_blocks_in_line + (unsigned)__builtin_ctz(sub_blocks);
        const uint32_t found = map_get(&classifier->seen, sub_block / SUB_BLOCKS_IN_GROUP);
        const uint32_t mask = found == MAP_ABSENT ? 0 : found,
                       bit = 1U << sub_block % SUB_BLOCKS_IN_GROUP;
        if (!(mask & bit)) {
            map_put(&classifier->seen, sub_block / SUB_BLOCKS_IN_GROUP, mask | bit);
            hit = false;
        }
    }
    return hit;
}

enum miss_cause classifier_access(struct classifier *classifier, uint64_t line, uint32_t sub_blocks,
                                  bool allocates, bool missed)
{
    const bool conflict = hits_fully_associative(classifier, line, sub_blocks, allocates);
    if (missed && map_get(&classifier->invalidated, line) != MAP_ABSENT) {
        map_remove(&classifier->invalidated, line);
        return CAUSE_COHERENCE;
    }
    if (conflict || !missed)
        return CAUSE_CONFLICT;
    return hits_infinite(classifier, line, sub_blocks) ? CAUSE_CAPACITY : CAUSE_COMPULSORY;
}

void classifier_insert(struct classifier *classifier, uint64_t line)
{
    hits_fully_associative(classifier, line, 1, true);
    hits_infinite(classifier, line, 1);
}

void classifier_remove(struct classifier *classifier, uint64_t line)
{
    const uint32_t slot = tags_find(&classifier->fully_associative, line);
    if (slot != NO_SLOT)
        tags_remove(&classifier->fully_associative, slot);
}

void classifier_snoop_invalidate(struct classifier *classifier, uint64_t line)
{
    classifier_remove(classifier, line);
    map_put(&classifier->invalidated, line, 0);
}

void classifier_clear(struct classifier *classifier)
{
    for (uint32_t slot = 0; slot < tags_slot_count(&classifier->fully_associative); slot++)
        if (tags_key(&classifier->fully_associative, slot) != NO_KEY)
            tags_remove(&classifier->fully_associative, slot);
    map_free(&classifier->seen);
    map_free(&classifier->invalidated);
}
