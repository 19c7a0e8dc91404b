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
        (flags & OPERATION_ANY_RESULT && is_full(context, register_kind(flags))) ||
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
    if (operation->flags & OPERATION_ANY_RESULT)
        take(context, register_kind(operation->flags));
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

/* When the context's next operation was fetched, or CYCLE_NEVER if it has none. */
static uint64_t waiting_since(const struct context *context)
{
    return context->dispatched == context->fetched
               ? CYCLE_NEVER
               : flight_of(context, context->dispatched)->fetched;
}

/* Takes operations fetched up to cycle `last`. Returns false if it met one that must wait. */
static bool dispatch_from(struct context *context, uint64_t last, uint32_t *slots)
{
    for (; *slots != 0 && context->dispatched != context->fetched; --*slots) {
        struct flight *flight = flight_of(context, context->dispatched);
        if (flight->fetched > last)
            break;
        if (!can_dispatch(context, flight))
            return false;
        dispatch(context, flight);
    }
    return true;
}

/* In the order fetched, passing over any context that must wait. */
static void dispatch_from_all(struct pipeline *pipeline, uint32_t *slots)
{
    uint64_t since[MOST_CONTEXTS];
    const uint32_t count = pipeline->context_count;
    for (uint32_t place = 0; place < count; place++)
        since[place] = waiting_since(context_in_turn(pipeline, place));
    while (*slots != 0) {
        uint32_t first = 0;
        uint64_t oldest = CYCLE_NEVER;
        for (uint32_t place = 0; place < count; place++) {
            first = since[place] < oldest ? place : first;
            oldest = earlier_of(oldest, since[place]);
        }
        if (oldest == CYCLE_NEVER)
            return;
        struct context *context = context_in_turn(pipeline, first);
        since[first] = dispatch_from(context, oldest, slots) ? waiting_since(context) : CYCLE_NEVER;
    }
}

void dispatch_stage(struct pipeline *pipeline)
{
    uint32_t slots = pipeline->spec.width;
    if (pipeline->context_count == 1)
        dispatch_from(pipeline->contexts, CYCLE_NEVER, &slots);
    else
        dispatch_from_all(pipeline, &slots);
    if (slots != pipeline->spec.width)
        wake_at(pipeline, pipeline->now + 1);
}
