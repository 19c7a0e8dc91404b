#include "lib/core/fast/issue.h"

/* The least number of cycles from dispatch to retirement for an operation that takes one. */
enum { SHORTEST_PASSAGE = 3 };

static void tally_events(struct ledger *ledger, const struct slot *slot)
{
    const unsigned entry = slot->op->entry_index;
    ledger_charge(ledger, entry, TALLY_MISPREDICTIONS, (slot->events & SLOT_MISPREDICTED) != 0);
    ledger_charge(ledger, entry, TALLY_BTB_MISSES, (slot->events & SLOT_MISSED_BTB) != 0);
    ledger_charge(ledger, entry, TALLY_FORWARDED, (slot->events & SLOT_FORWARDED) != 0);
}

/* With `annotate` constant, a run that writes no stream has no branch on any charge. */
static inline __attribute__((always_inline)) void charge(struct ledger *ledger, bool annotate,
                                                         const struct fast_op *op,
                                                         enum core_metric metric, uint64_t amount)
{
    if (annotate)
        ledger_charge(ledger, op->entry_index, metric, amount);
    else
        ledger->totals.of[metric] += amount;
}

static inline __attribute__((always_inline)) void retire_known(struct fast_core *core,
                                                               bool annotate)
{
    struct ledger *ledger = &core->processor.ledger;
    struct slot *slots = core->slots;
    const uint64_t tail = core->tail, mask = core->mask, width = core->spec.retire_width;
    uint64_t head = core->head, cycle = core->retire_cycle, count = core->retired_in_cycle;
    for (; head != tail && slots[head & mask].done < UNKNOWN; head++) {
        struct slot *slot = &slots[head & mask];
        const struct fast_op *op = slot->op;
        const uint64_t busy = count == width, start = cycle + busy;
        const uint64_t retire = later_of(slot->done + 1, start);
        const uint64_t arrival =
            earlier_of(later_of(slot->dispatch + SHORTEST_PASSAGE, start), retire);
        count = (count & -(uint64_t)(retire == cycle)) + 1;
        slot->retire = cycle = retire;

        if (op->is_instruction)
            ledger_instruction(ledger);
        charge(ledger, annotate, op, STALL_BUSY, busy);
        charge(ledger, annotate, op, slot->late, arrival - start);
        charge(ledger, annotate, op, slot->stall, retire - arrival);
        ledger->totals.of[op->tally] += op->count;
        if (slot->events != 0)
            tally_events(ledger, slot);
        /* Written for every operation, since the host could not predict which are stores. */
        store_of(core, core->stores_retired)->retire = retire;
        core->stores_retired += (op->flags & OP_STORE) != 0;
        if (annotate) {
            if (op->flags & OP_ENDS_BLOCK)
                ledger_end_block(ledger);
        } else {
            ledger_end_blocks(ledger, (op->flags & OP_ENDS_BLOCK) != 0);
        }
    }
    core->head = head;
    core->retire_cycle = cycle;
    core->retired_in_cycle = (uint32_t)count;
}

static void send_stores(struct fast_core *core)
{
    const bool in_order = core->spec.consistency != CONSISTENCY_RELEASE;
    while (core->stores_sent != core->stores_retired && !(in_order && core->stores_unanswered)) {
        const uint64_t number = core->stores_sent++;
        struct store *store = store_of(core, number);
        const uint64_t cycle = later_of(store->retire, in_order ? core->last_written : 0);
        const struct memory_answer answer =
            ask_memory(core, store->op, &store->site, cycle, number, TAG_STORE);
        if (answer.status == MEMORY_KNOWN)
            store_answered(core, store, answer);
        else
            core->stores_unanswered++;
    }
}

bool fast_retire(struct fast_core *core)
{
    const uint64_t before = core->head + core->stores_sent;
    if (core->processor.ledger.costs)
        retire_known(core, true);
    else
        retire_known(core, false);
    send_stores(core);
    return core->head + core->stores_sent != before;
}
