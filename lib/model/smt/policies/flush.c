/*
 * Tullsen and Brown's FLUSH is STALL, but it also flushes the operations after the load that
 * missed, which frees their resources for other contexts.
 */
#include "lib/model/smt/misses.h"

static void choose(struct policy *policy, uint64_t *ranks)
{
    struct pipeline *pipeline = policy->pipeline;
    misses_bar_long(policy, ranks);
    for (uint32_t index = 0; index < pipeline->context_count; index++) {
        if (ranks[index] != FETCH_BARRED)
            continue;
        struct context *context = &pipeline->contexts[index];
        struct miss_list *misses = misses_outstanding(policy, index);
        const uint64_t load = misses_long(policy, index)->number;
        /*
         * Flush only once for each load, so that a context that has since been allowed to fetch
         * keeps the operations that it fetched.
         */
        if (misses->marked == load || context->fetched == load + 1)
            continue;
        context_flush(context, load + 1, pipeline->now + 1, FLUSH_POLICY);
        misses->marked = load;
    }
}

static void retire(struct policy *policy, const struct uop *uop)
{
    struct miss_list *misses = &((struct miss_watch *)policy)->of[uop->context->index];
    if (misses->marked == uop->number)
        misses->marked = 0;
}

const struct policy_kind policy_flush = {misses_init, choose, misses_add, retire, misses_flush};
