/*
 * The software TLB, which is the fast path from a guest address to host memory. As in QEMU, it is a
 * direct-mapped table of pages with separate tags for reading and writing. One comparison checks
 * the page, the permission and the alignment, and one addition gives the host address. It models no
 * hardware and does not affect the trace.
 *
 * A miss goes to space_locate, the plain path, which searches the regions and fills the entry.
 */
#pragma once

#include "lib/guest/emu/space.h"

enum { SOFT_TLB_ENTRIES = 4096 };

/* A tag is the page's address if that kind of access needs no further check, and else all ones. */
struct soft_tlb_entry {
    uint64_t read_tag;
    uint64_t write_tag;
    uintptr_t host_minus_guest;
    uint64_t watched_write_tag; /* writable, but it holds translated code */
};

const struct soft_tlb_entry *space_soft_tlb(const struct space *space);
struct block_cache *space_blocks(const struct space *space);

/* An address under this mask equals the tag only if it is in the page and aligned to `size`. */
static inline uint64_t page_tag_mask(unsigned size)
{
    return ~(uint64_t)(PAGE_BYTES - 1) | (size - 1);
}

static inline size_t soft_tlb_index(uint64_t address)
{
    return address >> PAGE_BITS & (SOFT_TLB_ENTRIES - 1);
}

static inline uint8_t *soft_tlb_host_bytes(const struct soft_tlb_entry *page, uint64_t address)
{
    return (uint8_t *)(page->host_minus_guest + address); // NOLINT(performance-no-int-to-ptr)
}

/*
 * Returns the host address of `size` bytes within one page, or NULL with `fault` set. Asking for
 * write permission invalidates any block decoded from those bytes.
 */
uint8_t *space_locate(struct space *space, uint64_t address, size_t size, enum permission need,
                      enum memory_fault *fault);

/* Sends stores to this page down the plain path, which checks for self-modifying code. */
void space_watch_page(struct space *space, uint64_t address);

/* See sync_flags.h. The table is NULL until the space has a flag. */
const struct flag_table *space_flags(const struct space *space);
void space_add_flag(struct space *space, uint64_t address, unsigned size);

/* Carries out the flush instruction. */
void space_flush_code(struct space *space, uint64_t address);

uint32_t space_module_at(const struct space *space, uint64_t address);
