/* A cache's access path: look up the tag, count, allocate, and send requests down. */
#include "lib/model/memory/cache.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/memory/bus.h"
#include "lib/model/memory/line.h"

/* An extra outcome bit, private to this file: an exclusive cache gave up a dirty line. */
enum { HANDED_UP_DIRTY = 1 << 16 };

struct victim {
    uint64_t line; /* or NO_KEY */
    uint32_t dirty;
};

/* Logs a request for the timed model. Those logged before end_traffic are caused by it. */
static inline void begin_traffic(const struct cache *cache, uint64_t address, uint32_t size,
                                 bool write)
{
    struct traffic *traffic = cache->context->traffic;
    if (!traffic)
        return;
    RESERVE(traffic->records, traffic->capacity, traffic->count + 1);
    traffic->records[traffic->count++] =
        (struct traffic_record){cache, address, size, traffic->depth++, write};
}

static inline void end_traffic(const struct cache *cache)
{
    if (cache->context->traffic)
        cache->context->traffic->depth--;
}

static unsigned send_general(struct cache *cache, uint64_t address, uint32_t size,
                             enum reference_kind kind)
{
    const struct request request = {.address = address, .size = size, .kind = (uint8_t)kind};
    unsigned outcome = 0;
    begin_traffic(cache, address, size, kind == REFERENCE_WRITE);
    if (cache->basic_below)
        outcome = kind == REFERENCE_WRITE
                      ? cache_write_basic(cache->basic_below, address, size)
                      : cache_read_basic(cache->basic_below, address, size, kind);
    else if (cache->below)
        outcome = cache_access(cache->below, request);
    end_traffic(cache);
    return outcome;
}

/*
 * A fast path that does what access_line does for a hit in a basic lower cache. It returns false,
 * having changed nothing, for a miss, a write-through or the first use of a prefetch.
 */
__attribute__((always_inline)) static inline bool take_hit(struct cache *cache, uint64_t address,
                                                           uint32_t size, enum reference_kind kind)
{
    const bool write = kind == REFERENCE_WRITE;
    const uint32_t slot = tags_find(&cache->tags, address >> cache->line_bits);
    if (slot == NO_SLOT || (write && cache->spec.write_through))
        return false;
    struct line_masks *state = &cache->lines[slot];
    uint32_t sub_blocks = 1;
    /* In an undivided cache with no prefetches, every line is valid and has been demanded. */
    if (cache->line_bits != cache->sub_block_bits || cache->unused_prefetches) {
        sub_blocks = line_sub_blocks(cache, address, size);
        if ((state->valid & state->demanded & sub_blocks) != sub_blocks)
            return false;
    }
    cache->counts.accesses[kind]++;
    tags_touch(&cache->tags, slot);
    cache->last_slot = slot;
    if (write)
        state->dirty |= sub_blocks;
    return true;
}

__attribute__((always_inline)) static inline unsigned
send_below(struct cache *cache, uint64_t address, uint32_t size, enum reference_kind kind)
{
    if (cache->basic_below && !cache->context->traffic &&
        take_hit(cache->basic_below, address, size, kind))
        return 0;
    return send_general(cache, address, size, kind);
}

__attribute__((always_inline)) static inline unsigned
read_below(struct cache *cache, uint64_t address, uint32_t size, enum reference_kind kind)
{
    cache->counts.bytes_read += size;
    if (cache->bus)
        bus_read(cache->bus, cache->core, address);
    return send_below(cache, address, size, kind);
}

__attribute__((always_inline)) static inline unsigned write_below(struct cache *cache,
                                                                  uint64_t address, uint32_t size)
{
    cache->counts.bytes_written += size;
    return send_below(cache, address, size, REFERENCE_WRITE);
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

__attribute__((always_inline)) static inline uint32_t allocate(struct cache *cache, uint64_t line,
                                                               struct victim *victim)
{
    const uint32_t slot = tags_insert(&cache->tags, line, &victim->line);
    if (victim->line != NO_KEY) {
        cache->counts.evictions++;
        line_drop_prefetches(cache, slot);
        victim->dirty = line_dirty(cache, slot);
        line_invalidate_shortcuts(cache, victim->line, victim->dirty, true);
        if (cache->spec.inclusion == INCLUSION_INCLUSIVE)
            victim->dirty |= line_back_invalidate(cache, victim->line);
    }
    cache->lines[slot] = (struct line_masks){0};
    return slot;
}

static void accept_victim(struct cache *cache, struct victim taken);

/* An exclusive cache below takes every victim. Otherwise only dirty data goes down. */
__attribute__((always_inline)) static inline void send_victim_down(struct cache *cache,
                                                                   struct victim victim, bool basic)
{
    if (!basic && cache->below && cache->below->spec.inclusion == INCLUSION_EXCLUSIVE) {
        cache->counts.write_backs += victim.dirty != 0;
        cache->counts.bytes_written += cache->spec.line;
        begin_traffic(cache, victim.line << cache->line_bits, cache->spec.line, true);
        accept_victim(cache->below, victim);
        end_traffic(cache);
    } else if (victim.dirty != 0) {
        line_write_back(cache, victim.line, victim.dirty);
    }
}

/* An exclusive cache receives a victim. It may hold the line already, from another cache above. */
static void accept_victim(struct cache *cache, struct victim taken)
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
        send_victim_down(cache, victim, false);
}

/* Returns the outcome at this level. */
__attribute__((always_inline)) static inline unsigned
count_request(struct cache *cache, struct request request, bool missed, bool tag_missed)
{
    struct cache_counts *counts = &cache->counts;
    if (request.prefetch) {
        counts->prefetches++;
        counts->prefetch_misses += missed;
    } else {
        counts->accesses[request.kind] += !request.access_counted;
        if (missed && !request.miss_counted) {
            counts->misses[request.kind]++;
            counts->tag_misses += tag_missed;
        }
    }
    return missed ? cache->miss_outcome : 0;
}

static void classify(struct cache *cache, struct request request, uint32_t sub_blocks,
                     bool allocates, bool missed)
{
    const enum miss_cause cause = classifier_access(
        cache->classifier, request.address >> cache->line_bits, sub_blocks, allocates, missed);
    cache->counts.causes[cause] += missed && !request.prefetch && !request.miss_counted;
}

/*
 * An access to an exclusive cache. A read hit moves the line up, and a miss goes to the next level
 * without allocating. The only writes are copy-backs from above.
 */
static unsigned access_exclusive(struct cache *cache, struct request request)
{
    const uint64_t line = request.address >> cache->line_bits;
    const uint32_t slot = tags_find(&cache->tags, line);
    const bool missed = slot == NO_SLOT, write = request.kind == REFERENCE_WRITE;
    const unsigned outcome = count_request(cache, request, missed, missed);
    if (cache->classifier)
        classify(cache, request, 1, false, missed);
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

/*
 * Gives the granule a shortcut for reads. In a write-back cache it covers writes too if this access
 * is a write, or if the line is undivided and no other core can hold a copy.
 */
static inline void make_shortcut(struct cache *cache, uint64_t address, uint32_t slot, bool write,
                                 bool undivided)
{
    const uint64_t granule = address >> cache->shortcuts.granule_bits;
    uint64_t *used = &cache->tags.used[slot];
    const bool for_writes =
        !cache->spec.write_through && (write || (undivided && cache->single_core));
    *shortcut_place(cache->shortcuts, address) =
        (struct shortcut){{granule, for_writes ? granule : NO_KEY},
                          {used, undivided ? &cache->lines[slot].dirty : used}};
}

/*
 * Extends a write-through cache's shortcut to writes. That is safe if the next level's latest
 * access was to this sub-block and it is dirty there, since a write then changes only timestamps.
 */
__attribute__((always_inline)) static inline void extend_shortcut(struct cache *cache,
                                                                  uint64_t address)
{
    const struct cache *below = cache->below;
    const uint32_t slot = below->last_slot;
    struct shortcut *shortcut = shortcut_place(cache->shortcuts, address);
    const bool extends = shortcut_covers(cache->shortcuts, shortcut, address, false) &
                         (tags_key(&below->tags, slot) == address >> below->line_bits) &
                         ((line_dirty(below, slot) & line_sub_blocks(below, address, 1)) != 0);
    if (!extends)
        return;
    shortcut->granule[true] = shortcut->granule[false];
    shortcut->time[true] = &below->tags.used[slot];
}

static void mark_prefetched(struct cache *cache, uint32_t slot, uint32_t sub_blocks)
{
    if (!cache->unused_prefetches)
        cache->unused_prefetches =
            alloc_zeroed(tags_slot_count(&cache->tags), sizeof *cache->unused_prefetches);
    cache->unused_prefetches[slot] |= sub_blocks;
}

static inline void use_prefetched(struct cache *cache, uint32_t slot, uint32_t sub_blocks)
{
    uint32_t *unused = &cache->unused_prefetches[slot];
    for (uint32_t used = *unused & sub_blocks; used != 0; used &= used - 1)
        cache->counts.useful_prefetches++;
    *unused &= ~sub_blocks;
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
        (address ^ request.address) > cache->context->prefetch_mask)
        return;
    cache_access_line(cache, (struct request){.address = address & -(uint64_t)trigger.sub_block,
                                              .size = trigger.sub_block,
                                              .kind = request.kind,
                                              .prefetch = true});
}

/*
 * Serves a request within one line. The cache's own state is updated before anything is sent down,
 * because a lower cache may back-invalidate lines here. `basic` and `undivided` are compile-time
 * constants that let the compiler drop the cases that cannot occur.
 */
__attribute__((always_inline)) static inline unsigned
access_line(struct cache *cache, struct request request, bool write, bool basic, bool undivided)
{
    const struct cache_spec *spec = &cache->spec;
    const uint64_t line = request.address >> cache->line_bits;
    const uint32_t sub_blocks =
        undivided ? 1 : line_sub_blocks(cache, request.address, request.size);
    const bool whole = ((request.address | request.size) & (spec->sub_block - 1)) == 0;
    const bool allocates =
        !write || spec->allocate == ALLOCATE_ON || (spec->allocate == ALLOCATE_WHOLE && whole);

    uint32_t slot = tags_find(&cache->tags, line);
    const bool tag_missed = slot == NO_SLOT;
    const bool missed =
        tag_missed || (!undivided && (cache->lines[slot].valid & sub_blocks) != sub_blocks);
    const bool first_use = missed || (cache->lines[slot].demanded & sub_blocks) == 0;
    unsigned outcome = count_request(cache, request, missed, tag_missed);
    if (!basic && cache->classifier)
        classify(cache, request, sub_blocks, allocates, missed);

    struct victim victim = {NO_KEY, 0};
    if (!tag_missed)
        tags_touch(&cache->tags, slot);
    else if (allocates)
        slot = allocate(cache, line, &victim);
    else
        return outcome | write_below(cache, request.address, request.size);

    struct line_masks *state = &cache->lines[slot];
    if (request.prefetch) {
        if (missed)
            mark_prefetched(cache, slot, sub_blocks);
    } else {
        if (state->valid & ~state->demanded & sub_blocks)
            use_prefetched(cache, slot, sub_blocks);
        state->demanded |= sub_blocks;
        if (cache->shortcuts.table)
            make_shortcut(cache, request.address, slot, write, undivided);
    }
    cache->last_slot = slot;
    state->valid |= sub_blocks;
    if (write && !spec->write_through)
        state->dirty |= sub_blocks;

    if (missed && allocates && (!write || !whole || cache->must_fetch)) {
        const uint64_t start = request.address & -(uint64_t)spec->sub_block;
        const uint64_t last = (request.address + request.size - 1) | (spec->sub_block - 1);
        outcome |= read_below(cache, start, undivided ? spec->line : (uint32_t)(last - start + 1),
                              write ? REFERENCE_READ : request.kind);
        if (!basic && outcome & HANDED_UP_DIRTY)
            state->dirty = 1;
    }
    if (write && spec->write_through)
        outcome |= write_below(cache, request.address, request.size);
    if (cache->shortcuts_through && !request.prefetch && (write || cache->single_core))
        extend_shortcut(cache, request.address);
    if (victim.line != NO_KEY)
        send_victim_down(cache, victim, basic);
    if (!basic && cache->prefetcher && !request.prefetch && request.kind <= REFERENCE_READ)
        run_prefetcher(cache, request, missed, first_use);
    return outcome & ~(unsigned)HANDED_UP_DIRTY;
}

unsigned cache_access_line(struct cache *cache, struct request request)
{
    if (cache->spec.inclusion == INCLUSION_EXCLUSIVE)
        return access_exclusive(cache, request);
    return access_line(cache, request, request.kind == REFERENCE_WRITE, false, false);
}

WITH_FAST_SHIFTS unsigned cache_read_basic(struct cache *cache, uint64_t address, uint32_t size,
                                           enum reference_kind kind)
{
    const struct request request = {.address = address, .size = size, .kind = (uint8_t)kind};
    return cache->line_bits == cache->sub_block_bits
               ? access_line(cache, request, false, true, true)
               : access_line(cache, request, false, true, false);
}

WITH_FAST_SHIFTS unsigned cache_write_basic(struct cache *cache, uint64_t address, uint32_t size)
{
    const struct request request = {.address = address, .size = size, .kind = REFERENCE_WRITE};
    return cache->line_bits == cache->sub_block_bits
               ? access_line(cache, request, true, true, true)
               : access_line(cache, request, true, true, false);
}

unsigned cache_access(struct cache *cache, struct request request)
{
    unsigned outcome = 0;
    for (uint32_t left = request.size; left != 0; left -= request.size) {
        const uint32_t room =
            cache->spec.line - ((uint32_t)request.address & (cache->spec.line - 1));
        request.size = (uint32_t)min(left, room);
        outcome |= cache_access_line(cache, request);
        request.address += request.size;
    }
    return outcome;
}
