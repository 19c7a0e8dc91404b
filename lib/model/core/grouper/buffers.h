/*
 * What one thread's P-cache, write cache and store queue hold. These are the only parts of the
 * model that look at addresses; they pass on what they find as notes.
 */
#pragma once

#include "lib/model/core/grouper/run.h"

/* Whether the machine has any of them. */
bool buffers_wanted(const struct grouper_settings *settings);

struct buffers;

struct buffers *buffers_new(const struct grouper_settings *settings);
void buffers_free(struct buffers *buffers);

/*
 * Adds to the run's notes, using `spare` as room. `addresses` are the run's; returns the next
 * run's.
 */
const uint64_t *buffers_annotate(struct buffers *buffers, const struct decoded_code *decoded,
                                 struct block_run *run, const uint64_t *addresses,
                                 struct notes *spare);
