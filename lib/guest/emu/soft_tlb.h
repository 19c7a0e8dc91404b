/* How a running processor reaches the bytes of its space. */
#pragma once

#include "lib/guest/emu/space.h"

enum { SOFT_TLB_ENTRIES = 4096 };

/* Each tag is the page's address if it may be used so without further checks, or else all ones. */
struct soft_tlb_entry {
    uint64_t read_tag;
    uint64_t write_tag;
    uintptr_t host_minus_guest;
    uint64_t watched_write_tag; /* writable, but it holds translated code */
};

const struct soft_tlb_entry *space_soft_tlb(const struct space *space);
struct block_cache *space_blocks(const struct space *space);

/* A naturally aligned address in the page matches its tag under this mask; no other does. */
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
 * The host's view of `size` bytes within one page, or NULL and the fault. Asking to write drops
 * the translations of those bytes.
 */
uint8_t *space_locate(struct space *space, uint64_t address, size_t size, enum permission need,
                      enum memory_fault *fault);

/* Makes stores to the page of `address` look for translated code. */
void space_watch_page(struct space *space, uint64_t address);

/* See flags.h. The table is NULL while there are none. */
const struct flag_table *space_flags(const struct space *space);
void space_add_flag(struct space *space, uint64_t address, unsigned size);

/* The flush instruction. */
void space_flush_code(struct space *space, uint64_t address);

uint32_t space_module_at(const struct space *space, uint64_t address);
