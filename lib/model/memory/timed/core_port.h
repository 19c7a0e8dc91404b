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

struct core_port {
    struct tlb *tlb;           /* or NULL */
    struct timed_cache *timed; /* or NULL */
    uint64_t last_walk_end;

    /* For hits, so that they chase few pointers. */
    struct shortcuts shortcuts;
    const uint64_t *used, *filled;
    uint64_t *clock;
    struct ports *ports;
    uint64_t *hits[MEMORY_FETCH + 1]; /* the count for each kind; NULL if it has no shortcut */

    struct walk_time walks[RECENT_WALKS];
};

static inline struct core_port *core_port_of(const struct memory_system *memory, uint32_t core,
                                             bool data)
{
    return &memory->core_ports[2 * core + data];
}

/* An access that the shortcuts of the TLB and the cache both cover. */
struct port_hit {
    const struct tlb_shortcut *page; /* NULL without a TLB */
    const struct shortcut *line;
    size_t slot; /* in the cache */
};

/* Changes nothing. `address` is global, and `kind` is a request's. */
static inline __attribute__((always_inline)) bool core_port_find(const struct core_port *core_port,
                                                                 unsigned kind, uint64_t address,
                                                                 uint16_t size,
                                                                 struct port_hit *hit)
{
    const uint64_t span = size - UINT64_C(1);
    if (!core_port->hits[kind] || span >= LARGEST_GRANULE)
        return false;
    const struct tlb *tlb = core_port->tlb;
    hit->page = NULL;
    if (tlb) {
        const uint64_t page = address >> tlb->page_bits;
        hit->page = &tlb->shortcuts[page % TLB_SHORTCUTS];
        if (hit->page->page != page)
            return false;
        address += hit->page->offset;
    }
    /* Bytes that end in another grain, and so any that end in another page, fail this. */
    hit->line = shortcut_place(core_port->shortcuts, address);
    if (!shortcut_covers(core_port->shortcuts, hit->line, address + span, kind == TP_ACCESS_STORE))
        return false;
    hit->slot = (size_t)(hit->line->time[false] - core_port->used);
    return true;
}

/* Changes the TLB and the cache as the whole access would. */
static inline __attribute__((always_inline)) void
core_port_count(const struct core_port *core_port, unsigned kind, const struct port_hit *hit)
{
    uint64_t clock = *core_port->clock;
    if (hit->page) {
        *hit->page->used = ++clock;
        core_port->tlb->counts.accesses++;
    }
    *core_port->clock = ++clock;
    *hit->line->time[false] = *hit->line->time[kind == TP_ACCESS_STORE] = clock;
    ++*core_port->hits[kind];
}

/*
 * For a request that `waits`. If it hits, and waits for no walk or unfinished miss, this serves it
 * as `request` would, and moves `cycle` to the answer's. Otherwise it does nothing.
 */
static inline __attribute__((always_inline)) bool
core_port_take_hit(const struct core_port *core_port, unsigned kind, uint64_t address,
                   uint16_t size, uint64_t *cycle)
{
    struct port_hit hit;
    if (!core_port_find(core_port, kind, address, size, &hit))
        return false;
    const uint64_t filled = core_port->filled[hit.slot];
    if (filled == CYCLE_NEVER || (*cycle < core_port->last_walk_end && hit.page &&
                                  *cycle < core_port->walks[hit.page->page % RECENT_WALKS].end))
        return false;
    core_port_count(core_port, kind, &hit);
    *cycle = max(ports_book(core_port->ports, *cycle), filled);
    return true;
}
