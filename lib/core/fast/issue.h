/* Gives an operation its issue and completion times, and deals with memory's answers. */
#pragma once

#include "lib/core/fast/state.h"

/* For an operation that is not pipelined. */
uint64_t fast_book_interval(struct fast_core *core, const struct fast_op *op, uint64_t cycle);

static inline struct memory_answer ask_memory(struct fast_core *core, const struct fast_op *op,
                                              const struct site *site, uint64_t cycle,
                                              uint64_t number, enum request_tag tag)
{
    struct memory_request *request = &core->request;
    request->address = site->address;
    request->pc = op->entry->pc;
    request->cycle = cycle;
    request->tag = number << TAG_BITS | tag;
    request->size = tag == TAG_FETCH ? 1 : op->access.size;
    request->kind = tag == TAG_FETCH ? MEMORY_FETCH : op->access.kind;
    request->recorded = site->recorded;
    return core->memory->request(core->memory, request);
}

static inline void note_outcome(const struct fast_core *core, const struct site *site,
                                const struct fast_op *op, uint8_t access, uint16_t outcome)
{
    if (outcome != 0)
        ledger_miss(&core->processor.ledger, site->work,
                    (struct tp_miss){site->position, op->entry_index, access, 0}, outcome);
}

static inline void fetch_answered(struct fast_core *core, const struct fast_op *op,
                                  struct memory_answer answer)
{
    core->front.waiting = false;
    core->front.floor = later_of(core->front.floor, answer.cycle);
    if (answer.waited_for != 0 && core->front.late != STALL_SYNC)
        core->front.late = STALL_FETCH;
    note_outcome(core, &core->front.site, op, TP_FETCH, answer.outcome);
}

static inline void store_answered(struct fast_core *core, struct store *store,
                                  struct memory_answer answer)
{
    store->written = answer.cycle;
    core->last_written = later_of(core->last_written, answer.cycle);
    note_outcome(core, &store->site, store->op, store->op->access_index, answer.outcome);
    store->site.work->holds--;
}

/* Returns the load's C. */
static inline uint64_t load_answered(struct fast_core *core, uint64_t number,
                                     struct memory_answer answer)
{
    struct slot *slot = slot_of(core, number);
    const struct fast_op *op = slot->op;
    if (answer.waited_for != 0 && slot->stall == STALL_L1)
        slot->stall = (uint8_t)stall_of_load(answer.waited_for);
    note_outcome(core, &core->loads[number & core->mask].site, op, op->access_index,
                 answer.outcome);
    return answer.cycle + op->latency;
}

static inline uint64_t perform_load(struct fast_core *core, uint64_t number,
                                    const struct fast_op *op, uint64_t cycle)
{
    const struct load *load = &core->loads[number & core->mask];
    if (load->store != 0 && store_of(core, load->store)->written > cycle) {
        slot_of(core, number)->events |= SLOT_FORWARDED;
        return cycle + op->latency;
    }
    const struct memory_answer answer = ask_memory(core, op, &load->site, cycle, number, TAG_LOAD);
    return answer.status == MEMORY_KNOWN ? load_answered(core, number, answer) : UNKNOWN;
}

/* Returns its C, or UNKNOWN. */
static inline __attribute__((always_inline)) uint64_t issue(struct fast_core *core, uint64_t number,
                                                            const struct fast_op *op,
                                                            unsigned flags, uint64_t ready)
{
    const uint64_t cycle =
        __builtin_expect(op->interval > 1, 0)
            ? fast_book_interval(core, op, ready)
            : calendar_book_past(&core->calendar, ready, op->uses, &core->booked_up[op->unit]);
    if (core->issue_queue.size != 0)
        issue_queue_note(&core->issue_queue, cycle);
    return flags & OP_LOAD ? perform_load(core, number, op, cycle) : cycle + op->latency;
}
