/* Allocation of a tag array, and the general paths for inserting and removing keys. */
#include "lib/model/memory/tags.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

void tags_init(struct tags *tags, struct tags_shape shape, uint64_t seed, uint64_t *clock)
{
    const size_t slots = (size_t)shape.sets * shape.ways;
    *tags = (struct tags){
        .shape = shape,
        .keys = alloc_zeroed(slots, sizeof *tags->keys),
        .used = alloc_zeroed(slots, sizeof *tags->used),
        .filled = alloc_zeroed(slots, sizeof *tags->filled),
        .policy_state = alloc_zeroed(slots + shape.sets, sizeof *tags->policy_state),
        .first_free = alloc_zeroed(shape.sets, sizeof *tags->first_free),
        .random = {seed},
    };
    tags->clock = clock;
}

void tags_free(struct tags *tags)
{
    free(tags->keys);
    free(tags->used);
    free(tags->filled);
    free(tags->policy_state);
    free(tags->first_free);
    map_free(&tags->slots);
}

static uint32_t choose_slot(struct tags *tags, uint32_t set)
{
    const uint32_t ways = tags->shape.ways, first = set * ways;
    for (uint32_t *way = &tags->first_free[set]; *way < ways; ++*way)
        if (tags->keys[first + *way] == 0)
            return first + (*way)++;
    const struct set_history history = {
        .used = tags->used + first,
        .filled = tags->filled + first,
        .policy_state = tags->policy_state + first + set,
        .ways = ways,
        .random = &tags->random,
    };
    return first + replacements[tags->shape.replacement]->victim(&history);
}

uint32_t tags_insert_general(struct tags *tags, uint64_t key, uint64_t *evicted)
{
    const uint32_t slot = choose_slot(tags, tags_set(tags, key));
    *evicted = tags_key(tags, slot);
    tags->keys[slot] = key + 1;
    tags->filled[slot] = tags->used[slot] = ++*tags->clock;
    if (tags->shape.ways > TAGS_MAX_WAYS_TO_SEARCH) {
        if (*evicted != NO_KEY)
            map_remove(&tags->slots, *evicted);
        map_put(&tags->slots, key, slot);
    }
    return slot;
}

void tags_remove(struct tags *tags, uint32_t slot)
{
    const uint32_t set = slot / tags->shape.ways, way = slot % tags->shape.ways;
    if (tags->shape.ways > TAGS_MAX_WAYS_TO_SEARCH)
        map_remove(&tags->slots, tags_key(tags, slot));
    tags->keys[slot] = 0;
    if (way < tags->first_free[set])
        tags->first_free[set] = way;
}
