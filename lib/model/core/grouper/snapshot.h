/*
 * A snapshot is a pipeline's state as a short array of words, which the memo uses as the name of
 * that state. Times are relative to the present, and whatever can no longer delay an instruction is
 * left out, so that pipelines which will behave alike have equal snapshots.
 */
#pragma once

#include "lib/model/core/grouper/pipeline.h"

enum { SNAPSHOT_MAX_WORDS = 8 + MAX_STORE_ENTRIES + TABLE_MAX_UNITS + PIPELINE_REGISTERS };

/* Returns the number of words. Also unmarks, in `written`, registers whose results are ready. */
size_t snapshot_take(struct inorder_pipeline *pipeline, const struct grouper_settings *settings,
                     uint32_t words[SNAPSHOT_MAX_WORDS]);

/* `pipeline` must have been initialised, but may be in any state. */
void snapshot_restore(struct inorder_pipeline *pipeline, const uint32_t *words, size_t length);
