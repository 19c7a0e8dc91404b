/* Where one core's fetches, or its data accesses, enter the timed hierarchy; and hits there. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/shortcuts.h"
#include "lib/model/memory/timed/ports.h"
#include "lib/model/memory/timed/system.h"
#include "lib/model/memory/tlb.h"

enum { RECENT_WALKS = 16 };

struct walk_time {
    uint64_t page, end;
};

struct entrance {
    struct tlb *tlb;         /* or NULL */
    struct station *station; /* or NULL */
    uint64_t last_walk_end;

    /* For hits, so that they chase few pointers. */
    struct shortcuts shortcuts;
    const uint64_t *used, *filled;
    uint64_t *clock;
    struct ports *ports;
    uint64_t *hits[MEMORY_FETCH + 1]; /* the count for each kind; NULL if it has no shortcut */

    struct walk_time walks[RECENT_WALKS];
};

static inline struct entrance *entrance_of(const struct memory_system *memory, uint32_t core,
                                           bool data)
{
    return &memory->entrances[2 * core + data];
}

/* An access that the shortcuts of the TLB and the cache both cover. */
struct hit {
    const struct tlb_shortcut *page; /* NULL without a TLB */
    const struct shortcut *line;
    size_t slot; /* in the cache */
};

/* Changes nothing. `address` is global, and `kind` is a request's. */
static inline __attribute__((always_inline)) bool entrance_find(const struct entrance *entrance,
                                                                unsigned kind, uint64_t address,
                                                                uint16_t size, struct hit *hit)
{
    const uint64_t span = size - UINT64_C(1);
    if (!entrance->hits[kind] || span >= LARGEST_GRAIN)
        return false;
    const struct tlb *tlb = entrance->tlb;
    hit->page = NULL;
    if (tlb) {
        const uint64_t page = address >> tlb->page_bits;
        hit->page = &tlb->shortcuts[page % TLB_SHORTCUTS];
        if (hit->page->page != page)
            return false;
        address += hit->page->offset;
    }
    /* Bytes that end in another grain, and so any that end in another page, fail this. */
    hit->line = shortcut_place(entrance->shortcuts, address);
    if (!shortcut_covers(entrance->shortcuts, hit->line, address + span, kind == TP_ACCESS_STORE))
        return false;
    hit->slot = (size_t)(hit->line->time[false] - entrance->used);
    return true;
}

/* Changes the TLB and the cache as the whole access would. */
static inline __attribute__((always_inline)) void
entrance_count(const struct entrance *entrance, unsigned kind, const struct hit *hit)
{
    uint64_t clock = *entrance->clock;
    if (hit->page) {
        *hit->page->used = ++clock;
        entrance->tlb->counts.accesses++;
    }
    *entrance->clock = ++clock;
    *hit->line->time[false] = *hit->line->time[kind == TP_ACCESS_STORE] = clock;
    ++*entrance->hits[kind];
}

/*
 * For a request that `waits`. If it hits, and waits for no walk or unfinished miss, this serves it
 * as `request` would, and moves `cycle` to the answer's. Otherwise it does nothing.
 */
static inline __attribute__((always_inline)) bool entrance_take_hit(const struct entrance *entrance,
                                                                    unsigned kind, uint64_t address,
                                                                    uint16_t size, uint64_t *cycle)
{
    struct hit hit;
    if (!entrance_find(entrance, kind, address, size, &hit))
        return false;
    const uint64_t filled = entrance->filled[hit.slot];
    if (filled == CYCLE_NEVER || (*cycle < entrance->last_walk_end && hit.page &&
                                  *cycle < entrance->walks[hit.page->page % RECENT_WALKS].end))
        return false;
    entrance_count(entrance, kind, &hit);
    *cycle = max(ports_book(entrance->ports, *cycle), filled);
    return true;
}
