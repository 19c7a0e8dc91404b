/* The misses of a fully associative LRU cache of every size, from one pass over a stream. */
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

/* Those since the warm-up; zero if it has not ended. */
uint64_t curve_instructions(const struct curve *curve);

/* Tab-separated, with a row for one line and for each size that has fewer misses than the last. */
void curve_print(const struct curve *curve, FILE *out);

/* The sizes that are powers of two, up to the first that holds every line. */
void curve_report(const struct curve *curve, struct stats *stats);
