/* Dispatch: from the fetch queue into the reorder buffer and the reservation stations. */
#include "lib/model/core/detailed/datapath.h"

static bool has_room(const struct context *context, struct flight *flight)
{
    const struct pipeline *pipeline = context->pipeline;
    const resource_vector lacking = flight->operation->needs & ((pipeline->used >= pipeline->size) |
                                                                (context->used >= context->share));
    if (!any_of(lacking))
        return true;
    if (!any_of(lacking & ~one_of(RESOURCE_STORE_QUEUE)))
        flight->dispatch_stall = STALL_STORE;
    return false;
}

static bool passes_fence(const struct context *context, struct flight *flight,
                         enum core_metric cause)
{
    struct pipeline *pipeline = context->pipeline;
    if (flight->dispatch_stall != STALL_SYNC)
        flight->dispatch_stall = (uint8_t)(cause == STALL_L1 ? STALL_STORE : cause);
    if (context->head != context->dispatched)
        return false;
    if (cause != STALL_TRAP)
        return context->stores_freed == context->stores_dispatched;
    const uint64_t entered = context->retire_cycle + pipeline->spec.trap_penalty;
    if (entered > pipeline->now)
        wake_at(pipeline, entered);
    return entered <= pipeline->now;
}

static bool can_dispatch(struct context *context, struct flight *flight)
{
    struct pipeline *pipeline = context->pipeline;
    const struct static_op *operation = flight->operation;
    const uint64_t decoded = flight->fetched + pipeline->spec.frontend_depth;
    if (decoded > pipeline->now) {
        wake_at(pipeline, decoded);
        return false;
    }
    if (context->fence && !passes_fence(context, flight, context->fence))
        return false;
    if (operation->flags & OPERATION_FENCE_BEFORE &&
        !passes_fence(context, flight, operation->stall))
        return false;
    struct oracle_step *step = step_of(context, flight->number);
    if (flight->has_values && !flight->wrong_path && step->changes && !checker_admit(context, step))
        return false;
    return has_room(context, flight);
}

static void predict_perfectly(struct flight *flight)
{
    const struct static_op *operation = flight->operation;
    if (flight->wrong_path || operation->destination_count == 0 ||
        operation->flags & OPERATION_STORE)
        return;
    flight->available = true;
    if (flight->has_values)
        registers_write(flight, step_of(flight->context, flight->number)->results);
}

static void dispatch(struct context *context, struct flight *flight)
{
    struct pipeline *pipeline = context->pipeline;
    const struct static_op *operation = flight->operation;
    flight->age = ++pipeline->last_age;
    flight->dispatched = pipeline->now;
    flight->waiters = NULL;
    flight->stall = operation->stall;
    flight->available = flight->forwarded = false;
    /* This counts only if it takes RESOURCE_BRANCHES. */
    const uint64_t place = context->first_branch + (uint64_t)context->used[RESOURCE_BRANCHES];
    context->branches[place & context->flight_mask] = flight->number;
    take(context, operation->needs);
    rename_flight(flight);
    if (flight->has_values) {
        registers_rename(flight);
        checker_choose_fault(flight);
    }
    if (pipeline->settings.value_prediction == VALUES_PERFECT)
        predict_perfectly(flight);
    if (operation->flags & (OPERATION_LOAD | OPERATION_STORE))
        queue_access(flight);
    context->fence = operation->flags & OPERATION_FENCE_AFTER ? operation->stall : 0;
    context->dispatched++;
    if (operation->interval != 0) {
        await_sources(flight);
    } else {
        flight->state = FLIGHT_EXECUTING;
        flight->issued = pipeline->now + 1;
        wheel_add(pipeline, flight, flight->issued);
    }
}

/* Takes operations fetched up to cycle `last`. Returns false if it met one that must wait. */
static bool dispatch_from(struct context *context, uint64_t last, uint32_t *slots)
{
    for (; *slots != 0 && context->waiting_since <= last; --*slots) {
        struct flight *flight = flight_of(context, context->dispatched);
        if (!can_dispatch(context, flight))
            return false;
        dispatch(context, flight);
        note_waiting(context);
    }
    return true;
}

/* In the order fetched, passing over any context that must wait. */
static void dispatch_from_all(struct pipeline *pipeline, uint32_t *slots)
{
    uint64_t priorities[MOST_CONTEXTS];
    const uint32_t count = pipeline->context_count;
    for (uint32_t place = 0; place < count; place++)
        priorities[place] = priority_of(context_in_turn(pipeline, place)->waiting_since, place);
    for (uint64_t first; *slots != 0 && (first = best_priority(priorities, count)) < NO_PRIORITY;) {
        const uint32_t place = first % MOST_CONTEXTS;
        struct context *context = context_in_turn(pipeline, place);
        const bool goes_on = dispatch_from(context, first / MOST_CONTEXTS, slots);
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
