/* Evicts the line that was used least recently. */
#include "lib/model/memory/replacement.h"

static uint32_t victim(const struct set_history *set)
{
    return replacement_oldest(set, set->used);
}

const struct replacement replacement_lru = {.victim = victim};
