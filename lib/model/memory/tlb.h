/*
 * Address translation for one core, through a TLB if the machine has one. The TLB has one level and
 * one page size, and a miss is only counted: no page table is read. A direct-mapped table of
 * shortcuts lets a hit skip the search of the tags. tlb_look_up is the plain path.
 */
#pragma once

#include "lib/model/memory/pages.h"

enum { TLB_SHORTCUTS = 1024 };

/* A page that is known to hit. A hit on it only has to store the clock through `used`. */
struct tlb_shortcut {
    uint64_t page;   /* or NO_KEY */
    uint64_t offset; /* the physical address minus the global one */
    uint64_t *used;
};

struct tlb_counts {
    uint64_t accesses, misses;
};

struct tlb {
    struct tags tags; /* no sets if it only translates, and never misses */
    struct pages *pages;
    struct tlb_counts counts;
    uint8_t page_bits;
    uint64_t unused_time;
    struct tlb_shortcut shortcuts[TLB_SHORTCUTS];
};

struct tlb *tlb_new(struct tags_shape shape, const struct memory_spec *spec, struct pages *pages,
                    uint64_t *clock);
void tlb_free(struct tlb *tlb);

/* Looks up a page that has no shortcut, and gives it one. Returns whether it missed. */
bool tlb_look_up(struct tlb *tlb, uint64_t page);

/* Translates a global address to a physical one, in place. Returns whether the TLB missed. */
static inline bool tlb_access(struct tlb *tlb, uint64_t *address)
{
    const uint64_t page = *address >> tlb->page_bits;
    const struct tlb_shortcut *shortcut = &tlb->shortcuts[page % TLB_SHORTCUTS];
    bool missed = false;
    if (shortcut->page == page)
        *shortcut->used = ++*tlb->tags.clock;
    else
        missed = tlb_look_up(tlb, page);
    tlb->counts.accesses++;
    *address += shortcut->offset;
    return missed;
}
