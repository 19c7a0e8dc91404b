/* Follows each thread through its batches and keeps its call stack, for the graph. */
#pragma once

#include "lib/analysis/profile/graph.h"
#include "lib/analysis/profile/meter.h"

struct calls;

struct calls *calls_new(const struct program *program, struct graph *graph);
void calls_free(struct calls *calls);

/* Give it the batches of the warm-up too, so that it knows the stacks when counting starts. */
void calls_add(struct calls *calls, const struct span *span);

/* Ends the frames that are still open. */
void calls_finish(struct calls *calls);
