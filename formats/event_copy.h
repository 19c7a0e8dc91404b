/*
 * An archive stores a second copy of each batch's lasting events (see tp_event_lasts) among the
 * definitions. A reader that seeks skips the batches but reads the definitions, so it still learns
 * of the threads, address spaces and regions that began in the part that it skipped.
 */
#pragma once

#include "formats/annotations.h"

/* Appends a record if the batch has lasting events. `number` counts the batches before it. */
bool event_copy_put(struct buffer *records, uint64_t number, const struct tp_batch *batch,
                    struct tp_error *error);

/* False if the payload is malformed. */
bool event_copy_take(struct cursor *payload, struct annotation_storage *storage, uint64_t *number,
                     struct tp_batch *batch);
