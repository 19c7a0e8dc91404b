/* Tracks each context's outstanding load misses, for the MISSCOUNT, STALL and FLUSH policies. */
#pragma once

#include "lib/model/smt/policy.h"

struct miss_list {
    const struct uop **loads; /* in the order issued */
    uint32_t count;
    uint64_t marked; /* for the policy's use: the number of one load, or zero */
};

struct miss_watch {
    struct policy policy;
    struct miss_list of[];
};

/* These serve as a policy's hooks. */
struct policy *misses_init(const struct pipeline *pipeline);
void misses_add(struct policy *policy, const struct uop *load);
void misses_flush(struct policy *policy, const struct context *context);

/*
 * Drops the loads that have completed, and returns the rest. Call it in every cycle for every
 * context, or the list may point to an entry that a newer operation has reused.
 */
struct miss_list *misses_outstanding(struct policy *policy, uint32_t context);

/* The oldest load on the right path that has waited for `long_miss` cycles, or NULL. */
const struct uop *misses_long(struct policy *policy, uint32_t context);

/*
 * Ranks as ICOUNT does, but bars from fetching the contexts that have a long miss. If every active
 * context has one, the context that missed first may still fetch.
 */
void misses_bar_long(struct policy *policy, uint64_t *ranks);
