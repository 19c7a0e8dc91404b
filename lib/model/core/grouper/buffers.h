/*
 * One thread's prefetch cache (P-cache), write cache and store queue. These are the only parts of
 * the cycle counter that look at addresses. They are updated in program order, before any timing,
 * and record what they find in each access's memory outcome (outcome.h). Fills take no time, and
 * the pipeline decides later whether an overlapping store is still in the queue.
 */
#pragma once

#include "lib/model/core/grouper/run.h"

/* Whether the machine models the P-cache or the detailed store queue. */
bool buffers_wanted(const struct grouper_settings *settings);

struct buffers;

struct buffers *buffers_new(const struct grouper_settings *settings);
void buffers_free(struct buffers *buffers);

/*
 * Adds these buffers' findings to the run's outcomes, using `spare` as scratch space. `addresses`
 * points to the run's first address; the result points to the next run's.
 */
const uint64_t *buffers_annotate(struct buffers *buffers, const struct decoded_code *decoded,
                                 struct block_run *run, const uint64_t *addresses,
                                 struct outcome_list *spare);
