/* Writeback: results wake the operations that wait for them, and branches resolve. */
#include "lib/model/core/detailed/datapath.h"

void wheel_add(struct pipeline *pipeline, struct flight *flight, uint64_t cycle)
{
    const size_t slot = cycle % WHEEL_CYCLES;
    flight->done = cycle;
    flight->next = pipeline->wheel.slots[slot];
    pipeline->wheel.slots[slot] = flight;
    pipeline->wheel.occupied[slot / 64] |= UINT64_C(1) << slot % 64;
}

void wheel_remove(struct pipeline *pipeline, const struct flight *flight)
{
    struct flight **link = &pipeline->wheel.slots[flight->done % WHEEL_CYCLES];
    while (*link != flight)
        link = &(*link)->next;
    *link = flight->next;
}

uint64_t wheel_next(const struct pipeline *pipeline)
{
    for (uint64_t cycle = pipeline->now + 1; cycle <= pipeline->now + WHEEL_CYCLES;) {
        const uint64_t ahead = pipeline->wheel.occupied[cycle % WHEEL_CYCLES / 64] >> cycle % 64;
        if (ahead != 0)
            return cycle + (uint64_t)__builtin_ctzll(ahead);
        cycle += 64 - cycle % 64;
    }
    return CYCLE_NEVER;
}

void wait_for_producer(struct flight *flight, struct flight *producer)
{
    flight->state = FLIGHT_WAITING;
    flight->next = producer->waiters;
    producer->waiters = flight;
}

void await_sources(struct flight *flight)
{
    for (; flight->producer_count > flight->data_count; flight->producer_count--) {
        struct flight *producer =
            awaited_producer(flight, flight->producers[flight->producer_count - 1]);
        if (producer) {
            wait_for_producer(flight, producer);
            return;
        }
    }
    struct pipeline *pipeline = flight->context->pipeline;
    uint32_t place = pipeline->ready_count++;
    for (; place != 0 && pipeline->ready[place - 1]->age > flight->age; place--)
        pipeline->ready[place] = pipeline->ready[place - 1];
    pipeline->ready[place] = flight;
    flight->state = FLIGHT_READY;
}

void broadcast_result(struct flight *flight)
{
    flight->available = true;
    for (struct flight *next, *waiter = flight->waiters; waiter; waiter = next) {
        next = waiter->next;
        await_sources(waiter);
    }
    flight->waiters = NULL;
}

static void resolve(const struct flight *branch)
{
    struct context *context = branch->context;
    struct fetch_state *front = &context->front;
    while (context->used[RESOURCE_BRANCHES] != 0) {
        const uint64_t oldest = context->branches[context->first_branch & context->flight_mask];
        if (flight_of(context, oldest)->state != FLIGHT_DONE)
            break;
        context->first_branch++;
        release(context, RESOURCE_BRANCHES);
    }
    if (branch->wrong_path)
        wrong_path_resolve(branch);
    if (branch->number != front->mispredicted)
        return;
    front->mispredicted = 0;
    front->redirected = context->pipeline->now + context->pipeline->spec.redirect;
    if (front->wrong_from)
        context_flush(context, front->wrong_from, front->redirected, FLUSH_BRANCH);
}

static void write_results(const struct flight *flight)
{
    const struct pipeline *pipeline = flight->context->pipeline;
    struct uop_execution *execution = execution_of(flight);
    const uint64_t *physical = flight->context->datapath->physical;
    if (execution->predicted && physical[execution->destinations[0]] != execution->results[0]) {
        execution->predicted = false;
        context_flush(flight->context, flight->number + 1, pipeline->now + pipeline->spec.redirect,
                      FLUSH_VALUE);
    }
    registers_write(flight, execution->results);
}

void finish_flight(struct flight *flight)
{
    flight->state = FLIGHT_DONE;
    if (flight->has_values)
        write_results(flight);
    broadcast_result(flight);
    if (flight->operation->flags & OPERATION_PREDICTED)
        resolve(flight);
}

/* One at a time, since any of them may squash others that are in the same slot. */
static struct flight *take_due(struct pipeline *pipeline)
{
    const size_t slot = pipeline->now % WHEEL_CYCLES;
    for (struct flight **link = &pipeline->wheel.slots[slot]; *link; link = &(*link)->next) {
        struct flight *flight = *link;
        if (flight->done == pipeline->now) {
            *link = flight->next;
            return flight;
        }
    }
    if (!pipeline->wheel.slots[slot])
        pipeline->wheel.occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
    return NULL;
}

void writeback_stage(struct pipeline *pipeline)
{
    for (struct flight *flight; (flight = take_due(pipeline));) {
        if (flight->state == FLIGHT_REFUSED) {
            await_sources(flight);
            continue;
        }
        if (flight->operation->interval == 0)
            release(flight->context, RESOURCE_ISSUE_QUEUE);
        finish_flight(flight);
        wake_at(pipeline, pipeline->now + 1);
    }
}
