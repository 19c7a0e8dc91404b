/*
 * Copies parts of batches into a stream with code of its own, which defines only the blocks that
 * it uses. A block that is divided becomes a new one, with its share of the addresses, misses and
 * costs. Events and other columns are the caller's.
 */
#pragma once

#include "formats/tracepipe.h"

/* Just before an entry of a batch. The batch's end is at {block_count, 0}. */
struct place {
    uint32_t position;
    uint8_t entry;
};

struct slicer;

/* `header` is the input's. `output` may be shared with other slicers. */
struct slicer *slicer_new(const json_t *header, const struct tp_code *input,
                          struct tp_code *output);
void slicer_free(struct slicer *slicer);

/* Moves to the start of a batch, which must have its addresses. */
bool slicer_begin(struct slicer *slicer, const struct tp_batch *batch, struct tp_error *error);

/* The output's id for a module of the input, or TP_NONE if it has no such module. */
uint32_t slicer_module(const struct slicer *slicer, uint64_t module);

/* Each moves on to `end`. The slice is valid until the next. */
void slicer_skip(struct slicer *slicer, struct place end);
bool slicer_take(struct slicer *slicer, struct place end, struct tp_batch *slice,
                 struct tp_error *error);
