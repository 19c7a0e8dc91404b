/* Counts what an imported trace holds. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/stats.h"

/* Start it from zeros. */
struct import_counts {
    uint64_t instructions;
    uint64_t *executions; /* by block */
    size_t capacity;
};

void import_counts_add(struct import_counts *counts, const struct tp_code *code,
                       const struct tp_batch *batch);
void import_counts_report(const struct import_counts *counts, const struct tp_code *code,
                          struct stats *stats);
void import_counts_free(struct import_counts *counts);
