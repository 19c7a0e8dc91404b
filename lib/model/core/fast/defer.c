/*
 * Deferred operations. An operation whose source comes from an unanswered load cannot be given its
 * times at dispatch. It waits on the list of one unknown producer at a time, and is issued when the
 * last of them is known.
 */
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/core/fast/issue.h"
#include "lib/model/core/fast/store_queue.h"
#include "lib/model/core/recorded_memory.h"

uint64_t fast_book_interval(struct fast_core *core, const struct fast_op *op, uint64_t cycle)
{
    const struct reservation_table *reservations = &core->reservations;
    const uint64_t unit = op->uses - reservation_use(RESOURCE_ISSUE);
    const uint64_t start =
        reservation_book_past(reservations, cycle, op->uses, &core->full_cycles[op->unit]);
    uint64_t last = start, missed = 0;
    for (uint32_t i = 1; i < op->interval; i++) {
        last = reservation_book(reservations, last + 1, unit);
        if (missed == 0 && last != start + i)
            missed = op->interval - i;
    }
    core->delays_missed += missed;
    return start;
}

static void send_prefetch(struct fast_core *core, const struct fast_load *load,
                          const struct fast_op *op, uint64_t cycle)
{
    const struct memory_answer answer =
        request_memory(core, op, &load->site, cycle, load->prefetch, TAG_PREFETCH);
    note_outcome(core, &load->site, op, op->access_index, answer.outcome);
    if (answer.status == MEMORY_KNOWN)
        core->prefetches[load->prefetch & core->mask] = answer.cycle;
}

static void hold_load(struct fast_core *core, uint64_t number, uint64_t cycle)
{
    struct held_load *at = &core->held_loads[core->held_load_count++];
    for (; at != core->held_loads && at[-1].cycle <= cycle; at--)
        *at = at[-1];
    *at = (struct held_load){cycle, number};
}

uint64_t fast_perform_load(struct fast_core *core, uint64_t number, const struct fast_op *op,
                           uint64_t cycle)
{
    const struct fast_load *load = &core->loads[number & core->mask];
    if (cycle >= core->horizon) {
        hold_load(core, number, cycle);
        return UNKNOWN;
    }
    if (op->flags & OP_PREFETCH) {
        send_prefetch(core, load, op, cycle);
        return cycle + op->latency;
    }
    if (load->store != 0 && store_of(core, load->store)->written > cycle) {
        rob_entry_of(core, number)->events |= ROB_FORWARDED;
        return cycle + op->latency;
    }
    if (core->memory->uses_recorded) {
        const uint64_t arrival =
            recorded_memory_arrival(core->memory, load->site.address, load->site.recorded);
        if (arrival <= cycle)
            return cycle + op->latency;
        /* The answer would be final, but an access that is earlier in time may start the fill. */
        if (arrival == CYCLE_NEVER && cycle > core->settled) {
            hold_load(core, number, cycle);
            return UNKNOWN;
        }
    }
    const struct memory_answer answer =
        request_memory(core, op, &load->site, cycle, number, TAG_LOAD);
    return answer.status == MEMORY_KNOWN ? load_answered(core, number, answer) : UNKNOWN;
}

/* The result of scanning the sources of the operation that is being dispatched. */
struct source_scan {
    uint64_t ready;
    uint16_t *producers;
    uint32_t count;
};

/* Adds one source to the scan. Returns its time if that is known by now, and otherwise `value`. */
static inline uint64_t gather(const struct fast_core *core, struct source_scan *found,
                              uint64_t value)
{
    const uint64_t producer = value - UNKNOWN;
    const uint64_t time = value < UNKNOWN ? value : done_of(core, producer);
    if (time < UNKNOWN) {
        found->ready = max(found->ready, time);
        return time;
    }
    /* Only an instruction with more sources than any real one could lose a producer here. */
    const uint16_t distance = (uint16_t)(core->tail - producer);
    if (found->count == 0 ||
        (found->count < MAX_PRODUCERS && found->producers[found->count - 1] != distance))
        found->producers[found->count++] = distance;
    return value;
}

static inline void gather_register(struct fast_core *core, struct source_scan *found,
                                   unsigned number)
{
    core->registers[number] = gather(core, found, core->registers[number]);
}

uint64_t fast_defer(struct fast_core *core, const struct fast_op *op, uint64_t earliest,
                    uint64_t data)
{
    struct deferral *deferral = &core->deferrals[core->tail & core->mask];
    struct source_scan found = {earliest, deferral->producers, 0};
    if (data >= UNKNOWN)
        found.producers[found.count++] = 0;
    gather(core, &found, data);
#pragma GCC unroll 4
    for (unsigned i = 0; i < OP_SOURCES; i++) {
        if (op->sources[i] == REGISTER_READY)
            break;
        gather_register(core, &found, op->sources[i]);
    }
    for (unsigned i = 0; op->more && i < op->more->source_count; i++)
        gather_register(core, &found, op->more->numbers[i]);
    if (found.count == 0)
        return found.ready;
    deferral->ready = found.ready;
    deferral->producer_count = found.count - 1;
    wait_for(core, deferral, core->tail, found.producers[found.count - 1]);
    core->issue_queue.deferred++;
    return UNKNOWN;
}

/* Puts an operation on the list of another producer that is still unknown, if it has one. */
static inline bool keeps_waiting(struct fast_core *core, struct deferral *deferral, uint64_t number)
{
    while (deferral->producer_count != 0) {
        const uint16_t distance = deferral->producers[--deferral->producer_count];
        const uint64_t done = distance != 0 ? rob_entry_of(core, number - distance)->done
                                            : fast_supply_time(core, number);
        if (done >= UNKNOWN) {
            deferral->producer_count += distance == 0; /* other suppliers may be unknown too */
            wait_for(core, deferral, number, (uint16_t)(number - (done - UNKNOWN)));
            return true;
        }
        deferral->ready = max(deferral->ready, done);
    }
    return false;
}

static inline void become_known(struct fast_core *core, uint64_t number, uint64_t done)
{
    const uint64_t mask = core->mask;
    struct deferral *deferrals = core->deferrals;
    uint16_t distance = deferrals[number & mask].first_waiter;
    deferrals[number & mask].first_waiter = 0;
    core->rob_entries[number & mask].done = done;
    while (distance != 0) {
        const uint64_t index = (number + distance) & mask;
        core->woken[index / 64] |= UINT64_C(1) << index % 64;
        core->woken_count++;
        deferrals[index].ready = max(deferrals[index].ready, done);
        distance = deferrals[index].next_waiter;
    }
}

WITH_FAST_SHIFTS void fast_wake(struct fast_core *core)
{
    for (uint64_t number = core->first_woken; core->woken_count != 0;) {
        uint64_t *word = &core->woken[(number & core->mask) / 64];
        const uint64_t ahead = *word >> number % 64;
        if (ahead == 0) {
            number += 64 - number % 64;
            continue;
        }
        number += (uint64_t)__builtin_ctzll(ahead);
        *word ^= UINT64_C(1) << number % 64;
        core->woken_count--;
        struct deferral *deferral = &core->deferrals[number & core->mask];
        if (keeps_waiting(core, deferral, number))
            continue;
        const struct fast_op *op = rob_entry_of(core, number)->op;
        core->issue_queue.deferred--;
        const uint64_t cycle = issue(core, op, op->flags, deferral->ready);
        const uint64_t done =
            op->flags & OP_LOAD ? fast_perform_load(core, number, op, cycle) : cycle + op->latency;
        if (done < UNKNOWN)
            become_known(core, number, done);
    }
    core->first_woken = UINT64_MAX;
}

static void load_done(struct fast_core *core, uint64_t number, uint64_t done)
{
    become_known(core, number, done);
    if (core->woken_count != 0)
        core->first_woken = min(core->first_woken, number);
}

void fast_release_loads(struct fast_core *core, uint64_t end)
{
    while (first_held_cycle(core) < end) {
        const struct held_load load = core->held_loads[--core->held_load_count];
        const uint64_t done =
            fast_perform_load(core, load.number, rob_entry_of(core, load.number)->op, load.cycle);
        if (done < UNKNOWN)
            load_done(core, load.number, done);
    }
}

void fast_release_earliest_loads(struct fast_core *core)
{
    core->settled = max(core->settled, first_held_cycle(core));
    fast_release_loads(core, core->settled + 1);
    if (core->woken_count != 0)
        fast_wake(core);
}

void fast_complete(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct fast_core *core =
        (struct fast_core *)((char *)client - offsetof(struct fast_core, client));
    const uint64_t number = tag >> TAG_BITS;
    core->processor.answered = true;
    switch (tag & ((1 << TAG_BITS) - 1)) {
    case TAG_LOAD:
        load_done(core, number, load_answered(core, number, answer));
        break;
    case TAG_STORE:
        core->stores_unanswered--;
        store_answered(core, store_of(core, number), answer);
        break;
    case TAG_PREFETCH:
        core->prefetches[number & core->mask] = answer.cycle;
        break;
    default:
        fetch_answered(core, core->cursor.op, answer);
    }
}
