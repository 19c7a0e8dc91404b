/*
 * A first-level cache's table of grains that are known to hit, in the manner of SimICS's. A grain
 * is a sub-block, or a piece of a large one. A hit on it only has to write the time in two places.
 */
#pragma once

#include "lib/model/memory/tags.h"

enum { LARGEST_GRAIN = 128 };

/* Each pair is for a read and for a write. Any hit sets the first time, and a write both. */
struct shortcut {
    uint64_t grain[2]; /* or NO_KEY; a write has a shortcut only if a read does */
    uint64_t *time[2];
};

struct shortcuts {
    struct shortcut *table; /* NULL if the cache has none */
    uint64_t mask;
    uint8_t grain_bits;
};

/* For a cache of `size` bytes. Free the table when done. */
struct shortcuts shortcuts_new(uint64_t size, uint32_t sub_block);

static inline struct shortcut *shortcut_place(struct shortcuts shortcuts, uint64_t address)
{
    return &shortcuts.table[(address >> shortcuts.grain_bits) & shortcuts.mask];
}

/* Bytes that end in another grain fail, since that grain's place is elsewhere. */
static inline bool shortcut_covers(struct shortcuts shortcuts, const struct shortcut *shortcut,
                                   uint64_t last_byte, bool write)
{
    return shortcut->grain[write] == last_byte >> shortcuts.grain_bits;
}

/*
 * Ends the shortcuts into some whole grains: those for writes, and perhaps for reads. Another
 * grain in the same place loses its own, which costs less than waiting to read who is there.
 */
static inline void shortcuts_end(struct shortcuts shortcuts, uint64_t address, uint32_t size,
                                 bool reads_too)
{
    uint64_t grain = address >> shortcuts.grain_bits;
    for (uint32_t left = size >> shortcuts.grain_bits; left != 0; left--, grain++) {
        uint64_t *known = shortcuts.table[grain & shortcuts.mask].grain;
        known[true] = NO_KEY;
        if (reads_too)
            known[false] = NO_KEY;
    }
}
