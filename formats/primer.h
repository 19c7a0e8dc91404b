/* The primer column: what a gap in a sample left in the caches, least recently used first. */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

enum { PRIMER_GRAIN_BITS = 5, PRIMER_GRAIN = 1 << PRIMER_GRAIN_BITS };

struct touch {
    uint64_t grain; /* an address over PRIMER_GRAIN */
    uint32_t space;
    bool store;
};

/* Each touch is coded from the one before. The first is coded from all zeros. */
void primer_put(struct buffer *buffer, struct touch before, struct touch touch);

/* Replaces the touch with the next. False at the end, or with the cursor failed. */
bool primer_take(struct cursor *cursor, struct touch *touch);

/* The batch's primer, or NULL. */
const struct tp_column *primer_of(const struct tp_batch *batch);
