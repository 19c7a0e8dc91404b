/* An archive's copy of a batch's lasting events, kept where a seek comes across it. */
#pragma once

#include "formats/annotations.h"

/* Appends a record, unless the batch, which has `number` before it, has no lasting event. */
bool echo_put(struct buffer *records, uint64_t number, const struct tp_batch *batch,
              struct tp_error *error);

/* False if the payload is malformed. */
bool echo_take(struct cursor *payload, struct annotation_storage *storage, uint64_t *number,
               struct tp_batch *batch);
