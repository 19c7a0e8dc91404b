/* Round robin gives the highest priority to the next context in each cycle. */
#include "lib/base/alloc.h"
#include "lib/model/smt/policy.h"

struct round_robin {
    struct policy policy;
    uint32_t first;
};

static struct policy *init(const struct pipeline *pipeline)
{
    (void)pipeline;
    return alloc_zeroed(1, sizeof(struct round_robin));
}

static void choose(struct policy *policy, uint64_t *ranks)
{
    struct round_robin *state = (struct round_robin *)policy;
    const struct context *contexts = policy->pipeline->contexts;
    const uint32_t count = policy->pipeline->context_count;
    /* Skip idle contexts, or the context after an idle one would come first more often. */
    for (uint32_t tried = 0; tried < count; tried++) {
        state->first = state->first + 1 < count ? state->first + 1 : 0;
        if (contexts[state->first].head != contexts[state->first].supplied)
            break;
    }
    for (uint32_t index = 0; index < count; index++)
        ranks[index] = index >= state->first ? index - state->first : index + count - state->first;
}

const struct policy_kind policy_round_robin = {.init = init, .choose = choose};
