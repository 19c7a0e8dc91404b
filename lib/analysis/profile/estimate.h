/*
 * Estimates a whole trace's profile from a sample of it, by the rule of lib/base/intervals.c: only
 * the stretches count, each multiplied by the share of the whole that it stands for. Batches are
 * sliced where a stretch starts or ends. The warm-ups between stretches only keep the call stacks.
 */
#pragma once

#include "lib/analysis/profile/profile.h"

struct estimator;

/* Returns NULL if the header's sample is malformed. */
struct estimator *estimator_new(const json_t *header, const struct tp_code *code,
                                struct tp_error *error);
void estimator_free(struct estimator *estimator);

/* The code of the slices, which the profile must be given in place of the stream's. */
const struct tp_code *estimator_code(const struct estimator *estimator);

/* Takes the place of profile_add. The batch must have its addresses. */
bool estimator_add(struct estimator *estimator, struct profile *profile,
                   const struct tp_batch *batch, struct tp_error *error);

/* Call it before profile_finish. It fails if the sample is shorter than its header says. */
bool estimator_finish(struct estimator *estimator, struct profile *profile, struct tp_error *error);
