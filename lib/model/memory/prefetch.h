/*
 * Hardware prefetchers, whose code is in prefetch/. Each sees a cache's demand reads and fetches,
 * and may answer each with one address. The cache brings that sub-block in at once.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct prefetch_trigger {
    uint64_t address, pc;
    uint32_t line, sub_block; /* the cache's sizes in bytes */
    uint32_t distance;        /* how far to look ahead */
    bool missed;
    bool first_use; /* a miss, or the first demand for something prefetched */
};

struct prefetcher {
    /* `state` is `state_size` bytes of the prefetcher's own, zero at first. */
    bool (*predict)(void *state, const struct prefetch_trigger *trigger, uint64_t *address);
    size_t state_size;
    bool ignores_reuse; /* it acts only on `first_use`, so other hits may take shortcuts */
};

enum prefetcher_id {
    PREFETCHER_NONE,
    PREFETCHER_NEXT_LINE,
    PREFETCHER_ON_MISS,
    PREFETCHER_TAGGED,
    PREFETCHER_LOAD_FORWARD,
    PREFETCHER_WRAP,
    PREFETCHER_STRIDE,
    PREFETCHER_COUNT
};

extern const struct prefetcher prefetcher_next_line, prefetcher_on_miss, prefetcher_tagged,
    prefetcher_load_forward, prefetcher_wrap, prefetcher_stride;

/* NULL for PREFETCHER_NONE. */
extern const struct prefetcher *const prefetchers[PREFETCHER_COUNT];
extern const char *const prefetcher_names[PREFETCHER_COUNT + 1];
