/* Retires the fast core's operations in order, charges their cycles, and sends stores to memory. */
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/core/fast/issue.h"

/* The cycles from dispatch to retirement of an operation with a latency of one. */
enum { MIN_DISPATCH_TO_RETIRE = 3 };

static void tally_events(struct accounting *accounting, const struct rob_entry *rob_entry)
{
    const unsigned entry = rob_entry->op->entry_index;
    accounting_charge(accounting, entry, TALLY_MISPREDICTIONS,
                      (rob_entry->events & ROB_MISPREDICTED) != 0);
    accounting_charge(accounting, entry, TALLY_BTB_MISSES,
                      (rob_entry->events & ROB_MISSED_BTB) != 0);
    accounting_charge(accounting, entry, TALLY_FORWARDED, (rob_entry->events & ROB_FORWARDED) != 0);
}

static inline uint16_t count_of(uint64_t counts, enum op_count field)
{
    return (uint16_t)(counts >> field);
}

/*
 * Retires operations until one has no completion time yet. With `one_by_one` each is charged
 * separately. Without it, the fast path only adds up totals.
 */
static inline __attribute__((always_inline)) void retire_known(struct fast_core *core,
                                                               bool one_by_one)
{
    struct accounting *accounting = &core->processor.accounting;
    uint64_t *totals = accounting->totals.of;
    struct rob_entry *rob_entries = core->rob_entries;
    const uint64_t tail = core->tail, mask = core->mask, width = core->spec.retire_width;
    const uint64_t rob = core->spec.rob, lag = 1 + core->spec.register_latency;
    uint64_t head = core->head, cycle = core->retire_cycle, count = core->retired_in_cycle;
    uint64_t counts = 0, busy_cycles = 0;
    for (; head != tail && rob_entries[head & mask].done < UNKNOWN; head++) {
        struct rob_entry *rob_entry = &rob_entries[head & mask];
        const struct fast_op *op = rob_entry->op;
        const uint64_t busy = count == width;
        cycle += busy;
        count = busy ? 0 : count;
        if (one_by_one) {
            if (count_of(op->counts, COUNT_INSTRUCTIONS))
                accounting_instruction(accounting);
            accounting_charge(accounting, op->entry_index, STALL_BUSY, busy);
            totals[TALLY_LOADS] += count_of(op->counts, COUNT_LOADS);
            totals[TALLY_BRANCHES] += count_of(op->counts, COUNT_BRANCHES);
            totals[TALLY_STORES] += (op->flags & OP_STORE) != 0;
        } else {
            busy_cycles += busy;
            counts += op->counts;
        }
        const uint64_t retire = rob_entry->done + lag;
        if (retire > cycle) {
            const uint64_t arrival =
                min(max(rob_entry->dispatch + MIN_DISPATCH_TO_RETIRE, cycle), retire);
            if (one_by_one) {
                accounting_charge(accounting, op->entry_index, rob_entry->dispatch_stall,
                                  arrival - cycle);
                accounting_charge(accounting, op->entry_index, rob_entry->stall, retire - arrival);
            } else {
                totals[rob_entry->dispatch_stall] += arrival - cycle;
                totals[rob_entry->stall] += retire - arrival;
            }
            cycle = retire;
            count = 0;
        }
        count++;
        rob_entries[(head + rob) & mask].freed = cycle;
        if (__builtin_expect(rob_entry->events != 0, 0))
            tally_events(accounting, rob_entry);
        rob_entry->dispatch_stall = STALL_FRONTEND;
        rob_entry->events = 0;
        if (one_by_one && op->flags & OP_ENDS_BLOCK)
            accounting_end_block(accounting);
    }
    core->head = head;
    core->retire_cycle = cycle;
    core->retired_in_cycle = (uint32_t)count;
    for (struct fast_store *store; core->stores_retired != core->stores_dispatched &&
                                   (store = store_of(core, core->stores_retired))->number < head;) {
        store->retire = retirement_of(core, store->number);
        core->stores_retired++;
        totals[TALLY_STORES] += !one_by_one;
    }
    totals[STALL_BUSY] += busy_cycles;
    totals[TALLY_LOADS] += count_of(counts, COUNT_LOADS);
    totals[TALLY_BRANCHES] += count_of(counts, COUNT_BRANCHES);
    accounting_retire_many(accounting, count_of(counts, COUNT_INSTRUCTIONS),
                           count_of(counts, COUNT_BLOCKS));
}

/* When the next retired store is sent. */
static inline uint64_t sending_cycle(const struct fast_core *core, bool in_order)
{
    return max(store_of(core, core->stores_sent)->retire, in_order ? core->last_written : 0);
}

static inline __attribute__((always_inline)) void send_stores(struct fast_core *core, bool needed)
{
    const bool in_order = core->spec.consistency != CONSISTENCY_RELEASE;
    core->held_store = 0;
    while (core->stores_sent != core->stores_retired && !(in_order && core->stores_unanswered)) {
        const uint64_t number = core->stores_sent;
        struct fast_store *store = store_of(core, number);
        uint64_t cycle = sending_cycle(core, in_order);
        if (cycle >= core->horizon) {
            core->held_store = cycle;
            return;
        }
        /*
         * Recorded memory answers at once, but a younger load may yet start this miss sooner. So
         * the store waits for earlier loads that are held and, when stores go one at a time, until
         * dispatch has passed it.
         */
        if (store->site.recorded != 0 && !needed &&
            (cycle > first_held_cycle(core) || (in_order && cycle > core->front.dispatch)))
            return;
        needed = false;
        core->stores_sent++;
        if (store->op->access.kind == TP_ACCESS_STORE &&
            hits_data(core, TP_ACCESS_STORE, store->site.address, store->site.size, &cycle)) {
            store_answered(core, store, (struct memory_answer){.cycle = cycle});
            continue;
        }
        const struct memory_answer answer =
            request_memory(core, store->op, &store->site, cycle, number, TAG_STORE);
        if (answer.status == MEMORY_KNOWN)
            store_answered(core, store, answer);
        else
            core->stores_unanswered++;
    }
}

WITH_FAST_SHIFTS bool fast_retire(struct fast_core *core)
{
    const uint64_t before = core->head + core->stores_sent;
    if (accounting_needs_each(&core->processor.accounting, core->tail - core->head))
        retire_known(core, true);
    else
        retire_known(core, false);
    send_stores(core, false);
    return core->head + core->stores_sent != before;
}

bool fast_make_earliest_access(struct fast_core *core)
{
    const bool in_order = core->spec.consistency != CONSISTENCY_RELEASE;
    const uint64_t load = first_held_cycle(core), before = core->stores_sent;
    if (load < (before != core->stores_retired ? sending_cycle(core, in_order) : CYCLE_NEVER)) {
        fast_release_earliest_loads(core);
        fast_retire(core);
        return true;
    }
    send_stores(core, true);
    return core->stores_sent != before;
}
