#include "lib/analysis/cut/recency.h"

#include "lib/base/map.h"

#include <stdlib.h>

enum {
    PAGE_GRAIN_BITS = 7,
    PAGE_GRAINS = 1 << PAGE_GRAIN_BITS,
    PAGE_TOUCHES = 2 * PAGE_GRAINS,
    MOST_PAGES = 1 << 15,
    MOST_TOUCHES = 1 << 20, /* in a primer */
    NEAR_PAGES = 1 << 10,
    /* Time passes in ticks, from one, so that 16 bits hold the span with room to spare. */
    TICK_INSTRUCTIONS = 2048,
    TICKS = UINT16_MAX + 1,
};

_Static_assert(RECENCY_SPAN / TICK_INSTRUCTIONS < TICKS, "the span fits");

struct page {
    uint64_t number;
    uint32_t space;
    uint16_t latest;
    uint16_t ticks[PAGE_TOUCHES]; /* each grain's last load and last store, or zero */
};

struct recency {
    struct page *pages;
    uint32_t page_count;
    struct map page_at;
    struct page *near[NEAR_PAGES]; /* by the low bits of a number */
    uint64_t instructions;
    uint32_t counts[TICKS];
    struct buffer primer;
};

struct recency *recency_new(void)
{
    struct recency *recency = alloc_zeroed(1, sizeof *recency);
    recency->pages = alloc_zeroed(MOST_PAGES, sizeof *recency->pages);
    return recency;
}

void recency_free(struct recency *recency)
{
    if (!recency)
        return;
    map_free(&recency->page_at);
    free(recency->pages);
    free(recency->primer.bytes);
    free(recency);
}

/* The place of a page in the map, or else the free one where it belongs. */
static uint64_t key_of(const struct recency *recency, uint64_t number, uint32_t space)
{
    uint64_t key = number ^ (uint64_t)space << 44;
    for (uint32_t at; (at = map_get(&recency->page_at, key)) != MAP_ABSENT; key++)
        if (recency->pages[at].number == number && recency->pages[at].space == space)
            break;
    return key;
}

static void keep_first_pages(struct recency *recency, uint32_t count)
{
    recency->page_count = count;
    memset(recency->near, 0, sizeof recency->near);
    map_free(&recency->page_at);
    for (uint32_t at = 0; at < count; at++)
        map_put(&recency->page_at,
                key_of(recency, recency->pages[at].number, recency->pages[at].space), at);
}

/* The earliest tick from which on `counts` add up to no more than `most`. */
static uint32_t earliest_tick(const uint32_t counts[TICKS], uint32_t most)
{
    uint32_t tick = TICKS;
    for (; tick > 1 && counts[tick - 1] <= most; tick--)
        most -= counts[tick - 1];
    return tick;
}

static void forget_older_pages(struct recency *recency)
{
    memset(recency->counts, 0, sizeof recency->counts);
    for (uint32_t at = 0; at < recency->page_count; at++)
        recency->counts[recency->pages[at].latest]++;
    const uint32_t earliest = earliest_tick(recency->counts, MOST_PAGES / 2);
    uint32_t kept = 0;
    for (uint32_t at = 0; at < recency->page_count; at++)
        if (recency->pages[at].latest >= earliest)
            recency->pages[kept++] = recency->pages[at];
    keep_first_pages(recency, kept);
}

static struct page *find_page(struct recency *recency, uint64_t number, uint32_t space)
{
    uint32_t at = map_get(&recency->page_at, key_of(recency, number, space));
    if (at == MAP_ABSENT) {
        if (recency->page_count == MOST_PAGES)
            forget_older_pages(recency);
        at = recency->page_count++;
        recency->pages[at] = (struct page){.number = number, .space = space};
        map_put(&recency->page_at, key_of(recency, number, space), at);
    }
    return recency->near[number % NEAR_PAGES] = &recency->pages[at];
}

static inline void note(struct recency *recency, struct touch touch, uint16_t tick)
{
    const uint64_t number = touch.grain >> PAGE_GRAIN_BITS;
    struct page *page = recency->near[number % NEAR_PAGES];
    if (!page || page->number != number || page->space != touch.space)
        page = find_page(recency, number, touch.space);
    page->ticks[2 * (touch.grain % PAGE_GRAINS) + touch.store] = page->latest = tick;
}

static inline void note_access(struct recency *recency, const struct tp_access *access,
                               uint64_t address, uint32_t space, uint16_t tick)
{
    if (access->kind == TP_ACCESS_COPY_BACK || access->kind == TP_ACCESS_INVALIDATE)
        return;
    const bool store = access->kind == TP_ACCESS_STORE || access->kind == TP_ACCESS_MODIFY;
    struct touch touch = {address >> PRIMER_GRAIN_BITS, space, store};
    const uint64_t last = (address + access->size - (access->size != 0)) >> PRIMER_GRAIN_BITS;
    do
        note(recency, touch, tick);
    while (touch.grain++ < last);
}

void recency_add(struct recency *recency, const struct tp_code *code, const struct tp_batch *batch,
                 struct place first, struct place end)
{
    const uint64_t *slots = batch->addresses;
    for (uint32_t position = 0; position < first.position; position++)
        slots += code->blocks[batch->blocks[position]]->slot_count;
    for (uint32_t position = first.position; position < end.position + (end.entry != 0);
         position++) {
        const struct tp_block *block = code->blocks[batch->blocks[position]];
        const uint64_t tick = 1 + recency->instructions / TICK_INSTRUCTIONS;
        const unsigned accesses =
            position == end.position ? block->entries[end.entry].first_access : block->access_count;
        for (unsigned i = 0; i < accesses; i++)
            note_access(recency, &block->accesses[i], tp_address(&block->accesses[i], slots),
                        batch->space, (uint16_t)(tick < TICKS ? tick : TICKS - 1));
        slots += block->slot_count;
        recency->instructions += block->instructions;
    }
}

/* A counting sort by tick. Each result is a page's index times PAGE_TOUCHES, plus the touch's. */
static uint32_t sort_touches(struct recency *recency, uint32_t sorted[MOST_TOUCHES])
{
    const uint32_t all = recency->page_count * PAGE_TOUCHES;
    uint32_t *counts = memset(recency->counts, 0, sizeof recency->counts), total = 0;
    for (uint32_t i = 0; i < all; i++)
        counts[recency->pages[i / PAGE_TOUCHES].ticks[i % PAGE_TOUCHES]]++;
    const uint32_t earliest = earliest_tick(counts, MOST_TOUCHES);
    for (uint32_t tick = earliest; tick < TICKS; tick++) {
        total += counts[tick];
        counts[tick] = total - counts[tick];
    }
    for (uint32_t i = 0; i < all; i++) {
        const uint16_t tick = recency->pages[i / PAGE_TOUCHES].ticks[i % PAGE_TOUCHES];
        if (tick >= earliest)
            sorted[counts[tick]++] = i;
    }
    return total;
}

struct tp_column recency_take(struct recency *recency)
{
    uint32_t *sorted = alloc_zeroed(MOST_TOUCHES, sizeof *sorted);
    const uint32_t count = sort_touches(recency, sorted);
    struct touch before = {0};
    recency->primer.size = 0;
    for (uint32_t i = 0; i < count; i++) {
        const struct page *page = &recency->pages[sorted[i] / PAGE_TOUCHES];
        const struct touch touch = {page->number << PAGE_GRAIN_BITS | sorted[i] % PAGE_TOUCHES / 2,
                                    page->space, sorted[i] % 2};
        primer_put(&recency->primer, before, touch);
        before = touch;
    }
    free(sorted);
    keep_first_pages(recency, 0);
    recency->instructions = 0;
    return (struct tp_column){TP_COLUMN_PRIMER, 0, recency->primer.bytes, recency->primer.size};
}
