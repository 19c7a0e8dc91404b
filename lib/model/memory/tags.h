/*
 * A tag array: a set-associative array of keys, such as line or page numbers, with a replacement
 * policy. Caches, TLBs and the branch target buffer are built on it. It holds nothing else: its
 * owner keeps each entry's state in an array indexed by slot.
 */
#pragma once

#include "lib/base/map.h"
#include "lib/model/memory/replacement.h"

#define NO_SLOT MAP_ABSENT
#define NO_KEY UINT64_MAX

/* Wider sets are searched through a hash table. */
enum { TAGS_MAX_WAYS_TO_SEARCH = 32 };

struct tags_shape {
    uint32_t sets, ways;
    enum replacement_id replacement;
};

/* A slot is the index of an entry: set * ways + way. */
struct tags {
    struct tags_shape shape;
    uint64_t *keys;                         /* stored plus one, so that zeroed memory is empty */
    uint64_t *used, *filled, *policy_state; /* see struct set_history */
    uint32_t *first_free;                   /* for each set: no way before this one is empty */
    uint64_t *clock;
    struct map slots;
    struct random random;
};

/* `clock` counts hits and fills. It outlives the array, and several arrays may share it. */
void tags_init(struct tags *tags, struct tags_shape shape, uint64_t seed, uint64_t *clock);
void tags_free(struct tags *tags);

static inline uint32_t tags_slot_count(const struct tags *tags)
{
    return tags->shape.sets * tags->shape.ways;
}

static inline uint32_t tags_set(const struct tags *tags, uint64_t key)
{
    const uint32_t sets = tags->shape.sets;
    return (uint32_t)(sets & (sets - 1) ? key % sets : key & (sets - 1));
}

/* NO_KEY if the slot is empty. */
static inline uint64_t tags_key(const struct tags *tags, uint32_t slot)
{
    return tags->keys[slot] - 1;
}

/* Compares all ways into a mask, since the host would mispredict a branch on each way. */
__attribute__((always_inline)) static inline uint32_t tags_search(const struct tags *tags,
                                                                  uint64_t key, uint32_t ways)
{
    const uint32_t first = tags_set(tags, key) * ways;
    const uint64_t *keys = tags->keys + first;
    uint32_t found = 0;
#pragma GCC unroll 8
    for (uint32_t way = 0; way < ways; way++)
        found |= (uint32_t)(keys[way] == key + 1) << way;
    return found ? first + 31 - (uint32_t)__builtin_clz(found) : NO_SLOT;
}

/* Returns the key's slot, or NO_SLOT. It does not update the replacement state. */
__attribute__((always_inline)) static inline uint32_t tags_find(const struct tags *tags,
                                                                uint64_t key)
{
    const uint32_t ways = tags->shape.ways;
    if (ways == 2)
        return tags_search(tags, key, 2);
    if (ways == 4)
        return tags_search(tags, key, 4);
    if (ways == 8)
        return tags_search(tags, key, 8);
    return ways > TAGS_MAX_WAYS_TO_SEARCH ? map_get(&tags->slots, key)
                                          : tags_search(tags, key, ways);
}

/* Records a hit, for the replacement policy. */
static inline void tags_touch(struct tags *tags, uint32_t slot)
{
    tags->used[slot] = ++*tags->clock;
}

/* The general path of tags_insert, for any policy and any state of the set. */
uint32_t tags_insert_general(struct tags *tags, uint64_t key, uint64_t *evicted);

/* Whether tags_replace_inline may be used on this array's full sets. */
static inline bool tags_can_replace_inline(const struct tags *tags)
{
    const struct tags_shape shape = tags->shape;
    return shape.ways <= TAGS_MAX_WAYS_TO_SEARCH && (shape.sets & (shape.sets - 1)) == 0 &&
           (shape.replacement == REPLACEMENT_LRU || shape.replacement == REPLACEMENT_RANDOM);
}

/*
 * A fast path of tags_insert_general for a full set under LRU or random replacement. It avoids the
 * call to the policy, and writes only the timestamp that is read under that policy.
 */
__attribute__((always_inline)) static inline uint32_t
tags_replace_inline(struct tags *tags, uint32_t set, uint32_t ways, uint64_t key, uint64_t *evicted)
{
    uint32_t slot = set * ways;
    if (tags->shape.replacement == REPLACEMENT_RANDOM) {
        slot += random_below(&tags->random, ways);
        tags->filled[slot] = ++*tags->clock;
    } else {
        const uint64_t *used = tags->used + slot;
        slot += ways == 4 ? replacement_scan(used, 4) : replacement_scan(used, ways);
        tags_touch(tags, slot);
    }
    *evicted = tags_key(tags, slot);
    tags->keys[slot] = key + 1;
    return slot;
}

/*
 * Puts an absent key in the first empty way of its set, or else in the policy's victim, and
 * returns the slot. `evicted` gets the key that was there, or NO_KEY.
 */
__attribute__((always_inline)) static inline uint32_t tags_insert(struct tags *tags, uint64_t key,
                                                                  uint64_t *evicted)
{
    const uint32_t set = tags_set(tags, key), ways = tags->shape.ways;
    return tags->first_free[set] == ways && tags_can_replace_inline(tags)
               ? tags_replace_inline(tags, set, ways, key, evicted)
               : tags_insert_general(tags, key, evicted);
}

void tags_remove(struct tags *tags, uint32_t slot);
