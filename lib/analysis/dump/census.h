/* What a whole stream holds, counted from its batches and not taken from its trailer. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

struct census;

struct census *census_new(const struct tp_reader *reader);
void census_free(struct census *census);

void census_add(struct census *census, const struct tp_batch *batch);

/* Once the reader is at its end: a new object, the "stream" of trace-info --json. */
json_t *census_json(const struct census *census);

/* The same as text, with the header's program. */
void census_print(const struct census *census, FILE *out);
