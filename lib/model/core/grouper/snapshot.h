/*
 * A pipeline's state as a short string of words. Times are relative to now and whatever can no
 * longer delay anything is left out, so pipelines that will behave alike give equal strings.
 */
#pragma once

#include "lib/model/core/grouper/pipeline.h"

enum { SNAPSHOT_MOST_WORDS = 8 + MOST_STORE_ENTRIES + TABLE_MOST_UNITS + PIPELINE_REGISTERS };

/* Returns the length. Also lets the pipeline forget its settled registers. */
size_t snapshot_take(struct pipeline *pipeline, const struct grouper_settings *settings,
                     uint32_t words[SNAPSHOT_MOST_WORDS]);

/* `pipeline` must be a valid one, in any state. */
void snapshot_restore(struct pipeline *pipeline, const uint32_t *words, size_t length);
