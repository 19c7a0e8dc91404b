/* Declares and reads the latency.* keys. */
#include "lib/model/core/latency.h"

#include "lib/model/memory/spec.h"
#include "lib/model/memory/timed/dram.h"

enum { MAX_CYCLES = 100000 };

const struct key_group latency_keys = {
    (const char *const[]){"latency", NULL},
    (const struct key[]){
        {"l2", KEY_COUNT, "16", "cycles added to an access that the second level serves", 0,
         MAX_CYCLES, NULL},
        {"l3", KEY_COUNT, "40", "cycles added to an access that a third level serves", 0,
         MAX_CYCLES, NULL},
        {"l4", KEY_COUNT, "80", "cycles added to an access that a fourth level serves", 0,
         MAX_CYCLES, NULL},
        {"memory", KEY_COUNT, "180", "cycles added to an access that no cache serves", 0,
         MAX_CYCLES, NULL},
        {"tlb", KEY_COUNT, "100", "cycles that a TLB miss adds besides", 0, MAX_CYCLES, NULL},
        {0},
    },
};

const char *data_cache_name(const struct config *config, unsigned level)
{
    for (enum side side = SIDE_DATA; side < SIDE_COUNT; side++)
        if (config_number(config, cache_name(level, side), "size") != 0)
            return cache_name(level, side);
    return NULL;
}

struct latencies latencies_read(const struct config *config)
{
    static const char *const names[LEVEL_COUNT] = {
        [LEVEL_L2] = "l2", [LEVEL_L3] = "l3", [LEVEL_L4] = "l4", [LEVEL_MEMORY] = "memory"};
    struct latencies latencies = {.tlb = (uint32_t)config_number(config, "latency", "tlb")};
    for (enum level level = LEVEL_L2; level < LEVEL_COUNT; level++)
        latencies.level[level] = (uint32_t)config_number(config, "latency", names[level]);
    /* An access passes through each cache on its way, so no level is faster than one above it. */
    uint32_t above = 0;
    for (enum level level = LEVEL_L2; level < LEVEL_COUNT; level++) {
        latencies.level[level] = (uint32_t)max(latencies.level[level], above);
        if (level < LEVEL_MEMORY && data_cache_name(config, level))
            above = latencies.level[level];
    }
    const struct dram_spec dram = dram_spec_read(config);
    latencies.level[LEVEL_MEMORY] += dram_row_latency(&dram);
    return latencies;
}
