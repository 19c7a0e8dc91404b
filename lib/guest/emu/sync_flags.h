/*
 * A flag is a word that guest threads synchronise on, such as a lock; see sync.h. This table holds
 * the flags of one address space.
 *
 * Pages that contain flags are kept out of the ordinary software TLB and in a second one here. An
 * access to such a page misses the first TLB and tries the second, which checks a bitmap. Only an
 * access to a flag itself goes on to the plain path, where it can stop the thread.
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
    struct map users;   /* a set of pcs: see space_add_flag_user */
    struct map watched; /* a set of words, in units of FLAG_BYTES: see space_watch_word */
};

struct flag_table *flag_table_new(void);
void flag_table_free(struct flag_table *table);

void flags_add(struct flag_table *table, uint64_t address, unsigned size);

/* Makes only stores stop for a flag, until flags_add is given it again. */
void flags_watch(struct flag_table *table, uint64_t address, unsigned size);

/* These three accept a NULL `table`. */
bool flags_overlap(const struct flag_table *table, uint64_t address, unsigned size);
bool flags_is_watched(const struct flag_table *table, uint64_t address);
bool flags_has_user(const struct flag_table *table, uint64_t pc);

/* Returns the page's entry in the second TLB, or NULL if the page has no flags. */
struct soft_tlb_entry *flags_tlb_entry(struct flag_table *table, uint64_t page);

/* Whether an aligned access of up to 64 bytes touches a flag. */
static inline bool page_flags_overlap(const struct page_flags *flags, uint64_t address,
                                      unsigned size)
{
    const uint64_t first = address % PAGE_BYTES / FLAG_BYTES;
    const uint64_t words = (UINT64_C(1) << (size + FLAG_BYTES - 1) / FLAG_BYTES) - 1;
    return flags->bits[first / 64] >> first % 64 & words;
}

/*
 * Looks an access up in the second TLB. If the page is absent or the access touches a flag, the
 * entry returned matches no address.
 */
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
