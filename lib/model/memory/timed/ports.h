/*
 * Books a cache's ports by the cycle, in any order of time. It is reservation_table.h for one
 * resource, in half the room: a word holds the first cycle of its lap, plus the ports taken.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { PORT_LAP = 1024 };

struct ports {
    uint64_t count; /* under PORT_LAP */
    uint64_t words[PORT_LAP];
};

static inline uint64_t ports_lap(uint64_t cycle)
{
    return cycle - cycle % PORT_LAP;
}

static inline bool ports_all_taken(const struct ports *ports, uint64_t cycle)
{
    return ports->words[cycle % PORT_LAP] == ports_lap(cycle) + ports->count;
}

/* Books the first cycle from `cycle` that has a port free, and returns it. */
static inline uint64_t ports_book(struct ports *ports, uint64_t cycle)
{
    while (ports_all_taken(ports, cycle))
        cycle++;
    uint64_t *word = &ports->words[cycle % PORT_LAP];
    *word = ((*word ^ cycle) < PORT_LAP ? *word : ports_lap(cycle)) + 1;
    return cycle;
}
