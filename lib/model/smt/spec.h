/* The description of a multithreaded chip: the smt.* keys, and those of its cores and memory. */
#pragma once

#include "lib/model/core/machine_memory.h"
#include "lib/model/smt/policy.h"

extern const struct key_group smt_keys;

struct chip_spec {
    struct core_spec core;
    struct timed_spec memory;
    const struct config *config;
    const struct policy_kind *policy;
    uint32_t cores, contexts; /* `contexts` is the number on each core */
    uint32_t fetch_threads, fetch_each, long_miss;
    uint32_t switch_cycles;
    uint64_t quantum;
    bool partitioned[RESOURCE_COUNT];
    bool private_fetch_queues, private_predictors;
    bool private_ports; /* each context has its own L1s or TLBs, so memory sees it as a core */
};

/* Refuses a chip that cannot be built, naming the key. The config outlives the spec. */
bool chip_spec_read(struct chip_spec *spec, const struct config *config, struct tp_error *error);
