/*
 * Says which keys of a timer have no effect on a given machine, and why. See config_disregard.
 * test/keys.bats checks these rules by changing every key.
 */
#include "lib/model/core/idle_keys.h"

#include "lib/base/alloc.h"
#include "lib/model/memory/idle_keys.h"

#include <stdlib.h>

static bool has_level(const struct config *config, unsigned level)
{
    return machine_has_cache(config, level, SIDE_INSTRUCTION) ||
           machine_has_cache(config, level, SIDE_DATA);
}

static bool has_tlb(const struct config *config)
{
    return machine_has_tlb(config, SIDE_INSTRUCTION) || machine_has_tlb(config, SIDE_DATA);
}

static void disregard_idle_latencies(const struct config *config)
{
    for (unsigned level = 1; level < CACHE_LEVELS; level++) {
        char *key = alloc_printf("latency.%s", cache_name(level, SIDE_UNIFIED));
        if (!has_level(config, level))
            config_disregard(config, key, "the machine has no cache of level %u", level + 1);
        free(key);
    }
    if (!has_level(config, 0))
        config_disregard(config, "latency.memory dram.*",
                         "the machine has no cache, so every access is taken to hit");
    if (!has_tlb(config))
        config_disregard(config, "latency.tlb pages.walkers", "the machine has no TLB");
    if (config_number(config, "dram", "banks") == 0)
        config_disregard(config, "dram.* !dram.banks",
                         "there is no DRAM model, since dram.banks is 0");
}

static bool translates(const struct config *config, enum side side)
{
    return machine_has_tlb(config, side) && !config_switch(config, "oracle", "tlb");
}

/* Returns whether accesses on that side reach a cache, and not an oracle. */
static bool check_cache_oracle(const struct config *config, enum side side)
{
    const bool data = side == SIDE_DATA;
    if (!machine_has_cache(config, 0, side)) {
        config_disregard(config, data ? "oracle.data_cache" : "oracle.instruction_cache",
                         "the machine has no such cache");
        return false;
    }
    const bool perfect = config_switch(config, "oracle", data ? "data_cache" : "instruction_cache");
    if (perfect && data)
        config_disregard(config, "l1d.*", "oracle.data_cache is on");
    if (perfect && !data && !translates(config, side))
        config_disregard(config, "l1i.*", "oracle.instruction_cache is on");
    return !perfect;
}

void disregard_keys_under_oracles(const struct config *config)
{
    const bool fetches = check_cache_oracle(config, SIDE_INSTRUCTION);
    const bool accesses = check_cache_oracle(config, SIDE_DATA);
    if (!accesses)
        config_disregard(config, "l?d.* l?.write_* cache.software_prefetch !l1d.size",
                         "no load or store reaches a cache");
    if (!accesses && !translates(config, SIDE_DATA) &&
        config_choice(config, "pages", "mapping") != MAPPING_FIRST_TOUCH)
        config_disregard(config, "cache.line_crossing", "no load or store reaches a cache");
    /* Even with an oracle, the line decides how often fetch asks the TLB. */
    if (!fetches)
        config_disregard(config, "l?i.* !l1i.size !l1i.line !l1i.sub_block",
                         "no fetch reaches a cache");
    if (!fetches && !accesses)
        config_disregard(config,
                         "l[2-4].* l1.* !l1.size !l1.line !l1.sub_block latency.l? latency.memory "
                         "dram.* cache.flush_interval cache.classify pages.mapping pages.colors",
                         "no access reaches a cache");
    if (!has_tlb(config))
        config_disregard(config, "oracle.tlb", "the machine has no TLB");
    else if (config_switch(config, "oracle", "tlb"))
        config_disregard(config, "*tlb.* latency.tlb pages.walkers", "oracle.tlb is on");
}

static bool has_closed_rows(const struct config *config)
{
    return config_choice(config, "dram", "rows") != 0;
}

void disregard_idle_timed_keys(const struct config *config)
{
    disregard_idle_latencies(config);
    config_disregard(config, "cache.final_copy_back", "used only by cache");
    if (has_closed_rows(config))
        config_disregard(config,
                         config_number(config, "dram", "interleave") ? "dram.reorder dram.row"
                                                                     : "dram.reorder",
                         "dram.rows is closed");
    if (config_number(config, "dram", "banks") * config_number(config, "dram", "channels") == 1)
        config_disregard(config, "dram.interleave", "the DRAM has one bank");
}

void disregard_unsimulated_memory(const struct config *config, bool recorded, const char *advice)
{
    config_disregard(config, "l*.ports l*.mshrs l*.write_buffers pages.walkers",
                     "accesses never contend without --memory");
    config_disregard(config, "l[1-4]*.* *tlb.* pages.* cache.*", NOT_SIMULATED "; %s", advice);
    if (!recorded) {
        config_disregard(config, "latency.* dram.* oracle.* pcache.next_line",
                         "memory is taken to be perfect; put cache before this stage, or add "
                         "--memory");
        return;
    }
    disregard_idle_latencies(config);
    /* A miss to memory takes the time to open a row, and to close the last if it was left open. */
    config_disregard(config,
                     has_closed_rows(config)
                         ? "dram.* !dram.banks !dram.rows !dram.activate"
                         : "dram.* !dram.banks !dram.rows !dram.activate !dram.precharge",
                     "recorded misses never contend; add --memory");
}

void disregard_value_keys(const struct config *config, const char *reason)
{
    config_disregard(config, "speculation.wrong_paths speculation.value_entries checker.*", "%s",
                     reason);
}
