/* The TLB's plain path: search the tags, fill on a miss, and make a shortcut. */
#include "lib/model/memory/tlb.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

struct tlb *tlb_new(struct tags_shape shape, const struct memory_spec *spec, struct pages *pages,
                    uint64_t *clock)
{
    struct tlb *tlb = alloc_zeroed(1, sizeof *tlb);
    tags_init(&tlb->tags, shape, spec->seed, clock);
    tlb->pages = pages;
    tlb->page_bits = log2_of(spec->pages.size);
    for (size_t i = 0; i < TLB_SHORTCUTS; i++)
        tlb->shortcuts[i].page = NO_KEY;
    return tlb;
}

void tlb_free(struct tlb *tlb)
{
    if (tlb)
        tags_free(&tlb->tags);
    free(tlb);
}

bool tlb_look_up(struct tlb *tlb, uint64_t page)
{
    uint64_t *used = &tlb->unused_time;
    bool missed = false;
    if (tlb->tags.shape.sets != 0) {
        uint32_t slot = tags_find(&tlb->tags, page);
        missed = slot == NO_SLOT;
        if (missed) {
            uint64_t evicted;
            slot = tags_insert(&tlb->tags, page, &evicted);
            if (tlb->shortcuts[evicted % TLB_SHORTCUTS].page == evicted)
                tlb->shortcuts[evicted % TLB_SHORTCUTS].page = NO_KEY;
        } else {
            tags_touch(&tlb->tags, slot);
        }
        used = &tlb->tags.used[slot];
    }
    const uint64_t address = page << tlb->page_bits;
    tlb->shortcuts[page % TLB_SHORTCUTS] =
        (struct tlb_shortcut){page, pages_translate(tlb->pages, address) - address, used};
    tlb->counts.misses += missed;
    return missed;
}
