/* Perfect memory, in which every access hits, and the keys that make a part of memory perfect. */
#include "lib/model/core/machine_memory.h"

#include "lib/base/alloc.h"
#include "lib/model/core/idle_keys.h"
#include "lib/model/core/latency.h"

#include <stdlib.h>

const struct key_group oracle_keys = {
    (const char *const[]){"oracle", NULL},
    (const struct key[]){
        {"instruction_cache", KEY_SWITCH, "off", .help = "an out-of-order timer's fetches all hit"},
        {"data_cache", KEY_SWITCH, "off", .help = "its loads and stores all hit"},
        {"tlb", KEY_SWITCH, "off", .help = "its translations all hit"},
        {0},
    },
};

static void no_event(struct memory_system *memory, uint64_t cycle)
{
    (void)memory;
    (void)cycle;
}

static void destroy(struct memory_system *memory)
{
    free(memory);
}

static void report(struct memory_system *memory, uint64_t instructions, uint64_t cycles,
                   struct stats *stats)
{
    (void)memory;
    (void)instructions;
    (void)cycles;
    stats_note(stats,
               "memory is taken to be perfect; put cache before this stage, or use --memory");
}

static struct memory_answer hit(struct memory_system *memory, const struct memory_request *request)
{
    (void)memory;
    return (struct memory_answer){request->cycle, MEMORY_KNOWN, 0, 0};
}

const struct memory_system perfect_memory = {
    .request = hit,
    .advance = no_event,
    .reset_counts = no_event,
    .report = report,
    .destroy = destroy,
    .next_event = CYCLE_NEVER,
};

struct memory_system *perfect_memory_new(void)
{
    return alloc_copy(&perfect_memory, 1, sizeof perfect_memory);
}

bool oracle_hides_cache(const struct config *config, enum side side)
{
    return config_switch(config, "oracle", side == SIDE_DATA ? "data_cache" : "instruction_cache");
}

bool machine_timed_spec(struct timed_spec *spec, const struct config *config,
                        struct tp_error *error)
{
    _Static_assert((int)LEVEL_MEMORY == CACHE_LEVELS, "each level has a latency");
    if (!timed_spec_read(spec, config, error))
        return false;
    const struct latencies latencies = latencies_read(config);
    for (enum level level = 0; level < LEVEL_COUNT; level++)
        spec->added[level] = latencies.level[level];
    spec->tlb_penalty = latencies.tlb;
    for (enum side side = SIDE_INSTRUCTION; side <= SIDE_DATA; side++)
        spec->perfect_caches[side] = oracle_hides_cache(config, side);
    for (enum side side = 0; side < SIDE_COUNT && config_switch(config, "oracle", "tlb"); side++)
        spec->hierarchy.tlbs[side].sets = 0;
    disregard_keys_under_oracles(config);
    disregard_idle_timed_keys(config);
    return true;
}
