/*
 * A filter in front of a first-level cache, like the simulator translation cache of SimICS. It is a
 * direct-mapped table of "shortcuts". A shortcut says that an access to one "granule" is known to
 * hit, and points to the words that the hit must update. A granule is a sub-block, or an aligned
 * piece of LARGEST_GRANULE bytes of a longer one.
 *
 * A hit by shortcut costs one compare and two stores, with no search of the set. Nothing is
 * approximated: cache.c makes a shortcut when it serves an access, and it is dropped when the line
 * is evicted, invalidated or cleaned. An access with no shortcut takes the plain path,
 * cache_access_line.
 */
#pragma once

#include "lib/model/memory/tags.h"

enum { LARGEST_GRANULE = 128 };

/*
 * Both arrays are indexed by whether the access is a write. An access hits if granule[write] is its
 * granule's number, and then stores the clock through time[false] and time[write].
 *
 * time[false] points to the line's time of last use. time[true] points to what else a write
 * changes: the dirty word of an undivided line, or, in a write-through cache, the time of last use
 * in the next level. If a write changes nothing else, it equals time[false].
 */
struct shortcut {
    uint64_t granule[2]; /* or NO_KEY; a write has a shortcut only if a read does */
    uint64_t *time[2];
};

struct shortcuts {
    struct shortcut *table; /* NULL if the cache has none */
    uint64_t mask;
    uint8_t granule_bits;
};

/* For a cache of `size` bytes. Free the table when done. */
struct shortcuts shortcuts_new(uint64_t size, uint32_t sub_block);

/* The table entry that `address` maps to. It may belong to another granule. */
static inline struct shortcut *shortcut_place(struct shortcuts shortcuts, uint64_t address)
{
    return &shortcuts.table[(address >> shortcuts.granule_bits) & shortcuts.mask];
}

/*
 * Whether the entry for an access's first byte covers the access. One that crosses into the next
 * granule fails the compare, because that granule maps to another entry.
 */
static inline bool shortcut_covers(struct shortcuts shortcuts, const struct shortcut *shortcut,
                                   uint64_t last_byte, bool write)
{
    return shortcut->granule[write] == last_byte >> shortcuts.granule_bits;
}

/*
 * Drops the write shortcuts for a range of whole granules, and the read shortcuts if `reads_too`.
 * It does not check whose the entry is: to drop another granule's is harmless, and cheaper.
 */
static inline void shortcuts_invalidate(struct shortcuts shortcuts, uint64_t address, uint32_t size,
                                        bool reads_too)
{
    uint64_t granule = address >> shortcuts.granule_bits;
    for (uint32_t left = size >> shortcuts.granule_bits; left != 0; left--, granule++) {
        uint64_t *known = shortcuts.table[granule & shortcuts.mask].granule;
        known[true] = NO_KEY;
        if (reads_too)
            known[false] = NO_KEY;
    }
}
