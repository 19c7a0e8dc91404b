/*
 * A snooping bus that keeps the cores' private caches coherent by write-invalidation. It has no
 * timing and no coherence states: every write, and every read that leaves a core, searches the
 * other cores' tags. The unit of coherence is the longest private line. lib/model/numa has the
 * timed directory protocol.
 */
#pragma once

#include "lib/model/memory/cache.h"

struct bus {
    struct cache *caches[MEMORY_MAX_CORES][CACHE_LEVELS * 2]; /* each core's, from the top */
    uint32_t caches_in_core;
    uint32_t cores_in_use; /* the rest have run nothing yet */
    uint8_t unit_bits;
};

/* Before `core` reads from beyond its own caches, the others write back what they have dirtied. */
void bus_read(struct bus *bus, uint32_t core, uint64_t address);

/* Before `core` writes, the others also give up their copies. */
void bus_write(struct bus *bus, uint32_t core, uint64_t address);
