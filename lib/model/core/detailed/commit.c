/* Commit: operations leave in order, and are charged as ledger.h says. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

/* From dispatch to retirement, for an operation that takes one cycle. */
enum { MIN_DISPATCH_TO_RETIRE = 3 };

static void charge_cycles(struct context *context, const struct flight *flight)
{
    struct ledger *ledger = context->setup.ledger;
    const uint64_t now = context->pipeline->now;
    if (now == context->retire_cycle) {
        context->retired_in_cycle++;
        return;
    }
    const unsigned entry = flight->operation->entry_index;
    const bool was_full = context->retired_in_cycle == context->pipeline->spec.retire_width;
    const uint64_t stalled_from = context->retire_cycle + was_full;
    const uint64_t due = min(max(flight->dispatched + MIN_DISPATCH_TO_RETIRE, stalled_from), now);
    ledger_charge(ledger, entry, STALL_BUSY, was_full);
    ledger_charge(ledger, entry, flight->dispatch_stall, due - stalled_from);
    ledger_charge(ledger, entry, flight->stall, now - due);
    context->retire_cycle = now;
    context->retired_in_cycle = 1;
}

static void tally(struct ledger *ledger, const struct flight *flight,
                  const struct oracle_step *step)
{
    const unsigned flags = flight->operation->flags, entry = flight->operation->entry_index;
    uint64_t *totals = ledger->totals.of;
    totals[TALLY_BRANCHES] += (flags & OPERATION_PREDICTED) != 0;
    totals[TALLY_LOADS] += (flags & OPERATION_LOAD) != 0;
    totals[TALLY_STORES] += (flags & OPERATION_STORE) != 0;
    totals[TALLY_FORWARDED] += flight->forwarded;
    totals[TALLY_BTB_MISSES] += (step->events & STEP_MISSED_BTB) != 0;
    if (step->events & STEP_MISPREDICTED && flags & OPERATION_BRANCH)
        ledger_charge(ledger, entry, TALLY_MISPREDICTIONS, 1);
    if (!ledger->records_misses)
        return;
    ledger_miss(ledger, step->work, (struct tp_miss){step->position, (uint8_t)entry, TP_FETCH, 0},
                step->fetch_outcome);
    note_access(ledger, step, step->outcome);
}

static void retire(struct context *context, const struct flight *flight)
{
    struct ledger *ledger = context->setup.ledger;
    const struct pipeline *pipeline = context->pipeline;
    const struct oracle_step *step = step_of(context, flight->number);
    const unsigned flags = flight->operation->flags;
    if (pipeline->steering)
        pipeline->steering->retire(pipeline->steering, flight);
    if (flags & OPERATION_COUNTED) {
        if (ledger_ends_warmup(ledger))
            context->counts = (struct context_counts){0};
        ledger_instruction(ledger);
    }
    const bool right = !flight->has_values || checker_commit(flight);
    if (pipeline->pipeview)
        pipeview_add(pipeline->pipeview, flight, true);
    charge_cycles(context, flight);
    tally(ledger, flight, step);
    if (flags & OPERATION_STORE) {
        queued_store_of(context, context->stores_retired++)->step = *step;
        step->work->holds++;
    }
    release_rob_resources(context, flight->operation);
    context->head++;
    if (flags & OPERATION_ENDS_BLOCK)
        ledger_end_block(ledger);
    if (!right)
        context_flush(context, context->head, pipeline->now + 1 + pipeline->spec.redirect,
                      FLUSH_CHECKER);
}

/* When the oldest operation may retire, or CYCLE_NEVER if it has not finished. */
static inline uint64_t head_due(const struct pipeline *pipeline, const struct context *context)
{
    const struct flight *flight = flight_of(context, context->head);
    const bool finished = (context->head != context->dispatched) & (flight->state == FLIGHT_DONE);
    /* Results are bypassed, so a slow register file delays only what leaves the core. */
    return (flight->done + 1 + pipeline->settings.register_latency) | never_unless(finished);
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
    struct context *list[MOST_CONTEXTS];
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
            retire(context, flight_of(context, context->head));
        }
        if (context->stores_freed != context->stores_retired)
            store_stage(context);
    }
    if (slots != pipeline->spec.retire_width) {
        pipeline->cycles_since_retirement = 0;
        wake_at(pipeline, pipeline->now + 1);
    }
}
