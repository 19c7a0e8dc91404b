/*
 * The driver of cache(1). It presents each batch's fetches and data accesses to a hierarchy in
 * program order, attaches the misses to the batch, and handles the warm-up and intervals.
 *
 * It takes the fastest path that the machine allows: whole blocks (resident.c), single hits
 * (hits.h), misses that hit the second level (l2_hit.h), and last hierarchy_access, the plain path.
 * All give the same results, which test/unit/cache_test.c checks on random machines.
 */
#pragma once

#include "lib/base/intervals.h"
#include "lib/model/memory/hierarchy.h"

struct cache_driver;

/* The counts restart just before instruction `warmup` + 1, unless `warmup` is zero. */
struct cache_driver *cache_driver_new(struct hierarchy *hierarchy, uint64_t warmup, bool annotate);
void cache_driver_free(struct cache_driver *driver);

/* Call it before the first batch. The counts are up to date whenever `intervals` reads them. */
void cache_driver_set_intervals(struct cache_driver *driver, struct intervals *intervals);

/* Simulates a batch. If annotating, it attaches the misses, which last until the next call. */
bool cache_driver_batch(struct cache_driver *driver, const struct tp_code *code,
                        struct tp_batch *batch, struct tp_error *error);

/* Brings the hierarchy's counts up to date, and makes the final copy-back if there is one. */
void cache_driver_finish(struct cache_driver *driver);

/* The instructions since the warm-up, or zero if it has not ended. */
uint64_t cache_driver_instructions(const struct cache_driver *driver);

void cache_driver_report(const struct cache_driver *driver, struct stats *stats);
