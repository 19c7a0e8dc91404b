/*
 * The recorder gathers the blocks, addresses and events of the guest's threads into batches, and
 * passes each batch to the stream's writer.
 */
#pragma once

#include "formats/tracepipe.h"

struct recorder;

/* Blocks are added to `code`. It records nothing until it is given a writer. */
struct recorder *recorder_new(struct tp_code *code);
void recorder_free(struct recorder *recorder);

/* Adds TP_COLUMN_VALUES to every batch. Call it before setting a writer. */
void recorder_keep_values(struct recorder *recorder);

/* Ends the current batch, and starts recording or, with NULL, stops. */
void recorder_set_writer(struct recorder *recorder, struct tp_writer *writer);

/* Names the thread and space that run next. A change of either ends the current batch. */
void recorder_select(struct recorder *recorder, uint32_t thread, uint32_t space);

/* Places an event after the blocks recorded so far; its `position` is ignored. */
void recorder_event(struct recorder *recorder, const struct tp_event *event);

/* Passes the current batch, unless it is empty, to the writer. */
void recorder_end_batch(struct recorder *recorder);

/* A view of the current batch. */
struct batch_so_far {
    const struct tp_code *code;
    const uint32_t *blocks;
    const uint64_t *addresses;
    size_t block_count, address_count;
    uint64_t sequence;
};

struct batch_so_far recorder_so_far(const struct recorder *recorder);

/* The first failure to write, or NULL. After one, cpu_run stops with STOP_RECORDER_FAILED. */
const struct tp_error *recorder_failure(const struct recorder *recorder);
