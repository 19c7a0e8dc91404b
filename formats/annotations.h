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
    size_t event_capacity, miss_capacity, pattern_capacity, charge_capacity;
};

void annotation_storage_free(struct annotation_storage *storage);

void events_put(struct buffer *buffer, const struct tp_batch *batch);
void misses_put(struct buffer *buffer, const struct tp_batch *batch);

/* The patterns only: the sequence of their ids follows. */
void patterns_put(struct buffer *buffer, const struct tp_costs *costs);

/* These need the batch's blocks. They fail the cursor at an index that is out of range. */
void events_take(struct cursor *cursor, struct annotation_storage *storage, struct tp_batch *batch);
void misses_take(struct cursor *cursor, struct annotation_storage *storage,
                 const struct tp_code *code, struct tp_batch *batch);
void patterns_take(struct cursor *cursor, struct annotation_storage *storage,
                   const struct tp_code *code, uint32_t metric_count, struct tp_costs *costs);

bool patterns_fit_blocks(const struct tp_batch *batch);
