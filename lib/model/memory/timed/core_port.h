/*
 * A core port is where one core's fetches, or its data accesses, enter the timed hierarchy. This
 * header is the fast path for first-level hits, which the fast core takes inline. It finds them
 * through the shortcuts of the TLB and the cache. Its plain twin is serve() in timed.c.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/shortcuts.h"
#include "lib/model/memory/timed/owned_lines.h"
#include "lib/model/memory/timed/reservation_table.h"
#include "lib/model/memory/timed/system.h"
#include "lib/model/memory/tlb.h"

enum { RECENT_WALKS = 16 };

struct page_walk {
    uint64_t page, end;
    uint64_t wanted; /* the cycle of the access that missed */
};

struct core_port {
    struct tlb *tlb;           /* or NULL */
    struct timed_cache *timed; /* the first level, or NULL */
    uint64_t last_walk_end;

    /* Copies from the first level, so that a hit follows few pointers. */
    struct shortcuts shortcuts;
    const uint64_t *used, *arrival;
    uint64_t *clock;
    struct reservation_table ports;
    uint64_t *hits[MEMORY_FETCH + 1]; /* the count for each kind; NULL if it has no shortcut */
    uint8_t sub_block_bits, sub_blocks_in_line_bits;
    struct owned_lines *owned; /* NULL, or a store must check that its node owns the line */

    struct page_walkers *walkers;
    struct page_walk walks[RECENT_WALKS];
};

static inline struct core_port *core_port_of(const struct memory_system *memory, uint32_t core,
                                             bool data)
{
    return &memory->core_ports[2 * core + data];
}

/* What makes the order of a port's requests matter. The counts leave out the warm-up. */
struct port_contention {
    uint64_t overtaken_walk_cycles; /* of walks that waited behind ones that were wanted later */
    uint64_t mshr_full_cycles;
    bool mostly_store_misses;
};

struct port_contention core_port_contention(const struct core_port *port);

/* An access that the shortcuts of the TLB and the cache both cover. */
struct port_hit {
    const struct tlb_shortcut *page; /* NULL without a TLB */
    const struct shortcut *line;
    uint64_t physical;
    size_t sub_block; /* its index in the cache's `arrival` */
};

/* Changes nothing. `address` is global, and `kind` is a request's. */
static inline __attribute__((always_inline)) bool core_port_find(const struct core_port *port,
                                                                 unsigned kind, uint64_t address,
                                                                 uint16_t size,
                                                                 struct port_hit *hit)
{
    const uint64_t span = size - UINT64_C(1);
    if (!port->hits[kind] || span >= LARGEST_GRANULE)
        return false;
    const struct tlb *tlb = port->tlb;
    hit->page = NULL;
    if (tlb) {
        const uint64_t page = address >> tlb->page_bits;
        hit->page = &tlb->shortcuts[page % TLB_SHORTCUTS];
        if (hit->page->page != page)
            return false;
        address += hit->page->offset;
    }
    /* Bytes that end in another grain, and so any that end in another page, fail this. */
    hit->physical = address;
    hit->line = shortcut_place(port->shortcuts, address);
    if (!shortcut_covers(port->shortcuts, hit->line, address + span, kind == TP_ACCESS_STORE))
        return false;
    hit->sub_block = (size_t)(hit->line->time[false] - port->used);
    const unsigned bits = port->sub_blocks_in_line_bits;
    if (__builtin_expect(bits != 0, 0))
        hit->sub_block =
            hit->sub_block << bits | (address >> port->sub_block_bits & ((1U << bits) - 1));
    return true;
}

/* Changes the TLB and the cache as the whole access would. */
static inline __attribute__((always_inline)) void
core_port_count(const struct core_port *port, unsigned kind, const struct port_hit *hit)
{
    uint64_t clock = *port->clock;
    if (hit->page) {
        *hit->page->used = ++clock;
        port->tlb->counts.accesses++;
    }
    *port->clock = ++clock;
    *hit->line->time[false] = *hit->line->time[kind == TP_ACCESS_STORE] = clock;
    ++*port->hits[kind];
}

/*
 * For a request that `waits`. If it hits, and waits for no walk or unfinished miss, this serves it
 * as `request` would, and moves `cycle` to the answer's. Otherwise it does nothing.
 */
static inline __attribute__((always_inline)) bool core_port_take_hit(const struct core_port *port,
                                                                     unsigned kind,
                                                                     uint64_t address,
                                                                     uint16_t size, uint64_t *cycle)
{
    struct port_hit hit;
    if (!core_port_find(port, kind, address, size, &hit))
        return false;
    const uint64_t arrival = port->arrival[hit.sub_block];
    if (arrival == CYCLE_NEVER || (*cycle < port->last_walk_end && hit.page &&
                                   *cycle < port->walks[hit.page->page % RECENT_WALKS].end))
        return false;
    if (kind == TP_ACCESS_STORE && port->owned &&
        !owned_lines_store(port->owned, hit.physical, size))
        return false;
    core_port_count(port, kind, &hit);
    *cycle = max(reservation_book(&port->ports, *cycle, reservation_use(0)), arrival);
    return true;
}
