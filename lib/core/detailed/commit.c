/* Commit: operations leave in order, and are charged as ledger.h says. */
#include "lib/core/detailed/datapath.h"

/* From dispatch to retirement, for an operation that takes one cycle. */
enum { QUICKEST_PASSAGE = 3 };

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
    const uint64_t due =
        earlier_of(later_of(flight->dispatched + QUICKEST_PASSAGE, stalled_from), now);
    ledger_charge(ledger, entry, STALL_BUSY, was_full);
    ledger_charge(ledger, entry, flight->late, due - stalled_from);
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
    if (pipeline->picture)
        picture_add(pipeline->picture, flight, true);
    charge_cycles(context, flight);
    tally(ledger, flight, step);
    if (flags & OPERATION_STORE) {
        queued_store_of(context, context->stores_retired++)->step = *step;
        step->work->holds++;
    }
    release_window(context, flags);
    context->head++;
    if (flags & OPERATION_ENDS_BLOCK)
        ledger_end_block(ledger);
    if (!right)
        context_flush(context, context->head, pipeline->now + 1 + pipeline->spec.redirect,
                      FLUSH_CHECKER);
}

void commit_stage(struct pipeline *pipeline)
{
    uint32_t slots = pipeline->spec.retire_width;
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        struct context *context = context_in_turn(pipeline, place);
        for (; slots != 0 && context->head != context->dispatched; slots--) {
            const struct flight *flight = flight_of(context, context->head);
            if (flight->state != FLIGHT_DONE)
                break;
            /* Results are bypassed, so a slow register file delays only what leaves the core. */
            const uint64_t due = flight->done + 1 + pipeline->settings.register_latency;
            if (due > pipeline->now) {
                wake_at(pipeline, due);
                break;
            }
            retire(context, flight);
        }
        if (context->stores_freed != context->stores_retired)
            store_stage(context);
    }
    if (slots != pipeline->spec.retire_width) {
        pipeline->fruitless = 0;
        wake_at(pipeline, pipeline->now + 1);
    }
}
