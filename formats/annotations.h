/* The event, miss and cost columns as bytes. */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

/* Holds what the last batch's columns decoded to. A zeroed one is empty. */
struct annotation_storage {
    struct tp_event *events;
    struct tp_miss *misses;
    struct tp_pattern *patterns;
    struct tp_charge *charges;
    uint32_t *pattern_at;
    size_t event_capacity, miss_capacity, pattern_capacity, charge_capacity, pattern_at_capacity;
};

void annotation_storage_free(struct annotation_storage *storage);

void events_put(struct buffer *buffer, const struct tp_batch *batch);
void misses_put(struct buffer *buffer, const struct tp_batch *batch);
void costs_put(struct buffer *buffer, const struct tp_batch *batch);

/* These need the batch's blocks. They fail the cursor at an index that is out of range. */
void events_take(struct cursor *cursor, struct annotation_storage *storage, struct tp_batch *batch);
void misses_take(struct cursor *cursor, struct annotation_storage *storage,
                 const struct tp_code *code, struct tp_batch *batch);
void costs_take(struct cursor *cursor, struct annotation_storage *storage,
                const struct tp_code *code, uint32_t metric_count, struct tp_batch *batch);
