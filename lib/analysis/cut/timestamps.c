/* Keeps the memory timestamp record in pages, and sorts it into a primer. See timestamps.h. */
#include "lib/analysis/cut/timestamps.h"

#include "lib/base/map.h"

#include <stdlib.h>

enum {
    PAGE_GRAIN_BITS = 7,
    PAGE_GRAINS = 1 << PAGE_GRAIN_BITS,
    PAGE_TOUCHES = 2 * PAGE_GRAINS,
    MAX_PAGES = 1 << 15,
    MAX_TOUCHES = 1 << 20, /* in a primer */
    PAGE_CACHE_SIZE = 1 << 10,
    /* Time is counted in ticks, starting from one, so that a timestamp fits in 16 bits. */
    TICK_INSTRUCTIONS = 2048,
    TICKS = UINT16_MAX + 1,
};

_Static_assert(TIMESTAMP_HISTORY / TICK_INSTRUCTIONS < TICKS, "the history fits in 16 bits");

struct timestamp_page {
    uint64_t number;
    uint32_t space;
    uint16_t latest;
    uint16_t ticks[PAGE_TOUCHES]; /* the tick of each grain's last load and last store, or zero */
};

struct timestamp_record {
    struct timestamp_page *pages;
    uint32_t page_count;
    struct map page_at;
    /* direct-mapped, by the low bits of the page number */
    struct timestamp_page *page_cache[PAGE_CACHE_SIZE];
    uint64_t instructions;
    uint32_t counts[TICKS];
    struct buffer primer;
};

struct timestamp_record *timestamps_new(void)
{
    struct timestamp_record *timestamps = alloc_zeroed(1, sizeof *timestamps);
    timestamps->pages = alloc_zeroed(MAX_PAGES, sizeof *timestamps->pages);
    return timestamps;
}

void timestamps_free(struct timestamp_record *timestamps)
{
    if (!timestamps)
        return;
    map_free(&timestamps->page_at);
    free(timestamps->pages);
    free(timestamps->primer.bytes);
    free(timestamps);
}

/* The page's key in the map, or the free key that it should take. */
static uint64_t key_of(const struct timestamp_record *timestamps, uint64_t number, uint32_t space)
{
    uint64_t key = number ^ (uint64_t)space << 44;
    for (uint32_t at; (at = map_get(&timestamps->page_at, key)) != MAP_ABSENT; key++)
        if (timestamps->pages[at].number == number && timestamps->pages[at].space == space)
            break;
    return key;
}

static void keep_first_pages(struct timestamp_record *timestamps, uint32_t count)
{
    timestamps->page_count = count;
    memset(timestamps->page_cache, 0, sizeof timestamps->page_cache);
    map_free(&timestamps->page_at);
    for (uint32_t at = 0; at < count; at++)
        map_put(&timestamps->page_at,
                key_of(timestamps, timestamps->pages[at].number, timestamps->pages[at].space), at);
}

/* The earliest tick such that the counts from it onwards add up to at most `most`. */
static uint32_t earliest_tick(const uint32_t counts[TICKS], uint32_t most)
{
    uint32_t tick = TICKS;
    for (; tick > 1 && counts[tick - 1] <= most; tick--)
        most -= counts[tick - 1];
    return tick;
}

static void forget_older_pages(struct timestamp_record *timestamps)
{
    memset(timestamps->counts, 0, sizeof timestamps->counts);
    for (uint32_t at = 0; at < timestamps->page_count; at++)
        timestamps->counts[timestamps->pages[at].latest]++;
    const uint32_t earliest = earliest_tick(timestamps->counts, MAX_PAGES / 2);
    uint32_t kept = 0;
    for (uint32_t at = 0; at < timestamps->page_count; at++)
        if (timestamps->pages[at].latest >= earliest)
            timestamps->pages[kept++] = timestamps->pages[at];
    keep_first_pages(timestamps, kept);
}

static struct timestamp_page *find_page(struct timestamp_record *timestamps, uint64_t number,
                                        uint32_t space)
{
    uint32_t at = map_get(&timestamps->page_at, key_of(timestamps, number, space));
    if (at == MAP_ABSENT) {
        if (timestamps->page_count == MAX_PAGES)
            forget_older_pages(timestamps);
        at = timestamps->page_count++;
        timestamps->pages[at] = (struct timestamp_page){.number = number, .space = space};
        map_put(&timestamps->page_at, key_of(timestamps, number, space), at);
    }
    return timestamps->page_cache[number % PAGE_CACHE_SIZE] = &timestamps->pages[at];
}

static inline void note(struct timestamp_record *timestamps, struct touch touch, uint16_t tick)
{
    const uint64_t number = touch.grain >> PAGE_GRAIN_BITS;
    struct timestamp_page *page = timestamps->page_cache[number % PAGE_CACHE_SIZE];
    if (!page || page->number != number || page->space != touch.space)
        page = find_page(timestamps, number, touch.space);
    page->ticks[2 * (touch.grain % PAGE_GRAINS) + touch.store] = page->latest = tick;
}

static inline void note_access(struct timestamp_record *timestamps, const struct tp_access *access,
                               uint64_t address, uint32_t space, uint16_t tick)
{
    if (access->kind == TP_ACCESS_COPY_BACK || access->kind == TP_ACCESS_INVALIDATE)
        return;
    const bool store = access->kind == TP_ACCESS_STORE || access->kind == TP_ACCESS_MODIFY;
    struct touch touch = {address >> PRIMER_GRAIN_BITS, space, store};
    const uint64_t last = (address + access->size - (access->size != 0)) >> PRIMER_GRAIN_BITS;
    do
        note(timestamps, touch, tick);
    while (touch.grain++ < last);
}

void timestamps_add(struct timestamp_record *timestamps, const struct tp_code *code,
                    const struct tp_batch *batch, struct place first, struct place end)
{
    const uint64_t *slots = batch->addresses;
    for (uint32_t position = 0; position < first.position; position++)
        slots += code->blocks[batch->blocks[position]]->slot_count;
    for (uint32_t position = first.position; position < end.position + (end.entry != 0);
         position++) {
        const struct tp_block *block = code->blocks[batch->blocks[position]];
        const uint64_t tick = 1 + timestamps->instructions / TICK_INSTRUCTIONS;
        const unsigned accesses =
            position == end.position ? block->entries[end.entry].first_access : block->access_count;
        for (unsigned i = 0; i < accesses; i++)
            note_access(timestamps, &block->accesses[i], tp_address(&block->accesses[i], slots),
                        batch->space, (uint16_t)(tick < TICKS ? tick : TICKS - 1));
        slots += block->slot_count;
        timestamps->instructions += block->instructions;
    }
}

/* A counting sort by tick. Each result is a page's index times PAGE_TOUCHES, plus the touch's. */
static uint32_t sort_touches(struct timestamp_record *timestamps, uint32_t sorted[MAX_TOUCHES])
{
    const uint32_t all = timestamps->page_count * PAGE_TOUCHES;
    uint32_t *counts = memset(timestamps->counts, 0, sizeof timestamps->counts), total = 0;
    for (uint32_t i = 0; i < all; i++)
        counts[timestamps->pages[i / PAGE_TOUCHES].ticks[i % PAGE_TOUCHES]]++;
    const uint32_t earliest = earliest_tick(counts, MAX_TOUCHES);
    for (uint32_t tick = earliest; tick < TICKS; tick++) {
        total += counts[tick];
        counts[tick] = total - counts[tick];
    }
    for (uint32_t i = 0; i < all; i++) {
        const uint16_t tick = timestamps->pages[i / PAGE_TOUCHES].ticks[i % PAGE_TOUCHES];
        if (tick >= earliest)
            sorted[counts[tick]++] = i;
    }
    return total;
}

struct tp_column timestamps_make_primer(struct timestamp_record *timestamps)
{
    uint32_t *sorted = alloc_zeroed(MAX_TOUCHES, sizeof *sorted);
    const uint32_t count = sort_touches(timestamps, sorted);
    struct touch before = {0};
    timestamps->primer.size = 0;
    for (uint32_t i = 0; i < count; i++) {
        const struct timestamp_page *page = &timestamps->pages[sorted[i] / PAGE_TOUCHES];
        const struct touch touch = {page->number << PAGE_GRAIN_BITS | sorted[i] % PAGE_TOUCHES / 2,
                                    page->space, sorted[i] % 2};
        primer_put(&timestamps->primer, before, touch);
        before = touch;
    }
    free(sorted);
    keep_first_pages(timestamps, 0);
    timestamps->instructions = 0;
    return (struct tp_column){TP_COLUMN_PRIMER, 0, timestamps->primer.bytes,
                              timestamps->primer.size};
}
