/*
 * The memory timestamp record of Barr, Pan, Zhang and Asanovic, which warms the caches for a
 * sample.
 *
 * It records when each grain (an aligned 32 bytes) was last loaded and last stored. Replaying those
 * accesses, oldest first, nearly rebuilds the contents of an LRU cache of any geometry. That list
 * is the primer of formats/primer.h.
 *
 * It is an approximation: instruction fetches are left out, accesses within one tick of 2048
 * instructions are unordered, and the oldest are dropped when the record is full. test/sample.bats
 * compares the estimates with runs of the whole trace.
 */
#pragma once

#include "formats/primer.h"
#include "formats/slicer.h"

/* A primer is made from this many instructions before its range. */
enum { TIMESTAMP_HISTORY = 100 * 1000 * 1000 };

struct timestamp_record;

struct timestamp_record *timestamps_new(void);
void timestamps_free(struct timestamp_record *timestamps);

/* Records the accesses of a batch's entries from `first` up to `end`. */
void timestamps_add(struct timestamp_record *timestamps, const struct tp_code *code,
                    const struct tp_batch *batch, struct place first, struct place end);

/* Returns a primer of the latest accesses, valid until the next call, and empties the record. */
struct tp_column timestamps_make_primer(struct timestamp_record *timestamps);
