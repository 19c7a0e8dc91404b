/* Evicts the line that came in first. Without invalidations this is round robin. */
#include "lib/model/memory/replacement.h"

static uint32_t victim(const struct set_history *set)
{
    return replacement_oldest(set, set->filled);
}

const struct replacement replacement_fifo = {.victim = victim};
