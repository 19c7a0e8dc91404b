/* Hill's three kinds of miss, told by running a fully associative and an infinite cache too. */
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
enum miss_cause classifier_access(struct classifier *classifier, uint64_t line, uint32_t parts,
                                  bool allocates, bool missed);

/* An exclusive cache is filled with victims, and not by its misses. */
void classifier_insert(struct classifier *classifier, uint64_t line);

/* The line left the cache for a reason other than replacement. */
void classifier_remove(struct classifier *classifier, uint64_t line);

/* Another core's store took it, which is the cause of its next miss. */
void classifier_steal(struct classifier *classifier, uint64_t line);

/* After a flush every miss is compulsory again. */
void classifier_clear(struct classifier *classifier);
