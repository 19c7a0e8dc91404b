/* Gives an operation its issue and completion times, and deals with memory's answers. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/core/fast/state.h"

/*
 * Issues an unpipelined operation in the first cycle with a free unit, and returns that cycle.
 * Older operations may have booked the unit for part of its interval. They cannot be moved, so it
 * takes as many later cycles instead, which keeps the unit's throughput right.
 */
uint64_t fast_book_interval(struct fast_core *core, const struct fast_op *op, uint64_t cycle);

static inline struct memory_answer request_memory(struct fast_core *core, const struct fast_op *op,
                                                  const struct access_site *site, uint64_t cycle,
                                                  uint64_t number, enum request_tag tag)
{
    struct memory_request *request = &core->request;
    request->address = site->address;
    request->pc = op->pc;
    request->cycle = cycle;
    request->tag = number << TAG_BITS | tag;
    request->size = site->size;
    request->kind = tag == TAG_FETCH ? MEMORY_FETCH : op->access.kind;
    request->recorded = site->recorded;
    request->last_miss = site->last_miss;
    return core->memory->request(core->memory, request);
}

/*
 * The fast path for a first-level hit, which needs no request. On a hit it sets `cycle` to that of
 * the answer; otherwise the caller uses request_memory.
 */
static inline __attribute__((always_inline)) bool hits_data(const struct fast_core *core,
                                                            enum tp_access_kind kind,
                                                            uint64_t address, uint16_t size,
                                                            uint64_t *cycle)
{
    return core_port_take_hit(core->data_port, kind, address + core->space_offset, size, cycle);
}

static inline void note_outcome(const struct fast_core *core, const struct access_site *site,
                                const struct fast_op *op, uint8_t access, uint16_t outcome)
{
    if (outcome != 0)
        accounting_miss(&core->processor.accounting, site->held,
                        (struct tp_miss){site->position, op->entry_index, access, 0}, outcome);
}

static inline void note_contention(struct fast_core *core, uint64_t address,
                                   struct memory_answer answer)
{
    if (!(answer.waited_for & TP_FROM_MEMORY) || answer.outcome == 0 ||
        core->horizon == CYCLE_NEVER)
        return;
    const uint64_t line = address / RECENT_LINE_BYTES;
    struct recent_miss *recent = &core->recent_misses[line % RECENT_LINES];
    if (recent->line == line && answer.cycle < recent->cycle + CONTENDED_CYCLES)
        core->contended_until = answer.cycle + CONTENDED_CYCLES;
    *recent = (struct recent_miss){line, answer.cycle};
}

static inline void fetch_answered(struct fast_core *core, const struct fast_op *op,
                                  struct memory_answer answer)
{
    core->front.waiting = false;
    core->front.earliest_fetch = max(core->front.earliest_fetch, answer.cycle);
    if (answer.waited_for != 0)
        set_dispatch_stall(core, STALL_FETCH);
    note_outcome(core, &core->front.site, op, TP_FETCH, answer.outcome);
}

static inline void store_answered(struct fast_core *core, struct fast_store *store,
                                  struct memory_answer answer)
{
    store->written = answer.cycle;
    core->last_written = max(core->last_written, answer.cycle);
    note_outcome(core, &store->site, store->op, store->op->access_index, answer.outcome);
    note_contention(core, store->site.address, answer);
    store->site.held->holds--;
}

/* Returns the load's completion cycle. */
static inline uint64_t load_answered(struct fast_core *core, uint64_t number,
                                     struct memory_answer answer)
{
    struct rob_entry *rob_entry = rob_entry_of(core, number);
    const struct fast_op *op = rob_entry->op;
    if (answer.waited_for != 0 && rob_entry->stall == STALL_L1)
        rob_entry->stall = (uint8_t)stall_of_load(answer.waited_for);
    const struct access_site *site = &core->loads[number & core->mask].site;
    note_outcome(core, site, op, op->access_index, answer.outcome);
    note_contention(core, site->address, answer);
    return answer.cycle + op->latency;
}

/* Puts an operation on the list of the producer that is `distance` before it. */
static inline void wait_for(struct fast_core *core, struct deferral *deferral, uint64_t number,
                            uint16_t distance)
{
    struct deferral *producer = &core->deferrals[(number - distance) & core->mask];
    deferral->next_waiter = producer->first_waiter;
    producer->first_waiter = distance;
}

/* Forwards to an issued load, or sends it to memory. Returns its completion cycle, or UNKNOWN. */
uint64_t fast_perform_load(struct fast_core *core, uint64_t number, const struct fast_op *op,
                           uint64_t cycle);

/* Returns the cycle in which it issues. */
static inline __attribute__((always_inline)) uint64_t
issue(struct fast_core *core, const struct fast_op *op, unsigned flags, uint64_t ready)
{
    const uint64_t cycle = __builtin_expect((flags & OP_UNPIPELINED) != 0, 0)
                               ? fast_book_interval(core, op, ready)
                               : reservation_book_past(&core->reservations, ready, op->uses,
                                                       &core->full_cycles[op->unit]);
    if (core->issue_queue.size != 0)
        issue_queue_note(&core->issue_queue, cycle);
    return cycle;
}
