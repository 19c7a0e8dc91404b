/*
 * Says which keys of caches, TLBs and pages have no effect on a given machine, and why. See
 * config_disregard. test/keys.bats checks these rules by changing every key.
 */
#include "lib/model/memory/idle_keys.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

/* `why` follows the name of the cache or TLB. */
static void disregard(const struct config *config, const char *section, const char *name,
                      const char *why)
{
    char *key = alloc_printf("%s.%s", section, name);
    config_disregard(config, key, "%s %s", section, why);
    free(key);
}

static void disregard_absent(const struct config *config, const char *section, const char *size)
{
    char *keys = alloc_printf("%s.* !%s.%s", section, section, size);
    config_disregard(config, keys, "the machine has no %s, since %s.%s is 0", section, section,
                     size);
    free(keys);
}

static void check_replacement(const struct config *config, const char *section,
                              struct tags_shape shape)
{
    if (shape.ways == 1)
        disregard(config, section, "replacement", "is direct-mapped");
}

static void check_cache(const struct config *config, const char *section,
                        const struct cache_spec *cache, enum side side)
{
    if (cache->prefetcher == PREFETCHER_NONE)
        disregard(config, section, "prefetch_distance", "has no prefetcher");
    if (side == SIDE_INSTRUCTION)
        disregard(config, section, "write_*", "is never written");
}

void memory_disregard_idle_keys(const struct memory_spec *spec, const struct config *config)
{
    bool cached = false;
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        for (unsigned level = 0; level < CACHE_LEVELS; level++) {
            const struct cache_spec *cache = &spec->caches[level][side];
            if (cache->shape.sets == 0) {
                disregard_absent(config, cache_name(level, side), "size");
                continue;
            }
            cached = true;
            check_replacement(config, cache_name(level, side), cache->shape);
            check_cache(config, cache_name(level, side), cache, side);
        }
        if (spec->tlbs[side].sets == 0)
            disregard_absent(config, tlb_name(side), "entries");
        else
            check_replacement(config, tlb_name(side), spec->tlbs[side]);
    }
    if (!cached)
        config_disregard(
            config,
            "cache.* !cache.cores !cache.line_crossing !cache.seed pages.mapping pages.colors",
            "the machine has no cache");
    if (!machine_has_cache(config, 0, SIDE_DATA))
        config_disregard(config, "cache.software_prefetch cache.final_copy_back",
                         "the machine has no data cache");
}

static bool uses_choice(const struct config *config, const char *section, const char *name,
                        unsigned choice)
{
    char *key = alloc_printf("%s.%s", section, name);
    const bool used = config_was_used(config, key);
    free(key);
    return used && config_choice(config, section, name) == choice;
}

void memory_disregard_idle_seed(const struct config *config)
{
    static const struct key_group *const groups[] = {&cache_keys, &tlb_keys};
    bool random = uses_choice(config, "pages", "mapping", MAPPING_RANDOM);
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        for (const char *const *section = groups[i]->sections; *section; section++)
            random |= uses_choice(config, *section, "replacement", REPLACEMENT_RANDOM);
    if (!random)
        config_disregard(config, "cache.seed", "no replacement policy or page mapping is random");
}

void memory_disregard_idle_pages(const struct config *config)
{
    if (!uses_choice(config, "pages", "mapping", MAPPING_IDENTITY))
        return;
    config_disregard(config, "pages.colors", "pages.mapping is identity");
    if (!machine_has_tlb(config, SIDE_INSTRUCTION) && !machine_has_tlb(config, SIDE_DATA) &&
        !config_was_used(config, "numa.placement"))
        config_disregard(config, "pages.size", "there is no TLB, and pages.mapping is identity");
}

bool machine_has_cache(const struct config *config, unsigned level, enum side side)
{
    return config_number(config, cache_name(level, side), "size") != 0 ||
           config_number(config, cache_name(level, SIDE_UNIFIED), "size") != 0;
}

bool machine_has_tlb(const struct config *config, enum side side)
{
    return config_number(config, tlb_name(side), "entries") != 0 ||
           config_number(config, tlb_name(SIDE_UNIFIED), "entries") != 0;
}
