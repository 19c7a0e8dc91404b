/* Writeback: results wake the operations that wait for them, and branches resolve. */
#include "lib/model/core/detailed/datapath.h"

void wheel_add(struct pipeline *pipeline, struct uop *uop, uint64_t cycle)
{
    const size_t slot = cycle % WHEEL_CYCLES;
    uop->done = cycle;
    uop->next = pipeline->wheel.slots[slot];
    pipeline->wheel.slots[slot] = uop;
    pipeline->wheel.occupied[slot / 64] |= UINT64_C(1) << slot % 64;
}

void wheel_remove(struct pipeline *pipeline, const struct uop *uop)
{
    struct uop **link = &pipeline->wheel.slots[uop->done % WHEEL_CYCLES];
    while (*link != uop)
        link = &(*link)->next;
    *link = uop->next;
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

void wait_for_producer(struct uop *uop, struct uop *producer)
{
    uop->state = UOP_WAITING;
    uop->next = producer->waiters;
    producer->waiters = uop;
}

void await_sources(struct uop *uop)
{
    for (; uop->producer_count > uop->data_count; uop->producer_count--) {
        struct uop *producer = awaited_producer(uop, uop->producers[uop->producer_count - 1]);
        if (producer) {
            wait_for_producer(uop, producer);
            return;
        }
    }
    struct pipeline *pipeline = uop->context->pipeline;
    uint32_t place = pipeline->ready_count++;
    for (; place != 0 && pipeline->ready[place - 1]->age > uop->age; place--)
        pipeline->ready[place] = pipeline->ready[place - 1];
    pipeline->ready[place] = uop;
    uop->state = UOP_READY;
}

void broadcast_result(struct uop *uop)
{
    uop->available = true;
    for (struct uop *next, *waiter = uop->waiters; waiter; waiter = next) {
        next = waiter->next;
        await_sources(waiter);
    }
    uop->waiters = NULL;
}

static void resolve(const struct uop *branch)
{
    struct context *context = branch->context;
    struct fetch_state *front = &context->front;
    while (context->used[RESOURCE_BRANCHES] != 0) {
        const uint64_t oldest = context->branches[context->first_branch & context->uop_mask];
        if (uop_of(context, oldest)->state != UOP_DONE)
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

static void write_results(const struct uop *uop)
{
    const struct pipeline *pipeline = uop->context->pipeline;
    struct uop_execution *execution = execution_of(uop);
    const uint64_t *physical = uop->context->datapath->physical;
    if (execution->predicted && physical[execution->destinations[0]] != execution->results[0]) {
        execution->predicted = false;
        context_flush(uop->context, uop->number + 1, pipeline->now + pipeline->spec.redirect,
                      FLUSH_VALUE);
    }
    registers_write(uop, execution->results);
}

void finish_uop(struct uop *uop)
{
    uop->state = UOP_DONE;
    if (uop->has_values)
        write_results(uop);
    broadcast_result(uop);
    if (uop->operation->flags & OPERATION_PREDICTED)
        resolve(uop);
}

/* One at a time, since any of them may squash others that are in the same slot. */
static struct uop *take_due(struct pipeline *pipeline)
{
    const size_t slot = pipeline->now % WHEEL_CYCLES;
    for (struct uop **link = &pipeline->wheel.slots[slot]; *link; link = &(*link)->next) {
        struct uop *uop = *link;
        if (uop->done == pipeline->now) {
            *link = uop->next;
            return uop;
        }
    }
    if (!pipeline->wheel.slots[slot])
        pipeline->wheel.occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
    return NULL;
}

void writeback_stage(struct pipeline *pipeline)
{
    for (struct uop *uop; (uop = take_due(pipeline));) {
        if (uop->state == UOP_REFUSED) {
            await_sources(uop);
            continue;
        }
        if (uop->operation->interval == 0)
            release(uop->context, RESOURCE_ISSUE_QUEUE);
        finish_uop(uop);
        wake_at(pipeline, pipeline->now + 1);
    }
}
