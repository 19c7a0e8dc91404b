/*
 * A space's flags: the words that its threads synchronise on. Their pages are kept out of the
 * ordinary page cache and in one here, so that an access to a flag takes the plain path.
 */
#pragma once

#include "lib/base/map.h"
#include "lib/guest/emu/soft_tlb.h"

enum { FLAG_BYTES = 4, FLAGS_PER_PAGE = PAGE_BYTES / FLAG_BYTES };

struct page_flags {
    uint64_t bits[FLAGS_PER_PAGE / 64];
};

struct flag_table {
    struct soft_tlb_entry cache[SOFT_TLB_ENTRIES];
    uint32_t cached_flags[SOFT_TLB_ENTRIES]; /* the index in `pages` of each entry's page */
    struct map page_indexes;
    struct page_flags *pages;
    size_t page_capacity;
    struct map users; /* a set of pcs: see space_add_flag_user */
};

struct flag_table *flag_table_new(void);
void flag_table_free(struct flag_table *table);

void flags_add(struct flag_table *table, uint64_t address, unsigned size);

/* In these `table` may be NULL. */
bool flags_overlap(const struct flag_table *table, uint64_t address, unsigned size);
bool flags_has_user(const struct flag_table *table, uint64_t pc);

/* Where the page is cached if it has flags; otherwise NULL. */
struct soft_tlb_entry *flags_tlb_entry(struct flag_table *table, uint64_t page);

/* For an aligned access of up to 64 bytes. */
static inline bool page_flags_overlap(const struct page_flags *flags, uint64_t address,
                                      unsigned size)
{
    const uint64_t first = address % PAGE_BYTES / FLAG_BYTES;
    const uint64_t words = (UINT64_C(1) << (size + FLAG_BYTES - 1) / FLAG_BYTES) - 1;
    return flags->bits[first / 64] >> first % 64 & words;
}

/* The entry whose tags may allow an access that is to no flag, or else one that allows none. */
static inline const struct soft_tlb_entry *tlb_entry_unless_flag(const struct flag_table *table,
                                                                 uint64_t address, unsigned size)
{
    static const struct soft_tlb_entry none = {.read_tag = UINT64_MAX, .write_tag = UINT64_MAX};
    const size_t index = soft_tlb_index(address);
    if (!table || table->cache[index].read_tag != (address & page_tag_mask(size)) ||
        page_flags_overlap(&table->pages[table->cached_flags[index]], address, size))
        return &none;
    return &table->cache[index];
}
