/* Interns strings of words in a hash table. */
#include "lib/model/core/intern.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

uint32_t intern(struct interned *interned, const uint32_t *words, size_t length)
{
    const size_t bytes = length * sizeof *words;
    uint64_t key = XXH3_64bits(words, bytes);
    /* A string whose hash is taken by another goes under the next free key. */
    for (uint32_t number; (number = map_get(&interned->by_hash, key)) != MAP_ABSENT; key++)
        if (interned_length(interned, number) == length &&
            memcmp(interned_words(interned, number), words, bytes) == 0)
            return number;

    RESERVE(interned->words, interned->word_capacity, interned->word_count + length + 1);
    RESERVE(interned->starts, interned->start_capacity, interned->count + 2);
    memcpy(interned->words + interned->word_count, words, bytes);
    interned->word_count += length;
    interned->starts[interned->count + 1] = (uint32_t)interned->word_count;
    map_put(&interned->by_hash, key, (uint32_t)interned->count);
    return (uint32_t)interned->count++;
}

void interned_free(struct interned *interned)
{
    map_free(&interned->by_hash);
    free(interned->words);
    free(interned->starts);
    *interned = (struct interned){0};
}
