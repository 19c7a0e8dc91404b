/*
 * The fast path for an access that hits in both the TLB and the first-level cache. Such a hit
 * changes only timestamps and counts. So the caller finds the timestamps through the shortcuts (see
 * shortcuts.h), stores the clock in them, and adds its hits to the counts later, in bulk. The
 * result is exactly that of the plain path, hierarchy_access or hierarchy_fetch.
 */
#pragma once

#include "lib/model/memory/hierarchy.h"

/*
 * The words in which a hit stores the clock. hit_find does not set the pointers for a TLB or cache
 * that the port lacks, so the caller first points them at a dummy.
 */
struct hit_stamps {
    uint64_t *tlb, *cache, *written;
};

/* Whether `span` + 1 bytes at a global address are known to hit. It changes no model state. */
static inline bool hit_find(const struct port *port, uint64_t address, uint8_t span, bool write,
                            struct hit_stamps *hit)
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

/* Like hit_find for a fetch of one byte, but searches the tags if there is no shortcut. */
bool hit_find_fetch(const struct port *port, uint64_t address, struct hit_stamps *hit);

/* Hits that are yet to be added to the counts of the first-level caches and the TLBs. */
struct hit_counts {
    uint64_t fetches, fetched_pages;
    uint64_t reads, writes, written_bytes;
};

void hits_add(struct core_memory *core, const struct hit_counts *hits);
