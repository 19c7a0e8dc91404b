/*
 * Flushes: squashes one context's uops from any point on, and restores its rename maps and fetch.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

static void squash(struct context *context, struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const enum uop_state state = uop->state;
    if (context->pipeline->pipeview)
        pipeview_add(context->pipeline->pipeview, uop, false);
    uop->state = UOP_SQUASHED;
    context->counts.squashed++;
    if (state == UOP_FETCHED)
        return;
    if (state == UOP_REFUSED || state == UOP_EXECUTING)
        wheel_remove(context->pipeline, uop);
    if (state < UOP_ASKED || (state == UOP_EXECUTING && operation->interval == 0))
        release(context, RESOURCE_ISSUE_QUEUE);
    if (uop->has_values)
        registers_squash(uop);
    release_rob_resources(context, operation);
    if (operation->flags & OPERATION_STORE)
        unqueue_store(context, queued_store_of(context, --context->stores_dispatched));
    if (operation->flags & OPERATION_PREFETCH) {
        context->next_prefetch = uop->prefetch;
        context->prefetches[uop->prefetch] = (struct prefetch_entry){0};
    }
    if (operation->flags & OPERATION_PREDICTED && context->used[RESOURCE_BRANCHES] != 0)
        release(context, RESOURCE_BRANCHES);
}

static void drop_squashed_waiters(struct uop *producer)
{
    for (struct uop **link = &producer->waiters; *link;) {
        if ((*link)->state == UOP_SQUASHED)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

static void drop_squashed_ready(struct pipeline *pipeline)
{
    uint32_t kept = pipeline->ready_read;
    for (uint32_t i = kept; i < pipeline->ready_count; i++)
        if (pipeline->ready[i]->state != UOP_SQUASHED)
            pipeline->ready[kept++] = pipeline->ready[i];
    pipeline->ready_count = kept;
}

static void redirect(struct context *context, uint64_t cycle)
{
    struct fetch_state *front = &context->front;
    if (front->requested)
        front->line = UINT64_MAX;
    front->requested = false;
    front->serial++;
    front->earliest_fetch = cycle;
    front->dispatch_stall = STALL_BRANCH;
    if (front->mispredicted >= context->fetched)
        front->mispredicted = 0;
    if (!front->mispredicted || front->wrong_from > context->fetched)
        front->wrong_from = 0;
    if (front->wrong_from && context->datapath)
        wrong_path_recover(context);
    wake_at(context->pipeline, max(cycle, context->pipeline->now + 1));
}

void context_flush(struct context *context, uint64_t number, uint64_t cycle, enum flush_cause cause)
{
    context->counts.flushes[cause]++;
    while (context->fetched > number)
        squash(context, uop_of(context, --context->fetched));
    if (context->dispatched > number) {
        context->dispatched = number;
        context->fence = 0;
        for (uint64_t older = context->head; older != number; older++)
            drop_squashed_waiters(uop_of(context, older));
        drop_squashed_ready(context->pipeline);
        rename_recover(context);
        if (context->datapath)
            registers_recover(context);
    }
    note_waiting(context);
    redirect(context, cycle);
    if (context->pipeline->hooks)
        context->pipeline->hooks->flush(context->pipeline->hooks, context);
}
