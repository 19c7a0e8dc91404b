/*
 * BRCOUNT favours the context with the fewest unresolved branches, which is the least likely to be
 * on a wrong path.
 */
#include "lib/model/smt/policy.h"

static uint64_t unresolved_branches(const struct context *context)
{
    uint64_t count = 0;
    for (uint32_t i = 0; i < (uint32_t)context->used[RESOURCE_BRANCHES]; i++) {
        const uint64_t number = context->branches[(context->first_branch + i) & context->uop_mask];
        count += uop_of(context, number)->state != UOP_DONE;
    }
    for (uint64_t number = context->dispatched; number != context->fetched; number++)
        count += (uop_of(context, number)->operation->flags & OPERATION_PREDICTED) != 0;
    return count;
}

static void choose(struct policy *policy, uint64_t *ranks)
{
    const struct pipeline *pipeline = policy->pipeline;
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        ranks[index] = unresolved_branches(&pipeline->contexts[index]);
}

const struct policy_kind policy_brcount = {.init = policy_stateless, .choose = choose};
