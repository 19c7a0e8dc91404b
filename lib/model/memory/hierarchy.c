/* Builds the hierarchy, and holds the operations that visit every cache in it. */
#include "lib/model/memory/hierarchy.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

/* The cache of `level` that serves `side`: its split cache, or else the unified one. */
static struct cache *serving(const struct core_memory *core, unsigned level, enum side side)
{
    if (level == CACHE_LEVELS)
        return NULL;
    return core->caches[level][side] ? core->caches[level][side]
                                     : core->caches[level][SIDE_UNIFIED];
}

static void build_cache(struct core_memory *core, unsigned level, enum side side)
{
    struct hierarchy *hierarchy = core->hierarchy;
    const struct cache_spec *spec = &hierarchy->spec.caches[level][side];
    if (spec->shape.sets == 0)
        return;
    if (core->index >= hierarchy_copies(hierarchy, level)) {
        core->caches[level][side] = hierarchy->cores[0].caches[level][side];
        return;
    }
    struct cache *cache = cache_new(spec, level, &hierarchy->spec, &hierarchy->context);
    cache->core = core->index;
    core->caches[level][side] = cache;
    struct cache *lower = serving(core, level + 1, side);
    if (lower)
        cache_link(cache, lower);
}

static void join_bus(struct core_memory *core, struct bus *bus)
{
    const uint32_t levels = core->hierarchy->spec.private_levels;
    bus->caches_in_core = 0;
    for (unsigned level = 0; level < levels; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            struct cache *cache = core->caches[level][side];
            if (!cache)
                continue;
            bus->caches[core->index][bus->caches_in_core++] = cache;
            if (cache->line_bits > bus->unit_bits)
                bus->unit_bits = cache->line_bits;
            if (!cache->below || level + 1 == levels)
                cache->bus = bus;
        }
}

static struct port build_port(struct core_memory *core, enum side side)
{
    struct hierarchy *hierarchy = core->hierarchy;
    const struct memory_spec *spec = &hierarchy->spec;
    struct cache *cache = serving(core, 0, side);
    if (spec->tlbs[SIDE_UNIFIED].sets != 0)
        side = SIDE_UNIFIED;
    const bool needed = spec->tlbs[side].sets || (cache && spec->pages.mapping != MAPPING_IDENTITY);
    if (!hierarchy_owns_tlbs(hierarchy, core->index))
        core->tlbs[side] = core[-1].tlbs[side];
    if (needed && !core->tlbs[side])
        core->tlbs[side] =
            tlb_new(spec->tlbs[side], spec, hierarchy->pages, &hierarchy->context.clock);
    return (struct port){core->tlbs[side], cache};
}

struct hierarchy *hierarchy_new(const struct memory_spec *spec)
{
    struct hierarchy *hierarchy = alloc_zeroed(1, sizeof *hierarchy);
    hierarchy->spec = *spec;
    hierarchy->context.prefetch_mask =
        spec->pages.mapping == MAPPING_IDENTITY ? UINT64_MAX : spec->pages.size - 1;
    hierarchy->pages = pages_new(&spec->pages, spec->seed);
    hierarchy->cores = alloc_zeroed(spec->cores, sizeof *hierarchy->cores);
    if (spec->cores > 1 && spec->private_levels > 0 && !spec->directory)
        hierarchy->bus = alloc_zeroed(1, sizeof *hierarchy->bus);
    for (uint32_t index = 0; index < spec->cores; index++) {
        struct core_memory *core = &hierarchy->cores[index];
        *core = (struct core_memory){.hierarchy = hierarchy, .index = index};
        for (unsigned level = CACHE_LEVELS; level-- > 0;)
            for (enum side side = 0; side < SIDE_COUNT; side++)
                build_cache(core, level, side);
        core->instructions = build_port(core, SIDE_INSTRUCTION);
        core->data = build_port(core, SIDE_DATA);
        if (hierarchy->bus)
            join_bus(core, hierarchy->bus);
    }
    return hierarchy;
}

/* Visits each cache once, a level at a time from the top. */
static void each_cache(struct hierarchy *hierarchy, void (*visit)(struct cache *))
{
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (uint32_t core = 0; core < hierarchy_copies(hierarchy, level); core++)
            for (enum side side = 0; side < SIDE_COUNT; side++)
                if (hierarchy->cores[core].caches[level][side])
                    visit(hierarchy->cores[core].caches[level][side]);
}

void hierarchy_free(struct hierarchy *hierarchy)
{
    each_cache(hierarchy, cache_free);
    for (uint32_t core = 0; core < hierarchy->spec.cores; core++)
        for (enum side side = 0; side < SIDE_COUNT && hierarchy_owns_tlbs(hierarchy, core); side++)
            tlb_free(hierarchy->cores[core].tlbs[side]);
    pages_free(hierarchy->pages);
    free(hierarchy->bus);
    free(hierarchy->cores);
    free(hierarchy);
}

struct core_memory *hierarchy_core(struct hierarchy *hierarchy, uint32_t thread)
{
    const uint32_t index = thread % hierarchy->spec.cores;
    if (hierarchy->bus && index >= hierarchy->bus->cores_in_use)
        hierarchy->bus->cores_in_use = index + 1;
    return &hierarchy->cores[index];
}

void hierarchy_reset_counts(struct hierarchy *hierarchy)
{
    each_cache(hierarchy, cache_reset_counts);
    for (uint32_t core = 0; core < hierarchy->spec.cores; core++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (hierarchy->cores[core].tlbs[side])
                hierarchy->cores[core].tlbs[side]->counts = (struct tlb_counts){0};
    memset(hierarchy->outcomes, 0, sizeof hierarchy->outcomes);
}

void hierarchy_copy_back(struct hierarchy *hierarchy)
{
    each_cache(hierarchy, cache_copy_back_all);
}

void hierarchy_invalidate(struct hierarchy *hierarchy)
{
    each_cache(hierarchy, cache_invalidate_all);
}
