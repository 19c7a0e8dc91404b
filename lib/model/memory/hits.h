/*
 * Hits taken by shortcut, in place of hierarchy_access and with the same result. The caller
 * finds the times of use that a hit changes, sets them, and counts its hits in bulk.
 */
#pragma once

#include "lib/model/memory/hierarchy.h"

/* Where a hit notes its time. A port that lacks one of these parts leaves that one as it was. */
struct hit {
    uint64_t *tlb, *cache, *written;
};

/* Whether `span` + 1 bytes at a global address are sure to hit. Changes nothing in the machine. */
static inline bool hit_find(const struct port *port, uint64_t address, uint8_t span, bool write,
                            struct hit *hit)
{
    if (port->tlb) {
        const uint8_t bits = port->tlb->page_bits;
        const struct tlb_shortcut *page = &port->tlb->shortcuts[(address >> bits) % TLB_SHORTCUTS];
        if (page->page != (address + span) >> bits)
            return false;
        hit->tlb = page->used;
        address += page->offset;
    }
    if (!port->cache)
        return true;
    const struct shortcuts shortcuts = port->cache->shortcuts;
    if (!shortcuts.table)
        return false;
    const struct shortcut *shortcut = shortcut_place(shortcuts, address);
    hit->cache = shortcut->time[false];
    hit->written = shortcut->time[write];
    return shortcut_covers(shortcuts, shortcut, address + span, write);
}

/* hit_find for a fetch of one byte, which also finds a hit whose shortcut another has displaced. */
bool hit_find_fetch(const struct port *port, uint64_t address, struct hit *hit);

/* Hits, as the first-level cache and the TLB count them. */
struct hit_counts {
    uint64_t fetches, fetched_pages;
    uint64_t reads, writes, written_bytes;
};

void hits_add(struct core_memory *core, const struct hit_counts *hits);
