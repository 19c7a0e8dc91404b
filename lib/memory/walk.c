/*
 * A block whose fetches are all known to hit is "armed". While it stays so, running it only counts
 * the run and queues its accesses, which one flat loop then checks against the shortcuts. Before
 * anything can change the instruction side, the armed blocks are "settled": their counts and
 * times of use are written out, and they are disarmed. Any other block goes an entry at a time.
 */
#include "lib/memory/walk.h"

#include "lib/base/alloc.h"
#include "lib/memory/hot.h"
#include "lib/memory/plan.h"

#include <stdlib.h>
#include <string.h>

enum { QUEUE_BLOCKS = 512, QUEUE_STEPS = 1024, QUEUE_ROOM = QUEUE_STEPS + TP_MAX_ACCESSES + 16 };

/* The accesses of a run of armed blocks. */
struct queue {
    struct step steps[QUEUE_ROOM];
    uint16_t block_of_step[QUEUE_ROOM]; /* counted from `position` */
    uint32_t position, step_count;
};

struct walk {
    struct hierarchy *hierarchy;
    struct core_memory *core;
    uint64_t space_mask;
    uint32_t space;
    bool shortcuts; /* whether hits may pass the hierarchy by */
    bool arming;    /* whether, besides, no data access can disturb the instruction side */
    bool basic;     /* whether a small data access needs only its TLB and cache_*_basic */

    const struct tp_code *code;
    const struct tp_batch *batch;
    const uint64_t *slots; /* of the next block */
    uint64_t warmup, instructions;

    struct plan *plans;
    struct plan_detail *details;
    uint32_t *armed;
    size_t plan_capacity, detail_capacity, armed_count, armed_capacity;

    struct hit_counts hits; /* not yet given to the core; may be negative until settled */
    struct miss_log log;
    struct queue queue;
};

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
    walk->shortcuts = hierarchy->spec.flush_interval == 0;
    walk->arming = walk->shortcuts && sides_are_independent(hierarchy);
    walk->basic = data_path_is_basic(hierarchy);
    hierarchy->log = annotate ? &walk->log : NULL;
    return walk;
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

/* ---- Armed blocks ---- */

static bool arm(struct walk *walk, uint32_t id)
{
    struct plan_detail *detail = &walk->details[id];
    if (!detail->made)
        plan_make(&walk->plans[id], detail, walk->code->blocks[id], walk->core);
    if (!detail->suitable)
        return false;
    struct hit hit;
    for (uint32_t i = 0; i < detail->grain_count; i++)
        if (!hit_find(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, 0, false,
                      &hit))
            return false;
    RESERVE(walk->armed, walk->armed_capacity, walk->armed_count + 1);
    walk->armed[walk->armed_count++] = id;
    return true;
}

static void settle_block(struct walk *walk, struct plan *plan, const struct plan_detail *detail)
{
    for (uint32_t i = 0; i < detail->grain_count; i++) {
        uint64_t unused = 0;
        struct hit hit = {&unused, &unused, &unused};
        hit_find(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, 0, false, &hit);
        const uint64_t time = plan->last_run + 1 + i;
        *hit.tlb = time > *hit.tlb ? time : *hit.tlb;
        *hit.cache = time > *hit.cache ? time : *hit.cache;
    }
    walk->hits.fetches += plan->runs * detail->hits.fetches;
    walk->hits.fetched_pages += plan->runs * detail->hits.fetched_pages;
    walk->hits.reads += plan->runs * detail->hits.reads;
    walk->hits.writes += plan->runs * detail->hits.writes;
    walk->hits.written_bytes += plan->runs * detail->hits.written_bytes;
    plan->runs = 0;
}

static void settle_blocks(struct walk *walk)
{
    for (size_t i = 0; i < walk->armed_count; i++)
        settle_block(walk, &walk->plans[walk->armed[i]], &walk->details[walk->armed[i]]);
    walk->armed_count = 0;
}

static void settle(struct walk *walk)
{
    settle_blocks(walk);
    hits_add(walk->core, &walk->hits);
    walk->hits = (struct hit_counts){0};
}

/* Queues blocks from `start` until one cannot be armed or the queue is full. Returns how many. */
__attribute__((noinline)) static uint32_t queue_blocks(struct walk *walk, uint32_t start)
{
    struct queue *queue = &walk->queue;
    const uint32_t *ids = walk->batch->blocks + start;
    const uint32_t left = walk->batch->block_count - start;
    const uint32_t most = left < QUEUE_BLOCKS ? left : QUEUE_BLOCKS;
    struct plan *const plans = walk->plans;
    uint64_t now = walk->hierarchy->context.clock;
    size_t blocks = 0, steps = 0;
    for (; blocks < most && steps < QUEUE_STEPS; blocks++, now += PLAN_MOST_GRAINS) {
        struct plan *plan = &plans[ids[blocks]];
        if (__builtin_expect(plan->runs == 0, false) && !arm(walk, ids[blocks]))
            break;
        plan->runs++;
        plan->last_run = now;
        const struct step *source = plan->steps;
        const size_t count = plan->step_count;
        size_t copied = 0;
        do {
            memcpy(&queue->steps[steps + copied], source + copied, STEPS_IN_GROUP * sizeof *source);
            for (size_t i = 0; i < STEPS_IN_GROUP; i++)
                queue->block_of_step[steps + copied + i] = (uint16_t)blocks;
            copied += STEPS_IN_GROUP;
        } while (copied < count);
        steps += count;
    }
    walk->hierarchy->context.clock = now;
    queue->position = start;
    queue->step_count = (uint32_t)steps;
    return (uint32_t)blocks;
}

static void access_slowly(struct walk *walk, const struct tp_block *block, uint32_t position,
                          unsigned index, uint64_t address)
{
    const struct tp_access *access = &block->accesses[index];
    walk->log.place = (struct tp_miss){position, access->entry, (uint8_t)index, 0};
    walk->hierarchy->context.pc = block->entries[access->entry].pc;
    hierarchy_access(walk->core, access->kind, address, access->size);
}

/* The block's run has counted this step as a hit, so that is taken back. */
__attribute__((always_inline)) static inline void
step_slowly(struct walk *walk, const struct step *step, uint64_t address)
{
    const struct queue *queue = &walk->queue;
    const uint32_t position = queue->position + queue->block_of_step[step - queue->steps];
    const struct port *port = &walk->core->data;
    const uint32_t size = step->span + 1U;
    if (step->write) {
        walk->hits.writes--;
        walk->hits.written_bytes -= size;
    } else {
        walk->hits.reads--;
    }
    if (!walk->basic ||
        (address ^ (address + step->span)) >> port->cache->shortcuts.grain_bits != 0) {
        access_slowly(walk, walk->code->blocks[walk->batch->blocks[position]], position,
                      step->access, address);
        return;
    }
    unsigned outcome = port->tlb && tlb_access(port->tlb, &address) ? TP_MISSED_TLB : 0;
    outcome |= step->write ? cache_write_basic(port->cache, address, size)
                           : cache_read_basic(port->cache, address, size, REFERENCE_READ);
    walk->log.place = (struct tp_miss){position, step->entry, step->access, 0};
    if (outcome != 0)
        hierarchy_record(walk->hierarchy, outcome);
}

/* hit_find, with all that it reads held in registers. Returns the first step that does not hit. */
__attribute__((always_inline)) static inline const struct step *
take_hits(struct walk *walk, const struct step *step, const struct step *end, bool translated)
{
    const struct tlb *tlb = walk->core->data.tlb;
    const uint8_t page_bits = translated ? tlb->page_bits : 0;
    const struct shortcuts shortcuts = walk->core->data.cache->shortcuts;
    const uint64_t space_mask = walk->space_mask, *slot = walk->slots;
    uint64_t now = walk->hierarchy->context.clock;
    for (; step != end; slot += step->advance, step++) {
        uint64_t address = step_address(step, slot) ^ space_mask;
        const struct tlb_shortcut *page = NULL;
        if (translated) {
            page = &tlb->shortcuts[(address >> page_bits) % TLB_SHORTCUTS];
            if (page->page != address >> page_bits)
                break;
            address += page->offset;
        }
        const struct shortcut *shortcut = shortcut_place(shortcuts, address);
        const bool write = step->write;
        if (!shortcut_covers(shortcuts, shortcut, address + step->span, write))
            break;
        *shortcut->time[false] = *shortcut->time[write] = ++now;
        if (translated)
            *page->used = now;
    }
    walk->hierarchy->context.clock = now;
    walk->slots = slot;
    return step;
}

WITH_FAST_SHIFTS static void run_queue(struct walk *walk)
{
    const struct port *port = &walk->core->data;
    const bool may_hit = port->cache && port->cache->shortcuts.table;
    const struct step *step = walk->queue.steps, *end = step + walk->queue.step_count;
    for (;; walk->slots += step->advance, step++) {
        if (may_hit)
            step = port->tlb ? take_hits(walk, step, end, true) : take_hits(walk, step, end, false);
        if (step == end)
            return;
        if (port->cache || port->tlb || walk->hierarchy->bus)
            step_slowly(walk, step, step_address(step, walk->slots) ^ walk->space_mask);
    }
}

/* ---- An entry at a time ---- */

static inline bool take_hit(struct walk *walk, const struct port *port, uint64_t address,
                            uint8_t span, bool write)
{
    uint64_t unused;
    struct hit hit = {&unused, &unused, &unused};
    if (!walk->shortcuts || span == SPAN_NO_SHORTCUT || !hit_find(port, address, span, write, &hit))
        return false;
    *hit.tlb = *hit.cache = *hit.written = ++walk->hierarchy->context.clock;
    return true;
}

static inline void run_entry(struct walk *walk, const struct tp_block *block, uint32_t position,
                             uint8_t index)
{
    const struct tp_entry *entry = &block->entries[index];
    struct core_memory *core = walk->core;
    if (entry_is_fetched(entry)) {
        const uint64_t address = entry->pc ^ walk->space_mask;
        if (take_hit(walk, &core->instructions, address, span_of(entry->length), false)) {
            walk->hits.fetches++;
            walk->hits.fetched_pages++;
        } else {
            walk->log.place = (struct tp_miss){position, index, TP_FETCH, 0};
            walk->hierarchy->context.pc = entry->pc;
            hierarchy_fetch(core, address, entry->length);
        }
    }
    for (unsigned i = entry->first_access; i < entry->first_access + entry->access_count; i++) {
        const struct tp_access *access = &block->accesses[i];
        const uint64_t address = tp_address(access, walk->slots) ^ walk->space_mask;
        const bool write = access->kind == TP_ACCESS_STORE;
        if (core->data.cache && take_hit(walk, &core->data, address, access_span(access), write)) {
            walk->hits.reads += !write;
            walk->hits.writes += write;
            walk->hits.written_bytes += write ? access->size : 0;
        } else {
            access_slowly(walk, block, position, i, address);
        }
    }
}

/* `until_counted` is how many more instructions belong to the warm-up, if it ends in this batch. */
static void run_block(struct walk *walk, uint32_t position, uint64_t *until_counted)
{
    const struct tp_block *block = walk->code->blocks[walk->batch->blocks[position]];
    settle_blocks(walk);
    for (uint8_t index = 0; index < block->entry_count; index++) {
        if (until_counted && block->entries[index].role == TP_ROLE_EXECUTED &&
            (*until_counted)-- == 0) {
            settle(walk);
            hierarchy_reset_counts(walk->hierarchy);
        }
        run_entry(walk, block, position, index);
    }
    walk->slots += block->slot_count;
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
    uint64_t until_counted = walk->warmup - walk->instructions;
    const bool warmup_ends = walk->warmup != 0 && walk->warmup >= walk->instructions &&
                             until_counted < batch->instructions;
    for (uint32_t position = 0; position < batch->block_count;) {
        const uint32_t queued = walk->arming && !warmup_ends ? queue_blocks(walk, position) : 0;
        if (queued > 0)
            run_queue(walk);
        else
            run_block(walk, position, warmup_ends ? &until_counted : NULL);
        position += queued > 0 ? queued : 1;
    }
    walk->instructions += batch->instructions;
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
    if (walk->hierarchy->spec.final_copy_back)
        hierarchy_copy_back(walk->hierarchy);
}

uint64_t walk_instructions(const struct walk *walk)
{
    return walk->instructions > walk->warmup ? walk->instructions - walk->warmup : 0;
}
