/* Operations that wait for a latency that is not yet known. */
#include "lib/core/fast/issue.h"

uint64_t fast_book_interval(struct fast_core *core, const struct fast_op *op, uint64_t cycle)
{
    const struct calendar *calendar = &core->calendar;
    const uint64_t unit = op->uses - calendar_use(RESOURCE_ISSUE);
    if (calendar_overbooked(calendar_with(calendar, cycle, op->uses)))
        cycle = calendar_find_past(calendar, cycle, op->uses, &core->booked_up[op->unit]);
    for (uint32_t free = 0; free < op->interval;) {
        if (calendar_overbooked(calendar_with(calendar, cycle + free, free ? unit : op->uses))) {
            cycle += free + 1;
            free = 0;
        } else {
            free++;
        }
    }
    for (uint32_t i = 0; i < op->interval; i++)
        calendar_book(calendar, cycle + i, i ? unit : op->uses);
    return cycle;
}

/* Returns the value, with a time in place of a producer that has become known. */
static inline uint64_t gather(const struct fast_core *core, struct deferral *deferral,
                              uint64_t value)
{
    const uint64_t producer = value - UNKNOWN;
    const uint64_t time = value < UNKNOWN ? value : done_of(core, producer);
    if (time < UNKNOWN) {
        deferral->ready = later_of(deferral->ready, time);
        return time;
    }
    /* Only an instruction with more sources than any real one could lose a producer here. */
    const uint32_t count = deferral->producer_count;
    if (count < MOST_PRODUCERS && (count == 0 || deferral->producers[count - 1] != producer))
        deferral->producers[deferral->producer_count++] = producer;
    return value;
}

static inline void gather_register(struct fast_core *core, struct deferral *deferral,
                                   unsigned number)
{
    core->registers[number] = gather(core, deferral, core->registers[number]);
}

/* Puts an operation on the list of a producer that is still unknown, if it has one. */
static inline bool keeps_waiting(struct fast_core *core, uint64_t number)
{
    struct deferral *deferral = &core->deferrals[number & core->mask];
    while (deferral->producer_count != 0) {
        const uint64_t producer = deferral->producers[deferral->producer_count - 1] & core->mask;
        if (core->slots[producer].done >= UNKNOWN) {
            deferral->next_waiter = core->deferrals[producer].first_waiter;
            core->deferrals[producer].first_waiter = number;
            return true;
        }
        deferral->producer_count--;
        deferral->ready = later_of(deferral->ready, core->slots[producer].done);
    }
    return false;
}

uint64_t fast_defer(struct fast_core *core, uint64_t earliest, uint64_t data)
{
    const struct fast_op *op = slot_of(core, core->tail)->op;
    struct deferral *deferral = &core->deferrals[core->tail & core->mask];
    deferral->ready = earliest;
    deferral->producer_count = 0;
    gather(core, deferral, data);
    for (unsigned i = 0; i < OP_SOURCES && op->sources[i] != REGISTER_READY; i++)
        gather_register(core, deferral, op->sources[i]);
    for (unsigned i = 0; op->more && i < op->more->source_count; i++)
        gather_register(core, deferral, op->more->numbers[i]);
    if (!keeps_waiting(core, core->tail))
        return deferral->ready;
    core->issue_queue.deferred++;
    return UNKNOWN;
}

static inline void become_known(struct fast_core *core, uint64_t number, uint64_t done)
{
    struct deferral *deferral = &core->deferrals[number & core->mask];
    uint64_t waiter = deferral->first_waiter;
    deferral->first_waiter = 0;
    slot_of(core, number)->done = done;
    while (waiter != 0) {
        const uint64_t index = waiter & core->mask;
        core->woken[index / 64] |= UINT64_C(1) << index % 64;
        core->first_woken = earlier_of(core->first_woken, waiter);
        core->woken_count++;
        waiter = core->deferrals[index].next_waiter;
    }
}

void fast_wake(struct fast_core *core)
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
        if (keeps_waiting(core, number))
            continue;
        const struct fast_op *op = slot_of(core, number)->op;
        core->issue_queue.deferred--;
        const uint64_t done =
            issue(core, number, op, op->flags, core->deferrals[number & core->mask].ready);
        if (done < UNKNOWN)
            become_known(core, number, done);
    }
    core->first_woken = UINT64_MAX;
}

void fast_complete(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct fast_core *core =
        (struct fast_core *)((char *)client - offsetof(struct fast_core, client));
    const uint64_t number = tag >> TAG_BITS;
    core->processor.answered = true;
    switch (tag & ((1 << TAG_BITS) - 1)) {
    case TAG_LOAD:
        become_known(core, number, load_answered(core, number, answer));
        break;
    case TAG_STORE:
        core->stores_unanswered--;
        store_answered(core, store_of(core, number), answer);
        break;
    default:
        fetch_answered(core, core->cursor.op, answer);
    }
}
