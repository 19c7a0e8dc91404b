/* Gathers what the guest's threads execute into batches. */
#pragma once

#include "formats/tracepipe.h"

struct recorder;

/* Blocks are added to `code`. It records nothing until it is given a writer. */
struct recorder *recorder_new(struct tp_code *code);
void recorder_free(struct recorder *recorder);

/* Before it is given a writer: adds TP_COLUMN_VALUES to each batch. */
void recorder_keep_values(struct recorder *recorder);

/* Starts recording, or with NULL stops. Ends the batch in hand. */
void recorder_set_writer(struct recorder *recorder, struct tp_writer *writer);

/* What follows is this thread's. Ends the batch in hand if that is another thread's or space's. */
void recorder_select(struct recorder *recorder, uint32_t thread, uint32_t space);

/* Places an event after the blocks recorded so far; its `position` is ignored. */
void recorder_event(struct recorder *recorder, const struct tp_event *event);

/* Hands the batch in hand, if there is one, to the writer. */
void recorder_end_batch(struct recorder *recorder);

/* The batch in hand. */
struct batch_so_far {
    const struct tp_code *code;
    const uint32_t *blocks;
    const uint64_t *addresses;
    size_t block_count, address_count;
};

struct batch_so_far recorder_so_far(const struct recorder *recorder);

/* The first failure to write, or NULL. After one, cpu_run stops with STOP_RECORDER_FAILED. */
const struct tp_error *recorder_failure(const struct recorder *recorder);
