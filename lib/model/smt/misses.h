/* The state of a policy that watches each context's outstanding loads. */
#pragma once

#include "lib/model/smt/policy.h"

struct miss_list {
    const struct flight **loads; /* in the order issued */
    uint32_t count;
    uint64_t marked; /* the policy's own: the number of one load, or zero */
};

struct miss_watch {
    struct policy policy;
    struct miss_list of[];
};

/* These serve as a policy's hooks. */
struct policy *misses_init(const struct pipeline *pipeline);
void misses_add(struct policy *policy, const struct flight *load);
void misses_flush(struct policy *policy, const struct context *context);

/* Call it in every cycle for every context, so that no load's place is used again unnoticed. */
struct miss_list *misses_outstanding(struct policy *policy, uint32_t context);

/* The oldest load on the right path that has waited for `long_miss` cycles, or NULL. */
const struct flight *misses_long(struct policy *policy, uint32_t context);

/*
 * Ranks as ICOUNT does, but bars the contexts that have a long miss. If all that are at work have
 * one, the first to miss goes on.
 */
void misses_bar_long(struct policy *policy, uint64_t *ranks);
