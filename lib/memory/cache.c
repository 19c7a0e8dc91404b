#include "lib/memory/cache.h"

#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/memory/bus.h"
#include "lib/memory/line.h"

#include <stdlib.h>

enum {
    FEWEST_SHORTCUTS = 1024,
    MOST_SHORTCUTS = 16384,
    HANDED_UP_DIRTY = 1 << 16, /* beside the outcome: an exclusive cache gave up a dirty line */
};

struct victim {
    uint64_t line; /* or NO_KEY */
    uint32_t dirty;
};

static void init_shortcuts(struct cache *cache)
{
    const struct cache_spec *spec = &cache->spec;
    cache->grain_bits =
        log2_of(spec->sub_block < CACHE_LARGEST_GRAIN ? spec->sub_block : CACHE_LARGEST_GRAIN);
    const uint64_t grains =
        (uint64_t)tags_slot_count(&cache->tags) * spec->line >> cache->grain_bits;
    size_t count = FEWEST_SHORTCUTS;
    while (count < 2 * grains && count < MOST_SHORTCUTS)
        count *= 2;
    cache->shortcuts = alloc_zeroed(count, sizeof *cache->shortcuts);
    for (size_t i = 0; i < count; i++)
        cache->shortcuts[i] = (struct cache_shortcut){{NO_KEY, NO_KEY}, NULL};
    cache->shortcut_mask = count - 1;
}

static bool hits_are_simple(const struct cache *cache)
{
    return !cache->classifier && (!cache->prefetcher || cache->prefetcher->ignores_reuse);
}

struct cache *cache_new(const struct cache_spec *spec, unsigned level,
                        const struct memory_spec *machine, struct cache_context *context)
{
    struct cache *cache = alloc_zeroed(1, sizeof *cache);
    cache->spec = *spec;
    cache->level = (uint8_t)level;
    cache->line_bits = log2_of(spec->line);
    cache->sub_block_bits = log2_of(spec->sub_block);
    cache->context = context;
    tags_init(&cache->tags, spec->shape, machine->seed, &context->clock);
    cache->lines = alloc_zeroed(tags_slot_count(&cache->tags), sizeof *cache->lines);
    cache->classifier = machine->classify ? classifier_new(spec) : NULL;
    cache->prefetcher = prefetchers[spec->prefetcher];
    if (cache->prefetcher)
        cache->prefetcher_state = alloc_zeroed(1, cache->prefetcher->state_size);
    init_shortcuts(cache);
    cache->makes_shortcuts[false] = level == 0 && hits_are_simple(cache);
    cache->makes_shortcuts[true] = cache->makes_shortcuts[false] && !spec->write_through;
    return cache;
}

void cache_free(struct cache *cache)
{
    tags_free(&cache->tags);
    classifier_free(cache->classifier);
    free(cache->lines);
    free(cache->prefetcher_state);
    free(cache->shortcuts);
    free(cache->above);
    free(cache);
}

void cache_link(struct cache *upper, struct cache *lower)
{
    upper->below = lower;
    upper->must_fetch = lower->must_fetch || lower->spec.inclusion != INCLUSION_NEITHER;
    RESERVE(lower->above, lower->above_capacity, lower->above_count + 1);
    lower->above[lower->above_count++] = upper;
    /* A write through the first level takes a shortcut in each of the two. */
    if (upper->makes_shortcuts[false] && upper->spec.write_through && !lower->spec.write_through &&
        hits_are_simple(lower))
        upper->makes_shortcuts[true] = lower->makes_shortcuts[true] = true;
}

/* Logs a move for a timed hierarchy. Those logged before end_move are its consequences. */
static inline void begin_move(const struct cache *cache, uint64_t address, uint32_t size,
                              bool write)
{
    struct traffic *traffic = cache->context->traffic;
    if (!traffic)
        return;
    RESERVE(traffic->moves, traffic->capacity, traffic->count + 1);
    traffic->moves[traffic->count++] =
        (struct traffic_move){cache, address, size, traffic->depth++, write};
}

static inline void end_move(const struct cache *cache)
{
    if (cache->context->traffic)
        cache->context->traffic->depth--;
}

static inline unsigned send_below(struct cache *cache, struct request request)
{
    begin_move(cache, request.address, request.size, request.kind == REFERENCE_WRITE);
    const unsigned outcome = cache->below ? cache_access(cache->below, request) : 0;
    end_move(cache);
    return outcome;
}

static unsigned read_below(struct cache *cache, uint64_t address, uint32_t size, uint8_t kind)
{
    cache->counts.bytes_read += size;
    if (cache->bus)
        bus_read(cache->bus, cache->core, address);
    const struct request request = {.address = address, .size = size, .kind = kind};
    return send_below(cache, request);
}

static unsigned write_below(struct cache *cache, uint64_t address, uint32_t size)
{
    cache->counts.bytes_written += size;
    const struct request request = {.address = address, .size = size, .kind = REFERENCE_WRITE};
    return send_below(cache, request);
}

void line_write_back(struct cache *cache, uint64_t line, uint32_t dirty)
{
    cache->counts.write_backs++;
    while (dirty != 0) {
        const unsigned end = 32 - (unsigned)__builtin_clz(dirty);
        unsigned start = end;
        for (; start > 0 && dirty >> (start - 1) & 1; start--)
            dirty ^= 1U << (start - 1);
        write_below(cache, (line << cache->line_bits) + (start << cache->sub_block_bits),
                    (end - start) << cache->sub_block_bits);
    }
}

static inline uint32_t allocate(struct cache *cache, uint64_t line, struct victim *victim)
{
    const uint32_t slot = tags_insert(&cache->tags, line, &victim->line);
    if (victim->line != NO_KEY) {
        cache->counts.evictions++;
        victim->dirty = cache->lines[slot].dirty;
        line_end_shortcuts(cache, victim->line, cache->lines[slot].demanded, true);
        if (cache->spec.inclusion == INCLUSION_INCLUSIVE)
            victim->dirty |= line_recall(cache, victim->line);
    }
    cache->lines[slot] = (struct line_state){0};
    return slot;
}

static void take_victim(struct cache *cache, struct victim taken);

static inline void dispose(struct cache *cache, struct victim victim)
{
    if (cache->below && cache->below->spec.inclusion == INCLUSION_EXCLUSIVE) {
        cache->counts.write_backs += victim.dirty != 0;
        cache->counts.bytes_written += cache->spec.line;
        begin_move(cache, victim.line << cache->line_bits, cache->spec.line, true);
        take_victim(cache->below, victim);
        end_move(cache);
    } else if (victim.dirty != 0) {
        line_write_back(cache, victim.line, victim.dirty);
    }
}

/* The line may be there already, from another cache above. */
static void take_victim(struct cache *cache, struct victim taken)
{
    cache->counts.victims_taken++;
    if (cache->classifier)
        classifier_insert(cache->classifier, taken.line);
    struct victim victim = {NO_KEY, 0};
    uint32_t slot = tags_find(&cache->tags, taken.line);
    if (slot == NO_SLOT)
        slot = allocate(cache, taken.line, &victim);
    else
        tags_touch(&cache->tags, slot);
    cache->lines[slot].valid = 1;
    cache->lines[slot].dirty |= taken.dirty;
    if (victim.line != NO_KEY)
        dispose(cache, victim);
}

/* Returns the outcome at this level. */
static inline unsigned count(struct cache *cache, struct request request, uint32_t parts,
                             bool allocates, bool missed, bool tag_missed)
{
    struct cache_counts *counts = &cache->counts;
    const bool demand_miss = missed && !request.prefetch && !request.miss_counted;
    if (request.prefetch) {
        counts->prefetches++;
        counts->prefetch_misses += missed;
    } else {
        counts->accesses[request.kind] += !request.access_counted;
        counts->misses[request.kind] += demand_miss;
        counts->tag_misses += demand_miss & tag_missed;
    }
    if (cache->classifier)
        counts->causes[classifier_access(cache->classifier, request.address >> cache->line_bits,
                                         parts, allocates, missed)] += demand_miss;
    return missed ? (unsigned)TP_MISSED_L1 << cache->level | (cache->below ? 0 : TP_FROM_MEMORY)
                  : 0;
}

/* A hit moves the line up, and a miss passes by. The only writes are copy-backs from above. */
static unsigned access_exclusive(struct cache *cache, struct request request)
{
    const uint64_t line = request.address >> cache->line_bits;
    const uint32_t slot = tags_find(&cache->tags, line);
    const bool missed = slot == NO_SLOT, write = request.kind == REFERENCE_WRITE;
    const unsigned outcome = count(cache, request, 1, false, missed, missed);
    if (cache->classifier && !write)
        classifier_remove(cache->classifier, line);
    if (missed)
        return outcome | (write ? write_below(cache, request.address, request.size)
                                : read_below(cache, request.address, request.size, request.kind));
    if (write) {
        tags_touch(&cache->tags, slot);
        cache->lines[slot].dirty = 1;
        return 0;
    }
    tags_remove(&cache->tags, slot);
    return cache->lines[slot].dirty ? HANDED_UP_DIRTY : 0;
}

static void make_shortcut(struct cache *cache, uint64_t address, uint32_t slot, bool write)
{
    const uint64_t grain = address >> cache->grain_bits;
    struct cache_shortcut *shortcut = &cache->shortcuts[grain & cache->shortcut_mask];
    const uint64_t for_write = write && cache->makes_shortcuts[true] ? grain
                               : shortcut->grain[true] == grain      ? grain
                                                                     : NO_KEY;
    *shortcut = (struct cache_shortcut){{grain, for_write}, &cache->tags.used[slot]};
}

static void run_prefetcher(struct cache *cache, struct request request, bool missed, bool first_use)
{
    const struct prefetch_trigger trigger = {
        .address = request.address,
        .pc = cache->context->pc,
        .line = cache->spec.line,
        .sub_block = cache->spec.sub_block,
        .distance = cache->spec.prefetch_distance,
        .missed = missed,
        .first_use = first_use,
    };
    uint64_t address;
    if (!cache->prefetcher->predict(cache->prefetcher_state, &trigger, &address) ||
        (address ^ request.address) > cache->context->prefetch_reach)
        return;
    cache_access_line(cache, (struct request){.address = address & -(uint64_t)trigger.sub_block,
                                              .size = trigger.sub_block,
                                              .kind = request.kind,
                                              .prefetch = true});
}

/* The cache's own state is complete before anything goes down, since that may reach back up. */
unsigned cache_access_line(struct cache *cache, struct request request)
{
    const struct cache_spec *spec = &cache->spec;
    if (spec->inclusion == INCLUSION_EXCLUSIVE)
        return access_exclusive(cache, request);

    const uint64_t line = request.address >> cache->line_bits;
    const uint32_t parts = line_parts(cache, request.address, request.size);
    const bool write = request.kind == REFERENCE_WRITE;
    const bool whole = ((request.address | request.size) & (spec->sub_block - 1)) == 0;
    const bool allocates =
        !write || spec->allocate == ALLOCATE_ON || (spec->allocate == ALLOCATE_WHOLE && whole);

    uint32_t slot = tags_find(&cache->tags, line);
    const bool tag_missed = slot == NO_SLOT;
    const bool missed = tag_missed || (cache->lines[slot].valid & parts) != parts;
    const bool first_use = missed || (cache->lines[slot].demanded & parts) == 0;
    unsigned outcome = count(cache, request, parts, allocates, missed, tag_missed);

    struct victim victim = {NO_KEY, 0};
    if (!tag_missed)
        tags_touch(&cache->tags, slot);
    else if (allocates)
        slot = allocate(cache, line, &victim);
    else
        return outcome | write_below(cache, request.address, request.size);

    struct line_state *state = &cache->lines[slot];
    if (!request.prefetch) {
        cache->counts.useful_prefetches += (state->valid & ~state->demanded & parts) != 0;
        state->demanded |= parts;
        if (cache->makes_shortcuts[false] || (write && cache->makes_shortcuts[true]))
            make_shortcut(cache, request.address, slot, write);
    }
    state->valid |= parts;
    state->dirty |= write && !spec->write_through ? parts : 0;

    if (missed && allocates && (!write || !whole || cache->must_fetch)) {
        const uint64_t start = request.address & -(uint64_t)spec->sub_block;
        const uint64_t last = (request.address + request.size - 1) | (spec->sub_block - 1);
        outcome |= read_below(cache, start, (uint32_t)(last - start + 1),
                              write ? REFERENCE_READ : request.kind);
        state->dirty |= (outcome & HANDED_UP_DIRTY) != 0;
    }
    if (write && spec->write_through)
        outcome |= write_below(cache, request.address, request.size);
    if (victim.line != NO_KEY)
        dispose(cache, victim);
    if (cache->prefetcher && !request.prefetch && request.kind <= REFERENCE_READ)
        run_prefetcher(cache, request, missed, first_use);
    return outcome & ~(unsigned)HANDED_UP_DIRTY;
}

unsigned cache_access(struct cache *cache, struct request request)
{
    unsigned outcome = 0;
    for (uint32_t left = request.size; left != 0; left -= request.size) {
        const uint32_t room =
            cache->spec.line - ((uint32_t)request.address & (cache->spec.line - 1));
        request.size = left < room ? left : room;
        outcome |= cache_access_line(cache, request);
        request.address += request.size;
    }
    return outcome;
}
