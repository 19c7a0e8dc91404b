/* Commit: operations leave in order, and are charged as accounting.h says. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

/* From dispatch to retirement, for an operation that takes one cycle. */
enum { MIN_DISPATCH_TO_RETIRE = 3 };

static void charge_cycles(struct context *context, const struct uop *uop)
{
    struct accounting *accounting = context->setup.accounting;
    const uint64_t now = context->pipeline->now;
    if (now == context->retire_cycle) {
        context->retired_in_cycle++;
        return;
    }
    const unsigned entry = uop->operation->entry_index;
    const bool was_full = context->retired_in_cycle == context->pipeline->spec.retire_width;
    const uint64_t stalled_from = context->retire_cycle + was_full;
    const uint64_t due = min(max(uop->dispatched + MIN_DISPATCH_TO_RETIRE, stalled_from), now);
    accounting_charge(accounting, entry, STALL_BUSY, was_full);
    accounting_charge(accounting, entry, uop->dispatch_stall, due - stalled_from);
    accounting_charge(accounting, entry, uop->stall, now - due);
    context->retire_cycle = now;
    context->retired_in_cycle = 1;
}

static void tally(struct accounting *accounting, const struct uop *uop,
                  const struct oracle_step *step)
{
    const unsigned flags = uop->operation->flags, entry = uop->operation->entry_index;
    uint64_t *totals = accounting->totals.of;
    totals[TALLY_BRANCHES] += (flags & OPERATION_PREDICTED) != 0;
    totals[TALLY_LOADS] += (flags & OPERATION_LOAD) != 0;
    totals[TALLY_STORES] += (flags & OPERATION_STORE) != 0;
    totals[TALLY_FORWARDED] += uop->forwarded;
    totals[TALLY_BTB_MISSES] += (step->events & STEP_MISSED_BTB) != 0;
    if (step->events & STEP_MISPREDICTED && flags & OPERATION_BRANCH)
        accounting_charge(accounting, entry, TALLY_MISPREDICTIONS, 1);
    if (!accounting->records_misses)
        return;
    accounting_miss(accounting, step->held,
                    (struct tp_miss){step->position, (uint8_t)entry, TP_FETCH, 0},
                    step->fetch_outcome);
    note_access(accounting, step, step->outcome);
}

static void retire(struct context *context, const struct uop *uop)
{
    struct accounting *accounting = context->setup.accounting;
    const struct pipeline *pipeline = context->pipeline;
    const struct oracle_step *step = step_of(context, uop->number);
    const unsigned flags = uop->operation->flags;
    if (pipeline->hooks)
        pipeline->hooks->retire(pipeline->hooks, uop);
    if (flags & OPERATION_COUNTED) {
        if (accounting_ends_warmup(accounting))
            context->counts = (struct context_counts){0};
        accounting_instruction(accounting);
    }
    const bool right = !uop->has_values || checker_commit(uop);
    if (pipeline->pipeview)
        pipeview_add(pipeline->pipeview, uop, true);
    charge_cycles(context, uop);
    tally(accounting, uop, step);
    if (flags & OPERATION_STORE) {
        struct store_queue_entry *store = queued_store_of(context, context->stores_retired++);
        store->step = *step;
        store->retired = pipeline->now;
        step->held->holds++;
    }
    release_rob_resources(context, uop->operation);
    context->head++;
    if (flags & OPERATION_ENDS_BLOCK)
        accounting_end_block(accounting);
    if (!right)
        context_flush(context, context->head, pipeline->now + 1 + pipeline->spec.redirect,
                      FLUSH_CHECKER);
}

/* When the oldest operation may retire, or CYCLE_NEVER if it has not finished. */
static inline uint64_t head_due(const struct pipeline *pipeline, const struct context *context)
{
    const struct uop *uop = uop_of(context, context->head);
    const bool finished = (context->head != context->dispatched) & (uop->state == UOP_DONE);
    /* Results are bypassed, so a slow register file delays only what leaves the core. */
    return (uop->done + 1 + pipeline->spec.register_latency) | never_unless(finished);
}

/*
 * Lists the contexts that have something to commit. It avoids branches, which the host would
 * mispredict.
 */
static uint32_t list_committers(struct pipeline *pipeline, struct context **list)
{
    uint32_t count = 0;
    uint64_t soonest = CYCLE_NEVER;
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        struct context *context = list[count] = context_in_turn(pipeline, place);
        const uint64_t due = head_due(pipeline, context);
        count += (due <= pipeline->now) | (context->stores_freed != context->stores_retired);
        soonest = min(soonest, due);
    }
    wake_at(pipeline, max(soonest, pipeline->now + 1));
    return count;
}

void commit_stage(struct pipeline *pipeline)
{
    struct context *list[MAX_CONTEXTS];
    list[0] = pipeline->contexts;
    const uint32_t count = pipeline->context_count == 1 ? 1 : list_committers(pipeline, list);
    uint32_t slots = pipeline->spec.retire_width;
    for (uint32_t i = 0; i < count; i++) {
        struct context *context = list[i];
        for (; slots != 0; slots--) {
            const uint64_t due = head_due(pipeline, context);
            if (due > pipeline->now) {
                wake_at(pipeline, due);
                break;
            }
            retire(context, uop_of(context, context->head));
        }
        if (context->stores_freed != context->stores_retired)
            store_stage(context, true);
    }
    if (slots != pipeline->spec.retire_width) {
        pipeline->cycles_since_retirement = 0;
        wake_at(pipeline, pipeline->now + 1);
    }
}
