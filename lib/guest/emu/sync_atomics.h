/*
 * Without feedback, the only synchronisation points are atomics on words that threads share. This
 * table remembers which thread last used each cache line for one, so that a thread need not stop
 * for a lock that is its own. It is direct-mapped, and a line that it has forgotten counts as
 * shared.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { ATOMIC_TABLE_BITS = 12, ATOMIC_LINE_BYTES = 64, USES_UNTIL_PRIVATE = 64 };

struct atomic_line {
    uint64_t address; /* in lines */
    uint64_t free_at; /* the logical time at which it reaches `thread` */
    uint32_t space, thread;
    uint32_t uses; /* by that thread, since any other's */
};

/* Initialise it to zeros. */
struct atomic_table {
    struct atomic_line lines[1 << ATOMIC_TABLE_BITS];
};

/* Returns the entry of the address's line. A new one has no uses. */
static inline struct atomic_line *atomic_table_find(struct atomic_table *table, uint32_t space,
                                                    uint64_t address)
{
    address /= ATOMIC_LINE_BYTES;
    const uint64_t hash = (address + space) * UINT64_C(0x9e3779b97f4a7c15);
    struct atomic_line *line = &table->lines[hash >> (64 - ATOMIC_TABLE_BITS)];
    if (line->address != address || line->space != space)
        *line = (struct atomic_line){.address = address, .space = space};
    return line;
}

static inline bool atomic_line_is_private(const struct atomic_line *line, uint32_t thread)
{
    return line->thread == thread && line->uses >= USES_UNTIL_PRIVATE;
}
