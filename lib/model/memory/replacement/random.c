/* Evicts any line, from a seeded sequence. */
#include "lib/model/memory/replacement.h"

static uint32_t victim(const struct set_history *set)
{
    return random_below(set->random, set->ways);
}

const struct replacement replacement_random = {.victim = victim};
