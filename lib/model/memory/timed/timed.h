/*
 * The timed hierarchy, which every timer shares. It adds time to the caches and TLBs of
 * hierarchy.h.
 *
 * The contents change at once, in the order of the requests, exactly as in cache(1). The reads and
 * writes that a request causes between levels then become transfers, which compete as events for
 * ports, MSHRs, write buffers and DRAM. An access to a sub-block that is still on its way waits for
 * it. The approximation is that a miss picks its victim when it is requested, and not when its data
 * arrives. A page walk takes a fixed time and makes no memory access.
 *
 * With a directory, lib/model/numa takes the last level's transfers in place of DRAM.
 */
#pragma once

#include "lib/model/memory/spec.h"
#include "lib/model/memory/timed/dram.h"

struct cache_timing {
    uint32_t ports, mshrs, write_buffers;
};

struct timed_spec {
    struct memory_spec hierarchy; /* a request's `core` is under its `cores` */
    struct cache_timing caches[CACHE_LEVELS][SIDE_COUNT];
    struct dram_spec dram;
    uint32_t walkers; /* in each core */

    /* The rest is for the caller to set. */
    uint32_t added[CACHE_LEVELS + 1]; /* the levels of struct latencies */
    uint32_t tlb_penalty;
    bool perfect_caches[2]; /* for SIDE_INSTRUCTION and SIDE_DATA */
};

bool timed_spec_read(struct timed_spec *spec, const struct config *config, struct tp_error *error);

struct memory_system *timed_memory_new(const struct timed_spec *spec);
