/*
 * Some of the lines that a multiprocessor's node owns, so that a store to one need not ask the
 * coherence protocol. The plain path is ownership_begin_write in lib/model/numa, which fills this.
 */
#pragma once

#include "lib/base/arithmetic.h"

enum { OWNED_LINES = 256 };

struct owned_line {
    uint64_t last_byte; /* its physical address; zero if the place is empty */
    uint64_t written;   /* the 64ths of the line that the node has written since it came here */
    uint64_t *total;    /* where those belong; the host would often miss if each store went there */
};

struct owned_lines {
    uint64_t stores; /* all that the node's core has requested */
    uint64_t within; /* the bits of an address that lie within a line */
    uint8_t line_bits, part_bits;
    struct owned_line lines[OWNED_LINES];
};

static inline struct owned_line *owned_line_place(struct owned_lines *owned, uint64_t address)
{
    return &owned->lines[(address >> owned->line_bits) % OWNED_LINES];
}

static inline void owned_line_replace(struct owned_line *place, struct owned_line line)
{
    if (place->written != 0)
        *place->total |= place->written;
    *place = line;
}

/* The 64ths of a line from the byte `first` to the byte `last`, which are both in it. */
static inline uint64_t line_parts(const struct owned_lines *owned, uint64_t first, uint64_t last)
{
    return (UINT64_C(2) << ((last & owned->within) >> owned->part_bits)) -
           (UINT64_C(1) << ((first & owned->within) >> owned->part_bits));
}

/* Records a store within one line and returns true, if that line is here. */
static inline bool owned_lines_store(struct owned_lines *owned, uint64_t address, uint16_t size)
{
    struct owned_line *line = owned_line_place(owned, address);
    if (line->last_byte != (address | owned->within))
        return false;
    line->written |= line_parts(owned, address, address + size - 1);
    owned->stores++;
    return true;
}
