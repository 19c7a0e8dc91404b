/*
 * Weighted sums of a profile's counts, for a sample. The collectors count one stretch at a time in
 * whole numbers, as they do for any trace. At its end every count is weighted, added to a sum here
 * and zeroed. After the last stretch the sums are rounded and put back, so that the reports need
 * not know of samples.
 */
#pragma once

#include "lib/analysis/profile/profile.h"

struct weighted_counts;

struct weighted_counts *weighted_counts_new(void);
void weighted_counts_free(struct weighted_counts *weighted);

/* Takes all that the profile has counted since the last call, multiplied by `factor`. */
void weighted_counts_take(struct weighted_counts *weighted, struct profile *profile, double factor);

/* Replaces the profile's counts by the sums. It must have counted nothing since the last take. */
void weighted_counts_put_back(const struct weighted_counts *weighted, struct profile *profile);
