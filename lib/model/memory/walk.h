/* Runs a stream's batches through a hierarchy. */
#pragma once

#include "lib/base/intervals.h"
#include "lib/model/memory/hierarchy.h"

struct walk;

/* The counts restart just before instruction `warmup` + 1, unless `warmup` is zero. */
struct walk *walk_new(struct hierarchy *hierarchy, uint64_t warmup, bool annotate);
void walk_free(struct walk *walk);

/* Before the first batch. The hierarchy's counts are up to date whenever `intervals` reads them. */
void walk_watch(struct walk *walk, struct intervals *intervals);

/* If annotating, gives the batch its misses, valid until the next call. */
bool walk_batch(struct walk *walk, const struct tp_code *code, struct tp_batch *batch,
                struct tp_error *error);

/* Brings the hierarchy's counts up to date, and makes the final copy-back if there is one. */
void walk_finish(struct walk *walk);

/* Those since the warm-up; zero if it has not ended. */
uint64_t walk_instructions(const struct walk *walk);

void walk_report(const struct walk *walk, struct stats *stats);
