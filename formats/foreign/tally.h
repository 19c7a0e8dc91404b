/* Counts what an imported trace holds. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/stats.h"

/* Start it from zeros. */
struct tally {
    uint64_t instructions;
    uint64_t *executions; /* by block */
    size_t capacity;
};

void tally_add(struct tally *tally, const struct tp_code *code, const struct tp_batch *batch);
void tally_report(const struct tally *tally, const struct tp_code *code, struct stats *stats);
void tally_free(struct tally *tally);
