/* Follows each thread through its batches and keeps its call stack, for the graph. */
#pragma once

#include "lib/analysis/profile/cost_cursor.h"
#include "lib/analysis/profile/graph.h"

struct calls;

struct calls *calls_new(const struct program *program, struct graph *graph);
void calls_free(struct calls *calls);

/* Pass the warm-up's batches too, so that the stacks are known when counting starts. */
void calls_add(struct calls *calls, const struct counted_batch *counted);

/* Brings the graph up to date with the frames that are still open. */
void calls_flush(struct calls *calls);
