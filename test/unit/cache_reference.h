/*
 * A plain model of one core's caches and TLBs, which shares no code with the real one but the
 * page tables. It keeps each policy's state as its authors describe it, and updates it at each hit.
 */
#pragma once

#include "test/unit/cache_cases.h"

struct plain_line {
    bool present;
    uint64_t number;
    uint32_t age; /* its place in the set's order, or its re-reference prediction */
    bool valid[CACHE_MAX_SUB_BLOCKS], dirty[CACHE_MAX_SUB_BLOCKS];
};

struct plain_cache {
    struct cache_spec spec;
    unsigned level;
    struct plain_line *lines;
    bool *go_right; /* a tree for each set; a node is named by the first way on its right */
    struct random random;
    struct plain_cache *below;
    struct plain_machine *machine;
    uint64_t accesses, misses, bytes_read, bytes_written;
};

struct plain_machine {
    struct plain_cache caches[CACHE_LEVELS][SIDE_COUNT], tlbs[SIDE_COUNT];
    struct pages *pages;
    struct pages_spec pages_spec;
    struct miss_log log;
};

static inline size_t plain_set(const struct plain_cache *cache, uint64_t number)
{
    return number % cache->spec.shape.sets * cache->spec.shape.ways;
}

static inline struct plain_line *plain_find(const struct plain_cache *cache, uint64_t number)
{
    struct plain_line *set = cache->lines + plain_set(cache, number);
    for (uint32_t way = 0; way < cache->spec.shape.ways; way++)
        if (set[way].present && set[way].number == number)
            return &set[way];
    return NULL;
}

static inline void plain_use(struct plain_cache *cache, struct plain_line *line, bool filled)
{
    const size_t first = plain_set(cache, line->number);
    const uint32_t ways = cache->spec.shape.ways, way = (uint32_t)(line - cache->lines) % ways;
    const enum replacement_id policy = cache->spec.shape.replacement;
    if (policy == REPLACEMENT_SRRIP) {
        line->age = filled ? 2 : 0;
    } else if (policy == REPLACEMENT_LRU || filled) {
        for (uint32_t other = 0; other < ways; other++)
            cache->lines[first + other].age++;
        line->age = 0;
    }
    for (uint32_t low = 0, high = ways; high - low > 1;) {
        const uint32_t middle = (low + high) / 2;
        cache->go_right[first + middle] = way < middle;
        *(way < middle ? &high : &low) = middle;
    }
}

static inline struct plain_line *plain_victim(struct plain_cache *cache, uint64_t number)
{
    const size_t first = plain_set(cache, number);
    struct plain_line *set = cache->lines + first, *oldest = set;
    const uint32_t ways = cache->spec.shape.ways;
    for (uint32_t way = 0; way < ways; way++) {
        if (!set[way].present)
            return &set[way];
        oldest = set[way].age > oldest->age ? &set[way] : oldest;
    }
    if (cache->spec.shape.replacement == REPLACEMENT_RANDOM)
        return &set[random_below(&cache->random, ways)];
    if (cache->spec.shape.replacement == REPLACEMENT_PLRU) {
        uint32_t low = 0, high = ways;
        while (high - low > 1) {
            const uint32_t middle = (low + high) / 2;
            *(cache->go_right[first + middle] ? &low : &high) = middle;
        }
        return &set[low];
    }
    while (cache->spec.shape.replacement == REPLACEMENT_SRRIP && oldest->age < 3)
        for (uint32_t way = 0; way < ways; way++)
            set[way].age++;
    return oldest;
}

static inline bool plain_lies_above(const struct plain_cache *upper,
                                    const struct plain_cache *lower)
{
    return upper->below && (upper->below == lower || plain_lies_above(upper->below, lower));
}

static inline void plain_recall(struct plain_cache *cache, struct plain_line *victim)
{
    for (unsigned i = 0; i < CACHE_LEVELS * SIDE_COUNT; i++) {
        struct plain_cache *upper = &cache->machine->caches[i / SIDE_COUNT][i % SIDE_COUNT];
        if (!plain_lies_above(upper, cache))
            continue;
        const uint32_t steps = cache->spec.line / upper->spec.line;
        for (uint32_t step = 0; step < steps; step++) {
            struct plain_line *line = plain_find(upper, victim->number * steps + step);
            for (uint32_t byte = 0; line && byte < upper->spec.line; byte++) {
                line->present = false;
                if (!line->dirty[byte / upper->spec.sub_block])
                    continue;
                victim->dirty[(step * upper->spec.line + byte) / cache->spec.sub_block] = true;
                upper->bytes_written++;
            }
        }
    }
}

static inline struct plain_line *plain_fill(struct plain_cache *cache, uint64_t number,
                                            struct plain_line *victim)
{
    struct plain_line *line = plain_victim(cache, number);
    *victim = *line;
    if (victim->present && cache->spec.inclusion == INCLUSION_INCLUSIVE)
        plain_recall(cache, victim);
    *line = (struct plain_line){.present = true, .number = number};
    plain_use(cache, line, true);
    return line;
}

static unsigned plain_access(struct plain_cache *cache, bool write, uint64_t address, uint32_t size,
                             bool *handed_dirty);

static inline unsigned plain_send(struct plain_cache *cache, bool write, uint64_t address,
                                  uint32_t size, bool *handed_dirty)
{
    *(write ? &cache->bytes_written : &cache->bytes_read) += size;
    unsigned outcome = 0;
    for (uint32_t done = 0, length = 1; cache->below && done + length <= size; length++)
        if (done + length == size || (address + done + length) % cache->below->spec.line == 0) {
            outcome |= plain_access(cache->below, write, address + done, length, handed_dirty);
            done += length;
            length = 0;
        }
    return outcome;
}

static inline void plain_evict(struct plain_cache *cache, const struct plain_line *victim)
{
    struct plain_cache *below = cache->below;
    if (!victim->present)
        return;
    if (below && below->spec.inclusion == INCLUSION_EXCLUSIVE) {
        struct plain_line next = {0}, *line = plain_find(below, victim->number);
        if (line)
            plain_use(below, line, false);
        else
            line = plain_fill(below, victim->number, &next);
        line->valid[0] = true;
        line->dirty[0] |= victim->dirty[0];
        cache->bytes_written += cache->spec.line;
        plain_evict(below, &next);
        return;
    }
    const uint32_t part_size = cache->spec.sub_block;
    for (uint32_t part = CACHE_MAX_SUB_BLOCKS, run = 0; part-- > 0;) {
        run = victim->dirty[part] ? run + 1 : 0;
        if (run > 0 && (part == 0 || !victim->dirty[part - 1]))
            plain_send(cache, true, victim->number * cache->spec.line + part * part_size,
                       run * part_size, NULL);
    }
}

static unsigned plain_access(struct plain_cache *cache, bool write, uint64_t address, uint32_t size,
                             bool *handed_dirty)
{
    const struct cache_spec *spec = &cache->spec;
    const uint32_t offset = (uint32_t)(address % spec->line);
    const uint32_t first = offset / spec->sub_block, last = (offset + size - 1) / spec->sub_block;
    const uint32_t covering = (last - first + 1) * spec->sub_block;
    struct plain_line victim = {0}, *line = plain_find(cache, address / spec->line);
    bool missed = !line;
    for (uint32_t part = first; line && part <= last; part++)
        missed |= !line->valid[part];
    cache->accesses++;
    cache->misses += missed;
    unsigned outcome = !missed ? 0 : 1U << cache->level | (cache->below ? 0 : TP_FROM_MEMORY);

    if (spec->inclusion == INCLUSION_EXCLUSIVE) {
        if (!line)
            return outcome | plain_send(cache, write, address, size, handed_dirty);
        line->present = false;
        if (handed_dirty)
            *handed_dirty = line->dirty[0];
        return 0;
    }
    const bool allocates = !write || spec->allocate == ALLOCATE_ON ||
                           (spec->allocate == ALLOCATE_WHOLE && size == covering);
    if (!line && !allocates)
        return outcome | plain_send(cache, true, address, size, NULL);
    if (line)
        plain_use(cache, line, false);
    else
        line = plain_fill(cache, address / spec->line, &victim);
    for (uint32_t part = first; part <= last; part++) {
        line->valid[part] = true;
        line->dirty[part] |= write && !spec->write_through;
    }
    bool fetches = !write || size != covering, dirty = false;
    for (const struct plain_cache *lower = cache->below; lower; lower = lower->below)
        fetches |= lower->spec.inclusion != INCLUSION_NEITHER;
    if (missed && allocates && fetches)
        outcome |= plain_send(cache, false, address - offset % spec->sub_block, covering, &dirty);
    line->dirty[0] |= dirty;
    if (write && spec->write_through)
        outcome |= plain_send(cache, true, address, size, NULL);
    plain_evict(cache, &victim);
    return outcome;
}

static inline struct plain_cache *plain_serving(struct plain_cache sides[SIDE_COUNT],
                                                enum side side)
{
    return sides[side].lines           ? &sides[side]
           : sides[SIDE_UNIFIED].lines ? &sides[SIDE_UNIFIED]
                                       : NULL;
}

static inline void plain_reference(struct plain_machine *machine, const struct reference *reference,
                                   bool write)
{
    const enum side side = reference->access ? SIDE_DATA : SIDE_INSTRUCTION;
    struct plain_cache *cache = plain_serving(machine->caches[0], side);
    struct plain_cache *tlb = plain_serving(machine->tlbs, side);
    const uint32_t unit = cache ? cache->spec.line : machine->pages_spec.size;
    for (uint32_t done = 0, length = 1; done + length <= reference->size; length++) {
        const uint64_t address = reference->address + done;
        if (done + length != reference->size && (address + length) % unit != 0)
            continue;
        unsigned outcome = 0;
        if (tlb && (done == 0 || address % machine->pages_spec.size == 0))
            outcome = plain_access(tlb, false, address, 1, NULL) ? TP_MISSED_TLB : 0;
        const uint64_t physical = cache || tlb ? pages_translate(machine->pages, address) : 0;
        if (cache)
            outcome |= plain_access(cache, write, physical, length, NULL);
        if (outcome != 0) {
            struct miss_log *log = &machine->log;
            RESERVE(log->records, log->capacity, log->count + 1);
            log->records[log->count] = reference->place;
            log->records[log->count++].outcome = (uint16_t)outcome;
        }
        done += length;
        length = 0;
    }
}

static inline void plain_init_cache(struct plain_cache *cache, const struct cache_spec *spec,
                                    uint64_t seed)
{
    const size_t lines = (size_t)spec->shape.sets * spec->shape.ways;
    if (lines != 0)
        *cache = (struct plain_cache){.spec = *spec,
                                      .lines = alloc_zeroed(lines, sizeof *cache->lines),
                                      .go_right = alloc_zeroed(lines, sizeof *cache->go_right),
                                      .random = {seed}};
}

static inline struct plain_machine *plain_new(const struct memory_spec *spec)
{
    struct plain_machine *machine = alloc_zeroed(1, sizeof *machine);
    machine->pages = pages_new(&spec->pages, spec->seed);
    machine->pages_spec = spec->pages;
    for (unsigned level = CACHE_LEVELS; level-- > 0;)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            struct plain_cache *cache = &machine->caches[level][side];
            plain_init_cache(cache, &spec->caches[level][side], spec->seed);
            cache->level = level;
            cache->machine = machine;
            if (cache->lines && level + 1 < CACHE_LEVELS)
                cache->below = plain_serving(machine->caches[level + 1], side);
        }
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        const struct cache_spec tlb = {
            .shape = spec->tlbs[side], .line = spec->pages.size, .sub_block = spec->pages.size};
        plain_init_cache(&machine->tlbs[side], &tlb, spec->seed);
    }
    return machine;
}

static inline void plain_free(struct plain_machine *machine)
{
    for (enum side side = 0; side < SIDE_COUNT; side++)
        for (unsigned level = 0; level <= CACHE_LEVELS; level++) {
            struct plain_cache *cache =
                level < CACHE_LEVELS ? &machine->caches[level][side] : &machine->tlbs[side];
            free(cache->lines);
            free(cache->go_right);
        }
    pages_free(machine->pages);
    free(machine->log.records);
    free(machine);
}
