/* Dispatch: from the fetch queue into the reorder buffer and the reservation stations. */
#include "lib/model/core/detailed/datapath.h"

static bool has_room(const struct context *context, struct uop *uop)
{
    const struct pipeline *pipeline = context->pipeline;
    const resource_vector lacking = uop->operation->needs & ((pipeline->used >= pipeline->size) |
                                                             (context->used >= context->share));
    if (!any_of(lacking))
        return true;
    if (!any_of(lacking & ~one_of(RESOURCE_STORE_QUEUE)))
        uop->dispatch_stall = STALL_STORE;
    return false;
}

static bool passes_fence(const struct context *context, struct uop *uop, enum core_metric cause)
{
    struct pipeline *pipeline = context->pipeline;
    if (uop->dispatch_stall != STALL_SYNC)
        uop->dispatch_stall = (uint8_t)(cause == STALL_L1 ? STALL_STORE : cause);
    if (context->head != context->dispatched)
        return false;
    if (cause != STALL_TRAP)
        return context->stores_freed == context->stores_dispatched;
    const uint64_t entered = context->retire_cycle + pipeline->spec.trap_penalty;
    if (entered > pipeline->now)
        wake_at(pipeline, entered);
    return entered <= pipeline->now;
}

static bool has_prefetch_entry(const struct context *context, struct uop *uop)
{
    const uint64_t freed = context->prefetches[context->next_prefetch].accepted;
    if (freed <= context->pipeline->now)
        return true;
    uop->dispatch_stall = STALL_PREFETCH;
    wake_at(context->pipeline, freed);
    return false;
}

static bool can_dispatch(struct context *context, struct uop *uop)
{
    struct pipeline *pipeline = context->pipeline;
    const struct static_op *operation = uop->operation;
    const uint64_t decoded = uop->fetched + pipeline->spec.frontend_depth;
    if (decoded > pipeline->now) {
        wake_at(pipeline, decoded);
        return false;
    }
    if (context->fence && !passes_fence(context, uop, context->fence))
        return false;
    if (operation->flags & OPERATION_FENCE_BEFORE && !passes_fence(context, uop, operation->stall))
        return false;
    struct oracle_step *step = step_of(context, uop->number);
    if (uop->has_values && !uop->wrong_path && step->changes && !checker_admit(context, step))
        return false;
    return has_room(context, uop) &&
           (!(operation->flags & OPERATION_PREFETCH) || has_prefetch_entry(context, uop));
}

static void predict_perfectly(struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    if (uop->wrong_path || operation->destination_count == 0 || operation->flags & OPERATION_STORE)
        return;
    uop->available = true;
    if (uop->has_values)
        registers_write(uop, step_of(uop->context, uop->number)->results);
}

static void dispatch(struct context *context, struct uop *uop)
{
    struct pipeline *pipeline = context->pipeline;
    const struct static_op *operation = uop->operation;
    uop->age = ++pipeline->last_age;
    uop->dispatched = pipeline->now;
    uop->waiters = NULL;
    uop->stall = operation->stall;
    uop->available = uop->forwarded = false;
    /* This counts only if it takes RESOURCE_BRANCHES. */
    const uint64_t place = context->first_branch + (uint64_t)context->used[RESOURCE_BRANCHES];
    context->branches[place & context->uop_mask] = uop->number;
    take(context, operation->needs);
    rename_uop(uop);
    if (uop->has_values) {
        registers_rename(uop);
        checker_choose_fault(uop);
    }
    if (pipeline->settings.value_prediction == VALUES_PERFECT)
        predict_perfectly(uop);
    if (operation->flags & (OPERATION_LOAD | OPERATION_STORE))
        queue_access(uop);
    context->fence = operation->flags & OPERATION_FENCE_AFTER ? operation->stall : 0;
    context->dispatched++;
    if (operation->interval != 0) {
        await_sources(uop);
    } else {
        uop->state = UOP_EXECUTING;
        uop->issued = pipeline->now + 1;
        wheel_add(pipeline, uop, uop->issued);
    }
}

/* Takes operations fetched up to cycle `last`. Returns false if it met one that must wait. */
static bool dispatch_from(struct context *context, uint64_t last, uint32_t *slots)
{
    for (; *slots != 0 && context->waiting_since <= last; --*slots) {
        struct uop *uop = uop_of(context, context->dispatched);
        if (!can_dispatch(context, uop))
            return false;
        dispatch(context, uop);
        note_waiting(context);
    }
    return true;
}

/* In the order fetched, passing over any context that must wait. */
static void dispatch_from_all(struct pipeline *pipeline, uint32_t *slots)
{
    uint64_t priorities[MAX_CONTEXTS];
    const uint32_t count = pipeline->context_count;
    for (uint32_t place = 0; place < count; place++)
        priorities[place] = priority_of(context_in_turn(pipeline, place)->waiting_since, place);
    for (uint64_t first; *slots != 0 && (first = best_priority(priorities, count)) < NO_PRIORITY;) {
        const uint32_t place = first % MAX_CONTEXTS;
        struct context *context = context_in_turn(pipeline, place);
        const bool goes_on = dispatch_from(context, first / MAX_CONTEXTS, slots);
        priorities[place] = goes_on ? priority_of(context->waiting_since, place) : NO_PRIORITY;
    }
}

void dispatch_stage(struct pipeline *pipeline)
{
    uint32_t slots = pipeline->spec.width;
    if (pipeline->context_count == 1)
        dispatch_from(pipeline->contexts, pipeline->now, &slots);
    else
        dispatch_from_all(pipeline, &slots);
    if (slots != pipeline->spec.width)
        wake_at(pipeline, pipeline->now + 1);
}
