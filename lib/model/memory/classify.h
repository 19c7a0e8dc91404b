/*
 * Classifies misses into Hill's three Cs, by simulating two more caches beside the real one. A miss
 * is a conflict miss if a fully associative cache of the same size hits, a capacity miss if only an
 * infinite cache hits, and otherwise compulsory. The first miss after another core's write
 * invalidated the line is a coherence miss.
 */
#pragma once

#include "lib/model/memory/spec.h"

enum miss_cause { CAUSE_COMPULSORY, CAUSE_CAPACITY, CAUSE_CONFLICT, CAUSE_COHERENCE, CAUSE_COUNT };

struct classifier;

struct classifier *classifier_new(const struct cache_spec *cache);
void classifier_free(struct classifier *classifier);

/*
 * Takes each of the cache's references: a line number and a mask of its sub-blocks. The result
 * has a meaning only if the cache `missed`.
 */
enum miss_cause classifier_access(struct classifier *classifier, uint64_t line, uint32_t sub_blocks,
                                  bool allocates, bool missed);

/* An exclusive cache is filled with victims, and not by its misses. */
void classifier_insert(struct classifier *classifier, uint64_t line);

/* The line left the cache for a reason other than replacement. */
void classifier_remove(struct classifier *classifier, uint64_t line);

/* Another core's store invalidated the line, so its next miss is a coherence miss. */
void classifier_snoop_invalidate(struct classifier *classifier, uint64_t line);

/* After a flush every miss is compulsory again. */
void classifier_clear(struct classifier *classifier);
