/* MISSCOUNT favours the context with the fewest outstanding load misses. */
#include "lib/model/smt/misses.h"

static void choose(struct policy *policy, uint64_t *ranks)
{
    for (uint32_t index = 0; index < policy->pipeline->context_count; index++)
        ranks[index] = misses_outstanding(policy, index)->count;
}

const struct policy_kind policy_misscount = {
    .init = misses_init, .choose = choose, .miss = misses_add, .flush = misses_flush};
