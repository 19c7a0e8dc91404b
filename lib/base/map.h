/* A hash table from 64-bit keys to 32-bit values, usually indexes. A zeroed map is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MAP_ABSENT UINT32_MAX

struct map_slot {
    uint64_t key;
    uint32_t value_plus_one; /* zero marks a free slot */
};

struct map {
    struct map_slot *slots;
    size_t capacity; /* zero or a power of two */
    size_t count;
};

/* Returns MAP_ABSENT for a key never put. */
uint32_t map_get(const struct map *map, uint64_t key);
void map_put(struct map *map, uint64_t key, uint32_t value);
void map_remove(struct map *map, uint64_t key);

/* Leaves the map empty and usable. */
void map_free(struct map *map);
