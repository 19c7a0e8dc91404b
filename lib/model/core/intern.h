/* Numbers each distinct string of 32-bit words, from zero. A zeroed table is empty. */
#pragma once

#include "lib/base/map.h"

struct interned {
    struct map by_hash;
    uint32_t *words;
    uint32_t *starts; /* string n ends where n + 1 starts */
    size_t count, word_count;
    size_t word_capacity, start_capacity;
};

uint32_t intern(struct interned *interned, const uint32_t *words, size_t length);

/* Valid until the next string is added. */
static inline const uint32_t *interned_words(const struct interned *interned, uint32_t number)
{
    return interned->words + interned->starts[number];
}

static inline size_t interned_length(const struct interned *interned, uint32_t number)
{
    return interned->starts[number + 1] - interned->starts[number];
}

/* Leaves the table empty and usable. */
void interned_free(struct interned *interned);
