/*
 * A machine's hierarchy with time added. Its contents change at once, in the order of the requests,
 * exactly as in `cache`. The transfers that a request causes then compete, as events, for ports,
 * MSHRs, write buffers and DRAM, and an access to a line still on its way waits for it.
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

    /* The rest is for the caller to set. */
    uint32_t added[CACHE_LEVELS + 1]; /* to a first-level hit, by each level and then by memory */
    uint32_t tlb_penalty;
    bool perfect_caches[2]; /* for SIDE_INSTRUCTION and SIDE_DATA */
};

bool timed_spec_read(struct timed_spec *spec, const struct config *config, struct tp_error *error);

struct memory_system *timed_memory_new(const struct timed_spec *spec);
