/* Keeps the lists of outstanding load misses, and finds the long ones. */
#include "lib/model/smt/misses.h"

#include "lib/base/alloc.h"

static struct miss_list *list_of(struct policy *policy, uint32_t context)
{
    return &((struct miss_watch *)policy)->of[context];
}

struct policy *misses_init(const struct pipeline *pipeline)
{
    /* A cycle's new misses may be added before its completed ones are dropped. */
    const size_t contexts = pipeline->context_capacity;
    const size_t most = pipeline->spec.load_queue + pipeline->spec.issue_width;
    struct miss_watch *watch = alloc_zeroed(
        1, sizeof *watch + contexts * (sizeof *watch->of + most * sizeof(struct uop *)));
    const struct uop **loads = (const struct uop **)&watch->of[contexts];
    for (size_t context = 0; context < contexts; context++)
        watch->of[context].loads = loads + context * most;
    return &watch->policy;
}

void misses_add(struct policy *policy, const struct uop *load)
{
    struct miss_list *list = list_of(policy, load->context->index);
    list->loads[list->count++] = load;
}

struct miss_list *misses_outstanding(struct policy *policy, uint32_t context)
{
    struct miss_list *list = list_of(policy, context);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < list->count; i++)
        if (list->loads[i]->state < UOP_DONE)
            list->loads[kept++] = list->loads[i];
    list->count = kept;
    return list;
}

void misses_flush(struct policy *policy, const struct context *context)
{
    struct miss_list *list = misses_outstanding(policy, context->index);
    if (list->marked >= context->fetched)
        list->marked = 0;
}

const struct uop *misses_long(struct policy *policy, uint32_t context)
{
    const struct miss_list *list = misses_outstanding(policy, context);
    const struct uop *oldest = NULL;
    for (uint32_t i = 0; i < list->count; i++) {
        const struct uop *load = list->loads[i];
        const uint64_t noticed = load->issued + policy->long_miss;
        if (noticed > policy->pipeline->now) {
            wake_at(policy->pipeline, noticed);
            break;
        }
        if (!load->wrong_path && (!oldest || load->number < oldest->number))
            oldest = load;
    }
    return oldest;
}

void misses_bar_long(struct policy *policy, uint64_t *ranks)
{
    const struct pipeline *pipeline = policy->pipeline;
    const struct uop *first = NULL;
    bool any_free = false;
    for (uint32_t index = 0; index < pipeline->context_count; index++) {
        const struct context *context = &pipeline->contexts[index];
        const struct uop *load = misses_long(policy, index);
        ranks[index] = load ? FETCH_BARRED : context_icount(context);
        any_free |= !load && context->head != context->supplied;
        if (load && (!first || load->issued < first->issued))
            first = load;
    }
    if (first && !any_free)
        ranks[first->context->index] = 0;
}
