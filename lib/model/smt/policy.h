/*
 * The interface of a fetch policy, which decides in each cycle which contexts may fetch. Each
 * policy is one file in policies/, is declared below, and is listed in both arrays of policy.c.
 */
#pragma once

#include "lib/model/core/detailed/stages.h"

/* Each policy's state begins with this, and is one allocation that `free` releases. */
struct policy {
    struct pipeline *pipeline;
    uint32_t long_miss; /* cycles after which a load counts as a long miss */
};

/* A core has a policy of its own. Any of the last three hooks may be NULL. */
struct policy_kind {
    struct policy *(*init)(const struct pipeline *pipeline);

    /* Each cycle, ranks the contexts: the lowest fetch first, and FETCH_BARRED not at all. */
    void (*choose)(struct policy *policy, uint64_t *ranks);

    /* A load has missed the first-level cache or the TLB. */
    void (*miss)(struct policy *policy, const struct uop *load);
    void (*retire)(struct policy *policy, const struct uop *uop);

    /* The context's operations from `context->fetched` on have been flushed. */
    void (*flush)(struct policy *policy, const struct context *context);
};

extern const struct policy_kind policy_round_robin, policy_icount, policy_brcount, policy_misscount,
    policy_stall, policy_flush;

/* In the same order. The names end with NULL. */
extern const char *const policy_names[];
extern const struct policy_kind *const policy_kinds[];

/* An `init` for a policy that keeps no state. */
struct policy *policy_stateless(const struct pipeline *pipeline);

/* Operations fetched and not yet issued. */
static inline uint64_t context_icount(const struct context *context)
{
    return context->fetched - context->dispatched + (uint64_t)context->used[RESOURCE_ISSUE_QUEUE];
}
