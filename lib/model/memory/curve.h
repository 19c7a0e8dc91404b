/*
 * The miss-rate curve of cache --curve: the misses of a fully associative LRU cache of every size,
 * from one pass over a stream. An access hits in a cache of N lines exactly if its LRU stack
 * distance is less than N, so a histogram of distances gives every size. Addresses are not
 * translated, all threads share the cache, and prefetches and flushes are ignored.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/stats.h"
#include "lib/model/memory/spec.h"

struct curve;

/* Returns NULL if the curve's keys are refused. */
struct curve *curve_new(const struct memory_spec *spec, const struct config *config,
                        uint64_t warmup, struct tp_error *error);
void curve_free(struct curve *curve);

bool curve_batch(struct curve *curve, const struct tp_code *code, const struct tp_batch *batch,
                 struct tp_error *error);

/* The instructions since the warm-up, or zero if it has not ended. */
uint64_t curve_instructions(const struct curve *curve);

/* Prints tab-separated rows: the size of one line, and each size at which the misses fall. */
void curve_print(const struct curve *curve, FILE *out);

/* Reports the sizes that are powers of two, up to the first that holds every line. */
void curve_report(const struct curve *curve, struct stats *stats);
