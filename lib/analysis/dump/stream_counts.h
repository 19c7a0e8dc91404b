/* Totals for a whole stream. They are counted from its batches, not copied from its trailer. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

struct stream_counts;

struct stream_counts *stream_counts_new(const struct tp_reader *reader);
void stream_counts_free(struct stream_counts *counts);

void stream_counts_add(struct stream_counts *counts, const struct tp_batch *batch);

/* Returns a new object, the "stream" member of trace-info --json. The reader must be at its end. */
json_t *stream_counts_json(const struct stream_counts *counts);

/* The same as text, with the header's program. */
void stream_counts_print(const struct stream_counts *counts, FILE *out);
