/* Runs batches. Blocks go through resident.c where they can, and otherwise an entry at a time. */
#include "formats/primer.h"
#include "lib/base/hot.h"
#include "lib/model/memory/driver_private.h"
#include "lib/model/memory/l2_hit.h"

#include <stdlib.h>

/* Whether fetches may be deferred: no data access can evict from the instruction cache or TLB. */
static bool sides_are_independent(const struct hierarchy *hierarchy)
{
    const struct port *code = &hierarchy->cores->instructions, *data = &hierarchy->cores->data;
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (hierarchy->spec.caches[level][side].inclusion == INCLUSION_INCLUSIVE && code->cache)
                return false;
    return (!code->cache || (code->cache != data->cache && code->cache->shortcuts.table)) &&
           (!code->tlb || code->tlb != data->tlb);
}

/* The basic path does not set the pc, so no level may have a prefetcher that could read it. */
static bool data_path_is_basic(const struct hierarchy *hierarchy)
{
    const struct cache *first = hierarchy->cores->data.cache;
    for (const struct cache *cache = first; cache; cache = cache->below)
        if (cache->prefetcher)
            return false;
    return first && first->shortcuts.table && first->basic && !hierarchy->bus;
}

struct cache_driver *cache_driver_new(struct hierarchy *hierarchy, uint64_t warmup, bool annotate)
{
    struct cache_driver *driver = alloc_zeroed(1, sizeof *driver);
    driver->hierarchy = hierarchy;
    driver->core = hierarchy_core(hierarchy, 0);
    driver->warmup = warmup;
    driver->warming = warmup != 0;
    driver->shortcuts = hierarchy->spec.flush_interval == 0;
    driver->tracks_resident = driver->shortcuts && sides_are_independent(hierarchy);
    driver->basic = driver->shortcuts && data_path_is_basic(hierarchy);
    driver->l2_hit_path = driver->basic && allows_l2_hit_path(driver->core->data.cache);
    hierarchy->log = annotate ? &driver->log : NULL;
    return driver;
}

void cache_driver_set_intervals(struct cache_driver *driver, struct intervals *intervals)
{
    driver->intervals = intervals;
}

void cache_driver_free(struct cache_driver *driver)
{
    driver->hierarchy->log = NULL;
    for (size_t id = 0; id < driver->detail_capacity; id++)
        free(driver->details[id].granules);
    free(driver->plans);
    free(driver->details);
    free(driver->resident);
    free(driver->log.records);
    free(driver);
}

/* Gives the hierarchy all the hits and timestamps that the fast paths have deferred. */
static void update_counts(struct cache_driver *driver)
{
    resident_apply_deferred(driver);
    hits_add(driver->core, &driver->hits);
    driver->hits = (struct hit_counts){0};
}

/* The granule of the last fetch that hit. It is forgotten when anything takes a slower path. */
struct recent_fetch {
    uint64_t start, size; /* a size of zero means that there is none */
    struct hit_stamps hit;
};

__attribute__((always_inline)) static inline void fetch(struct cache_driver *driver,
                                                        const struct tp_entry *entry,
                                                        struct tp_miss place,
                                                        struct recent_fetch *recent)
{
    const struct port *port = &driver->core->instructions;
    const uint64_t address = entry->pc + driver->space_offset, offset = address - recent->start;
    if (offset >= recent->size || offset + entry->length > recent->size) {
        const uint8_t span = span_of(entry->length);
        if (!driver->shortcuts || span == SPAN_NO_SHORTCUT ||
            !hit_find(port, address, span, false, &recent->hit)) {
            recent->size = 0;
            driver->log.place = place;
            driver->hierarchy->context.pc = entry->pc;
            hierarchy_fetch(driver->core, address, entry->length);
            return;
        }
        recent->size = port->cache ? 1U << port->cache->shortcuts.granule_bits : LARGEST_GRANULE;
        recent->start = address & -recent->size;
    }
    *recent->hit.tlb = *recent->hit.cache = ++driver->hierarchy->context.clock;
    driver->hits.fetches++;
    driver->hits.fetched_pages++;
}

/* Returns whether it hit by a shortcut. */
__attribute__((always_inline)) static inline bool
run_access(struct cache_driver *driver, const struct tp_block *block, struct tp_miss place)
{
    const struct tp_access *access = &block->accesses[place.access];
    const uint64_t address = tp_address(access, driver->slots) + driver->space_offset;
    const bool write = access->kind == TP_ACCESS_STORE;
    const uint8_t span = access_span(access);
    struct hit_stamps hit = {&driver->unused_time, &driver->unused_time, &driver->unused_time};
    if (driver->shortcuts && driver->core->data.cache && span != SPAN_NO_SHORTCUT &&
        hit_find(&driver->core->data, address, span, write, &hit)) {
        *hit.tlb = *hit.cache = *hit.written = ++driver->hierarchy->context.clock;
        driver->hits.reads += !write;
        driver->hits.writes += write;
        driver->hits.written_bytes += write * access->size;
        return true;
    }
    if (!driver_basic_access(driver, place, address, span, write))
        driver_access(driver, block, place.position, place.access, address);
    return false;
}

/* The instruction count at which the warm-up or the current interval ends. */
static uint64_t next_pause(const struct cache_driver *driver)
{
    return driver->warming ? driver->warmup : intervals_next(driver->intervals);
}

static void count_instruction(struct cache_driver *driver)
{
    if (driver->instructions == next_pause(driver)) {
        update_counts(driver);
        if (driver->warming)
            hierarchy_reset_counts(driver->hierarchy);
        else
            intervals_reach(driver->intervals, driver->instructions);
        driver->warming = false;
    }
    driver->instructions++;
}

/*
 * Runs blocks an entry at a time. If `pausing`, it also counts instructions one by one, so that the
 * warm-up or an interval can end inside a block.
 */
WITH_FAST_SHIFTS static void run_entries(struct cache_driver *driver, uint32_t position,
                                         uint32_t end, bool pausing)
{
    struct recent_fetch recent = {.hit = {&driver->unused_time, &driver->unused_time}};
    resident_apply_deferred(driver);
    for (; position < end; position++) {
        const struct tp_block *block = driver->code->blocks[driver->batch->blocks[position]];
        const struct tp_entry *entries = block->entries;
        for (uint8_t index = 0, count = block->entry_count; index < count; index++) {
            const struct tp_entry *entry = &entries[index];
            if (pausing && entry->role == TP_ROLE_EXECUTED)
                count_instruction(driver);
            if (entry_is_fetched(entry))
                fetch(driver, entry, (struct tp_miss){position, index, TP_FETCH, 0}, &recent);
            for (uint8_t i = 0; i < entry->access_count; i++)
                if (!run_access(
                        driver, block,
                        (struct tp_miss){position, index, (uint8_t)(entry->first_access + i), 0}))
                    recent.size = 0;
        }
        driver->slots += block->slot_count;
    }
}

static void run_preferring_resident(struct cache_driver *driver, uint32_t position, uint32_t end)
{
    for (driver->end = end; position < end;) {
        const uint32_t count = resident_run(driver, position);
        if (count == 0)
            run_entries(driver, position, position + 1, false);
        position += count > 0 ? count : 1;
    }
}

static void run_blocks(struct cache_driver *driver, uint32_t position, uint32_t end)
{
    if (driver->tracks_resident)
        run_preferring_resident(driver, position, end);
    else
        run_entries(driver, position, end, false);
}

static void begin_batch(struct cache_driver *driver, const struct tp_code *code,
                        const struct tp_batch *batch)
{
    struct core_memory *core = hierarchy_core(driver->hierarchy, batch->thread);
    if (core != driver->core || batch->space != driver->space) {
        update_counts(driver);
        driver->core = core;
        driver->space = batch->space;
        driver->space_offset = pages_space_offset(&driver->hierarchy->spec.pages, batch->space);
    }
    RESERVE(driver->plans, driver->plan_capacity, code->block_count);
    RESERVE(driver->details, driver->detail_capacity, code->block_count);
    driver->code = code;
    driver->batch = batch;
    driver->slots = batch->addresses;
    driver->log.count = 0;
}

bool cache_driver_batch(struct cache_driver *driver, const struct tp_code *code,
                        struct tp_batch *batch, struct tp_error *error)
{
    begin_batch(driver, code, batch);
    if (primer_of(batch)) {
        update_counts(driver);
        if (!hierarchy_prime(driver->core, primer_of(batch), error))
            return false;
    }
    const uint64_t after = driver->instructions + batch->instructions;
    uint32_t position = 0;
    while (next_pause(driver) < after) {
        const uint32_t end =
            tp_blocks_within(code, batch, position, &driver->instructions, next_pause(driver));
        run_blocks(driver, position, end);
        run_entries(driver, end, end + 1, true);
        position = end + 1;
    }
    run_blocks(driver, position, batch->block_count);
    driver->instructions = after;
    if (driver->log.count > TP_MAX_BATCH_ITEMS)
        return error_set(error,
                         "one batch of the trace has more than the %d misses that a stream can "
                         "hold; ask for --summary alone, or use larger lines",
                         TP_MAX_BATCH_ITEMS);
    batch->misses = driver->log.records;
    batch->miss_count = (uint32_t)driver->log.count;
    return true;
}

void cache_driver_finish(struct cache_driver *driver)
{
    update_counts(driver);
    /* End the last interval first, or a sample's weight for it would multiply the copy-back. */
    if (!driver->warming && driver->instructions == intervals_next(driver->intervals))
        intervals_reach(driver->intervals, driver->instructions);
    if (driver->hierarchy->spec.final_copy_back)
        hierarchy_copy_back(driver->hierarchy);
}

uint64_t cache_driver_instructions(const struct cache_driver *driver)
{
    return driver->instructions > driver->warmup ? driver->instructions - driver->warmup : 0;
}

void cache_driver_report(const struct cache_driver *driver, struct stats *stats)
{
    hierarchy_report(driver->hierarchy, cache_driver_instructions(driver), stats);
}
