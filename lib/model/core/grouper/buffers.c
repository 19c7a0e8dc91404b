/* Looks up each access of a run in the P-cache, the write cache and the store queue. */
#include "lib/model/core/grouper/buffers.h"

#include "lib/base/alloc.h"
#include "lib/model/memory/tags.h"

#include <stdlib.h>

/*
 * One bit for each load predicts whether it will hit the P-cache. The chip keeps that bit in its
 * instruction cache, which holds this many instructions.
 */
enum { PREDICTION_BITS = 8192 };

struct line_buffer {
    struct tags tags;
    unsigned line_bits;
};

struct grouper_store {
    uint64_t address;
    uint32_t size;
};

struct buffers {
    const struct grouper_settings *settings;
    uint64_t clock;
    struct line_buffer pcache, wcache;
    struct pcache_fill *fills; /* by slot of the P-cache */
    bool hit_pcache[PREDICTION_BITS];
    uint32_t stores;
    struct grouper_store queue[MAX_STORE_ENTRIES]; /* the latest stores, drained or not */
};

bool buffers_wanted(const struct grouper_settings *settings)
{
    return settings->has_pcache || settings->store_model == STORES_DETAILED;
}

static void start_buffer(struct line_buffer *buffer, struct buffer_shape shape, uint64_t *clock)
{
    tags_init(&buffer->tags, (struct tags_shape){shape.sets, shape.ways, REPLACEMENT_LRU}, 0,
              clock);
    buffer->line_bits = (unsigned)__builtin_ctz(shape.line);
}

struct buffers *buffers_new(const struct grouper_settings *settings)
{
    struct buffers *buffers = alloc_zeroed(1, sizeof *buffers);
    buffers->settings = settings;
    start_buffer(&buffers->pcache, settings->pcache, &buffers->clock);
    start_buffer(&buffers->wcache, settings->wcache, &buffers->clock);
    buffers->fills = alloc_zeroed(tags_slot_count(&buffers->pcache.tags), sizeof *buffers->fills);
    return buffers;
}

void buffers_free(struct buffers *buffers)
{
    if (!buffers)
        return;
    tags_free(&buffers->pcache.tags);
    tags_free(&buffers->wcache.tags);
    free(buffers->fills);
    free(buffers);
}

/* Returns whether the line was present. A missing line is inserted if `fill` is set. */
static bool look_up(struct line_buffer *buffer, uint64_t address, bool fill)
{
    const uint64_t line = address >> buffer->line_bits;
    const uint32_t slot = tags_find(&buffer->tags, line);
    uint64_t evicted = NO_KEY;
    if (slot != NO_SLOT)
        tags_touch(&buffer->tags, slot);
    else if (fill)
        tags_insert(&buffer->tags, line, &evicted);
    return slot != NO_SLOT;
}

static void invalidate(struct line_buffer *buffer, uint64_t address)
{
    const uint32_t slot = tags_find(&buffer->tags, address >> buffer->line_bits);
    if (slot != NO_SLOT)
        tags_remove(&buffer->tags, slot);
}

struct pcache_fill *buffers_pcache_fill(struct buffers *buffers, uint64_t address)
{
    const uint32_t slot = tags_find(&buffers->pcache.tags, address >> buffers->pcache.line_bits);
    return slot == NO_SLOT ? NULL : &buffers->fills[slot];
}

void buffers_prefetch(struct buffers *buffers, uint64_t address, uint64_t cycle)
{
    if (!buffers->settings->has_pcache || look_up(&buffers->pcache, address, false))
        return;
    uint64_t evicted = NO_KEY;
    const uint32_t slot =
        tags_insert(&buffers->pcache.tags, address >> buffers->pcache.line_bits, &evicted);
    buffers->fills[slot] = (struct pcache_fill){.started = cycle};
}

void buffers_fill_after_miss(struct buffers *buffers, uint64_t address, uint64_t cycle)
{
    buffers_prefetch(buffers, address, cycle);
    if (buffers->settings->pcache_next_line)
        buffers_prefetch(buffers, address + buffers->settings->pcache.line, cycle);
}

void buffers_probe_pcache(struct buffers *buffers, uint64_t pc, uint64_t address,
                          struct memory_outcome *outcome)
{
    bool *prediction = &buffers->hit_pcache[(pc >> 2) % PREDICTION_BITS];
    outcome->pcache_predicted = *prediction;
    outcome->pcache_hit = *prediction = look_up(&buffers->pcache, address, false);
}

/*
 * Only the latest overlapping store matters, and it can forward its data only to a load of the same
 * address and size.
 */
uint32_t buffers_overlapped_store(const struct buffers *buffers,
                                  const struct grouper_operation *operation, uint64_t address,
                                  uint32_t size)
{
    for (uint32_t n = 1; n <= buffers->settings->store_entries; n++) {
        const struct grouper_store *store =
            &buffers->queue[(buffers->stores - n) % MAX_STORE_ENTRIES];
        if (address < store->address + store->size && store->address < address + size)
            return operation->can_forward && address == store->address && size == store->size ? 0
                                                                                              : n;
    }
    return 0;
}

bool buffers_store(struct buffers *buffers, const struct grouper_operation *operation,
                   uint64_t address, uint32_t size)
{
    if (buffers->settings->has_pcache)
        invalidate(&buffers->pcache, address);
    if (buffers->settings->store_model != STORES_DETAILED)
        return false;
    for (unsigned slot = 0; slot < operation->store_slots; slot++)
        buffers->queue[buffers->stores++ % MAX_STORE_ENTRIES] =
            (struct grouper_store){address, size};
    return !look_up(&buffers->wcache, address, true);
}

/* Fills are not timed, so a hit saves a load the L2's latency, but never that of memory. */
static void load_float(struct buffers *buffers, uint64_t pc, uint64_t address,
                       struct memory_outcome *outcome)
{
    buffers_probe_pcache(buffers, pc, address, outcome);
    if (!outcome->pcache_hit && outcome->data_level > LEVEL_L1)
        buffers_fill_after_miss(buffers, address, 0);
    if (outcome->pcache_hit && outcome->data_level == LEVEL_L2)
        outcome->data_level = LEVEL_L1;
}

static struct memory_outcome annotate_access(struct buffers *buffers, const struct tp_entry *entry,
                                             const struct grouper_operation *operation,
                                             uint64_t address, uint32_t size,
                                             struct memory_outcome outcome)
{
    if (operation->loads_float && buffers->settings->has_pcache)
        load_float(buffers, entry->pc, address, &outcome);
    if (operation->loads && buffers->settings->store_model == STORES_DETAILED)
        outcome.overlapped_store =
            buffers_overlapped_store(buffers, operation, address, size) & 0xff;
    if (operation->store_slots)
        outcome.wcache_miss = buffers_store(buffers, operation, address, size);
    if (operation->prefetches)
        buffers_prefetch(buffers, address, 0);
    return outcome;
}

static bool precedes(const struct placed_outcome *placed, uint32_t position, unsigned entry)
{
    return placed->position < position ||
           (placed->position == position && placed->outcome.entry < entry);
}

const uint64_t *buffers_annotate(struct buffers *buffers, const struct decoded_code *decoded,
                                 struct block_run *run, const uint64_t *addresses,
                                 struct outcome_list *spare)
{
    RESERVE(spare->items, spare->capacity, (size_t)RUN_MAX_BLOCKS * TP_MAX_ENTRIES);
    const struct placed_outcome *old = run->outcomes.items, *const old_end =
                                                                old + run->outcomes.count;
    struct placed_outcome *merged = spare->items;
    for (uint32_t position = 0; position < run->count; position++) {
        const struct tp_block *block = decoded->code->blocks[run->blocks[position]];
        const struct grouper_operation *operations =
            decoded_operations(decoded, run->blocks[position]);
        for (unsigned i = 0; i < block->access_count; i++) {
            const struct tp_access *access = &block->accesses[i];
            const struct tp_entry *entry = &block->entries[access->entry];
            if (i != entry->first_access)
                continue;
            while (old < old_end && precedes(old, position, access->entry))
                *merged++ = *old++;
            const struct memory_outcome blank = {.entry = access->entry};
            const bool has_outcome = old < old_end && precedes(old, position, access->entry + 1U);
            const struct memory_outcome outcome = annotate_access(
                buffers, entry, &operations[access->entry], tp_address(access, addresses),
                access->size, has_outcome ? old++->outcome : blank);
            if (outcome_word(outcome) != outcome_word(blank))
                *merged++ = (struct placed_outcome){position, outcome};
        }
        addresses += block->slot_count;
    }
    while (old < old_end)
        *merged++ = *old++;

    spare->count = (size_t)(merged - spare->items);
    const struct outcome_list before = run->outcomes;
    run->outcomes = *spare;
    *spare = before;
    return addresses;
}
