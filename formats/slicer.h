/*
 * The slicer copies parts of batches (slices) into an output stream that has its own table of
 * blocks, and so defines only the blocks that it uses. Where a slice starts or ends inside a block,
 * that part becomes a new block, with its share of the addresses, misses and costs. The caller must
 * copy events and other columns itself.
 */
#pragma once

#include "formats/tracepipe.h"

/* A point in a batch, just before an entry of one of its blocks. The end is {block_count, 0}. */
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

/* Both advance to `end`. A slice is valid until the next one is taken. */
void slicer_skip(struct slicer *slicer, struct place end);
bool slicer_take(struct slicer *slicer, struct place end, struct tp_batch *slice,
                 struct tp_error *error);
