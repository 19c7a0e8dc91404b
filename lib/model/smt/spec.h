/* The smt.* keys, and with them the whole of a multithreaded chip. */
#pragma once

#include "lib/model/core/machine_memory.h"
#include "lib/model/smt/policy.h"

extern const struct key_group smt_keys;

struct chip_spec {
    struct core_spec core;
    struct timed_spec memory;
    const struct config *config;
    const struct policy_kind *policy;
    uint32_t cores, contexts; /* of each core */
    uint32_t fetch_threads, fetch_each, long_miss;
    uint32_t switch_cycles;
    uint64_t quantum;
    bool partitioned[RESOURCE_COUNT];
    bool private_fetch_queues, private_predictors;
    bool private_ports; /* each context is a core to the memory: it has its own L1s or TLBs */
};

/* Refuses a chip that cannot be built, naming the key. The config outlives the spec. */
bool chip_spec_read(struct chip_spec *spec, const struct config *config, struct tp_error *error);
