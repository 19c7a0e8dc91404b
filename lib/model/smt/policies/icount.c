/*
 * ICOUNT, of Tullsen and others, favours the context with the fewest operations fetched but not yet
 * issued.
 */
#include "lib/model/smt/policy.h"

static void choose(struct policy *policy, uint64_t *ranks)
{
    const struct pipeline *pipeline = policy->pipeline;
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        ranks[index] = context_icount(&pipeline->contexts[index]);
}

const struct policy_kind policy_icount = {.init = policy_stateless, .choose = choose};
