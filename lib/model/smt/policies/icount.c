/* Tullsen and others' ICOUNT: first the context with the fewest operations yet to issue. */
#include "lib/model/smt/policy.h"

static void choose(struct policy *policy, uint64_t *ranks)
{
    const struct pipeline *pipeline = policy->pipeline;
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        ranks[index] = context_icount(&pipeline->contexts[index]);
}

const struct policy_kind policy_icount = {.init = policy_stateless, .choose = choose};
