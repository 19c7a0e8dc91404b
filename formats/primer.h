/*
 * A primer is the column that warms the caches before an interval of a sample. It lists the memory
 * that the omitted instructions used, least recently used first, and a model replays that list
 * without timing it.
 */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

/* A grain is an aligned 32 bytes of memory, the resolution of a primer. */
enum { PRIMER_GRAIN_BITS = 5, PRIMER_GRAIN = 1 << PRIMER_GRAIN_BITS };

/* The last load, or the last store, of one grain. */
struct touch {
    uint64_t grain; /* the address divided by PRIMER_GRAIN */
    uint32_t space;
    bool store;
};

/* Encodes an access as its difference from the one `before`, which is all zeros for the first. */
void primer_put(struct buffer *buffer, struct touch before, struct touch touch);

/* Replaces the access with the next. Returns false at the end, or if the cursor fails. */
bool primer_take(struct cursor *cursor, struct touch *touch);

/* The batch's primer, or NULL. */
const struct tp_column *primer_of(const struct tp_batch *batch);
