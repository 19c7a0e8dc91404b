/* Dispatch: from the fetch queue into the reorder buffer and the reservation stations. */
#include "lib/core/detailed/datapath.h"

static bool is_full(const struct context *context, enum resource resource)
{
    const struct pipeline *pipeline = context->pipeline;
    return pipeline->used[resource] >= pipeline->size[resource] ||
           context->used[resource] >= context->share[resource];
}

static bool has_room(const struct context *context, struct flight *flight)
{
    const unsigned flags = flight->operation->flags;
    if (is_full(context, RESOURCE_ROB) || is_full(context, RESOURCE_ISSUE_QUEUE) ||
        (flags & (OPERATION_LOAD | OPERATION_STORE) && is_full(context, RESOURCE_MEMORY_QUEUE)) ||
        (flags & OPERATION_LOAD && is_full(context, RESOURCE_LOAD_QUEUE)) ||
        (flags & OPERATION_PREDICTED && is_full(context, RESOURCE_BRANCHES)))
        return false;
    if (flags & OPERATION_STORE && is_full(context, RESOURCE_STORE_QUEUE)) {
        flight->late = STALL_STORE;
        return false;
    }
    return true;
}

static bool passes_fence(const struct context *context, struct flight *flight,
                         enum core_metric cause)
{
    struct pipeline *pipeline = context->pipeline;
    if (flight->late != STALL_SYNC)
        flight->late = (uint8_t)(cause == STALL_L1 ? STALL_STORE : cause);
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
    const struct operation *operation = flight->operation;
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

static void foresee_results(struct flight *flight)
{
    const struct operation *operation = flight->operation;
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
    const struct operation *operation = flight->operation;
    flight->age = ++pipeline->ages;
    flight->dispatched = pipeline->now;
    flight->waiters = NULL;
    flight->stall = operation->stall;
    flight->available = flight->forwarded = false;
    flight->store = context->stores_dispatched;
    take(context, RESOURCE_ROB);
    take(context, RESOURCE_ISSUE_QUEUE);
    if (operation->flags & OPERATION_PREDICTED) {
        const uint64_t place = context->first_branch + context->used[RESOURCE_BRANCHES];
        context->branches[place & context->flight_mask] = flight->number;
        take(context, RESOURCE_BRANCHES);
    }
    rename_flight(flight);
    if (flight->has_values) {
        registers_rename(flight);
        checker_choose_fault(flight);
    }
    if (pipeline->settings.value_prediction == VALUES_PERFECT)
        foresee_results(flight);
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

void dispatch_stage(struct pipeline *pipeline)
{
    uint32_t slots = pipeline->spec.width;
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        struct context *context = context_in_turn(pipeline, place);
        for (; slots != 0 && context->dispatched != context->fetched; slots--) {
            struct flight *flight = flight_of(context, context->dispatched);
            if (!can_dispatch(context, flight))
                break;
            dispatch(context, flight);
        }
    }
    if (slots != pipeline->spec.width)
        wake_at(pipeline, pipeline->now + 1);
}
