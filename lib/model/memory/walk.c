/* Blocks go through armed.c where they can, and otherwise an entry at a time. */
#include "formats/primer.h"
#include "lib/base/hot.h"
#include "lib/model/memory/usual_miss.h"
#include "lib/model/memory/walk_private.h"

#include <stdlib.h>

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

/* A prefetcher at any level may ask for the pc. */
static bool data_path_is_basic(const struct hierarchy *hierarchy)
{
    const struct cache *first = hierarchy->cores->data.cache;
    for (const struct cache *cache = first; cache; cache = cache->below)
        if (cache->prefetcher)
            return false;
    return first && first->shortcuts.table && first->basic && !hierarchy->bus;
}

struct walk *walk_new(struct hierarchy *hierarchy, uint64_t warmup, bool annotate)
{
    struct walk *walk = alloc_zeroed(1, sizeof *walk);
    walk->hierarchy = hierarchy;
    walk->core = hierarchy_core(hierarchy, 0);
    walk->warmup = warmup;
    walk->warming = warmup != 0;
    walk->shortcuts = hierarchy->spec.flush_interval == 0;
    walk->arming = walk->shortcuts && sides_are_independent(hierarchy);
    walk->basic = walk->shortcuts && data_path_is_basic(hierarchy);
    walk->usual_misses = walk->basic && has_usual_misses(walk->core->data.cache);
    hierarchy->log = annotate ? &walk->log : NULL;
    return walk;
}

void walk_watch(struct walk *walk, struct intervals *intervals)
{
    walk->intervals = intervals;
}

void walk_free(struct walk *walk)
{
    walk->hierarchy->log = NULL;
    for (size_t id = 0; id < walk->detail_capacity; id++)
        free(walk->details[id].grains);
    free(walk->plans);
    free(walk->details);
    free(walk->armed);
    free(walk->log.records);
    free(walk);
}

static void settle(struct walk *walk)
{
    armed_settle(walk);
    hits_add(walk->core, &walk->hits);
    walk->hits = (struct hit_counts){0};
}

/* The grain of the last fetch that hit, until anything takes the long way. */
struct recent_fetch {
    uint64_t start, size; /* a size of zero is none */
    struct hit hit;
};

__attribute__((always_inline)) static inline void fetch(struct walk *walk,
                                                        const struct tp_entry *entry,
                                                        struct tp_miss place,
                                                        struct recent_fetch *recent)
{
    const struct port *port = &walk->core->instructions;
    const uint64_t address = entry->pc ^ walk->space_mask, offset = address - recent->start;
    if (offset >= recent->size || offset + entry->length > recent->size) {
        const uint8_t span = span_of(entry->length);
        if (!walk->shortcuts || span == SPAN_NO_SHORTCUT ||
            !hit_find(port, address, span, false, &recent->hit)) {
            recent->size = 0;
            walk->log.place = place;
            walk->hierarchy->context.pc = entry->pc;
            hierarchy_fetch(walk->core, address, entry->length);
            return;
        }
        recent->size = port->cache ? 1U << port->cache->shortcuts.grain_bits : LARGEST_GRAIN;
        recent->start = address & -recent->size;
    }
    *recent->hit.tlb = *recent->hit.cache = ++walk->hierarchy->context.clock;
    walk->hits.fetches++;
    walk->hits.fetched_pages++;
}

/* Returns whether it hit by a shortcut. */
__attribute__((always_inline)) static inline bool
run_access(struct walk *walk, const struct tp_block *block, struct tp_miss place)
{
    const struct tp_access *access = &block->accesses[place.access];
    const uint64_t address = tp_address(access, walk->slots) ^ walk->space_mask;
    const bool write = access->kind == TP_ACCESS_STORE;
    const uint8_t span = access_span(access);
    struct hit hit = {&walk->unused_time, &walk->unused_time, &walk->unused_time};
    if (walk->shortcuts && walk->core->data.cache && span != SPAN_NO_SHORTCUT &&
        hit_find(&walk->core->data, address, span, write, &hit)) {
        *hit.tlb = *hit.cache = *hit.written = ++walk->hierarchy->context.clock;
        walk->hits.reads += !write;
        walk->hits.writes += write;
        walk->hits.written_bytes += write * access->size;
        return true;
    }
    if (!walk_basic_access(walk, place, address, span, write))
        walk_access(walk, block, place.position, place.access, address);
    return false;
}

/* After how many instructions the counts must next be restarted or read. */
static uint64_t next_pause(const struct walk *walk)
{
    return walk->warming ? walk->warmup : intervals_next(walk->intervals);
}

static void count_instruction(struct walk *walk)
{
    if (walk->instructions == next_pause(walk)) {
        settle(walk);
        if (walk->warming)
            hierarchy_reset_counts(walk->hierarchy);
        else
            intervals_reach(walk->intervals, walk->instructions);
        walk->warming = false;
    }
    walk->instructions++;
}

/* It counts the instructions only if `pausing`. */
WITH_FAST_SHIFTS static void run_entries(struct walk *walk, uint32_t position, uint32_t end,
                                         bool pausing)
{
    struct recent_fetch recent = {.hit = {&walk->unused_time, &walk->unused_time}};
    armed_settle(walk);
    for (; position < end; position++) {
        const struct tp_block *block = walk->code->blocks[walk->batch->blocks[position]];
        const struct tp_entry *entries = block->entries;
        for (uint8_t index = 0, count = block->entry_count; index < count; index++) {
            const struct tp_entry *entry = &entries[index];
            if (pausing && entry->role == TP_ROLE_EXECUTED)
                count_instruction(walk);
            if (entry_is_fetched(entry))
                fetch(walk, entry, (struct tp_miss){position, index, TP_FETCH, 0}, &recent);
            for (uint8_t i = 0; i < entry->access_count; i++)
                if (!run_access(
                        walk, block,
                        (struct tp_miss){position, index, (uint8_t)(entry->first_access + i), 0}))
                    recent.size = 0;
        }
        walk->slots += block->slot_count;
    }
}

static void run_mostly_armed(struct walk *walk, uint32_t position, uint32_t end)
{
    for (walk->end = end; position < end;) {
        const uint32_t count = armed_run(walk, position);
        if (count == 0)
            run_entries(walk, position, position + 1, false);
        position += count > 0 ? count : 1;
    }
}

static void run_blocks(struct walk *walk, uint32_t position, uint32_t end)
{
    if (walk->arming)
        run_mostly_armed(walk, position, end);
    else
        run_entries(walk, position, end, false);
}

static void begin_batch(struct walk *walk, const struct tp_code *code, const struct tp_batch *batch)
{
    struct core_memory *core = hierarchy_core(walk->hierarchy, batch->thread);
    if (core != walk->core || batch->space != walk->space) {
        settle(walk);
        walk->core = core;
        walk->space = batch->space;
        walk->space_mask = pages_space_mask(batch->space);
    }
    RESERVE(walk->plans, walk->plan_capacity, code->block_count);
    RESERVE(walk->details, walk->detail_capacity, code->block_count);
    walk->code = code;
    walk->batch = batch;
    walk->slots = batch->addresses;
    walk->log.count = 0;
}

bool walk_batch(struct walk *walk, const struct tp_code *code, struct tp_batch *batch,
                struct tp_error *error)
{
    begin_batch(walk, code, batch);
    if (primer_of(batch)) {
        settle(walk);
        if (!hierarchy_prime(walk->core, primer_of(batch), error))
            return false;
    }
    const uint64_t after = walk->instructions + batch->instructions;
    uint32_t position = 0;
    while (next_pause(walk) < after) {
        const uint32_t end =
            tp_blocks_within(code, batch, position, &walk->instructions, next_pause(walk));
        run_blocks(walk, position, end);
        run_entries(walk, end, end + 1, true);
        position = end + 1;
    }
    run_blocks(walk, position, batch->block_count);
    walk->instructions = after;
    if (walk->log.count > TP_MAX_BATCH_ITEMS)
        return error_set(error,
                         "one batch of the trace has more than the %d misses that a stream can "
                         "hold; ask for --summary alone, or use larger lines",
                         TP_MAX_BATCH_ITEMS);
    batch->misses = walk->log.records;
    batch->miss_count = (uint32_t)walk->log.count;
    return true;
}

void walk_finish(struct walk *walk)
{
    settle(walk);
    /* The copy-back is no part of a sample's last stretch, whose weight would multiply it. */
    if (!walk->warming && walk->instructions == intervals_next(walk->intervals))
        intervals_reach(walk->intervals, walk->instructions);
    if (walk->hierarchy->spec.final_copy_back)
        hierarchy_copy_back(walk->hierarchy);
}

uint64_t walk_instructions(const struct walk *walk)
{
    return walk->instructions > walk->warmup ? walk->instructions - walk->warmup : 0;
}

void walk_report(const struct walk *walk, struct stats *stats)
{
    hierarchy_report(walk->hierarchy, walk_instructions(walk), stats);
}
