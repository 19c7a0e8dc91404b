/*
 * Fetch and dispatch, the fast core's inner loop. Each operation's cycle is the maximum of the
 * cycles at which the things that it needs become free. A function here that returns false needs a
 * time that is not yet known. It is called again later, so all that it did before is safe to
 * repeat.
 */
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/core/fast/issue.h"
#include "lib/model/core/fast/store_queue.h"
#include "lib/model/core/recorded_memory.h"

#include <string.h>

enum { OUTS = TP_SPARC_R0 + 8, LOCALS = TP_SPARC_R0 + 16, INS = TP_SPARC_R0 + 24 };

/*
 * A load that is ready this soon after its dispatch starts its recorded miss at once. That may be
 * late by a cycle less than this, but holding it would defer its users, which can then lose their
 * units to younger operations.
 */
enum { PROMPT_CYCLES = 4 };

static inline const struct front_end_times *times_at(const struct front_end *front, ptrdiff_t ago)
{
    return (const struct front_end_times *)((const char *)front->next + ago);
}

static inline uint64_t fetch_cycle(const struct front_end *front)
{
    return max(max(front->earliest_fetch, times_at(front, front->fetch_queue_ago)->dispatch),
               times_at(front, front->fetch_width_ago)->fetch + 1);
}

static inline struct access_site site_of(struct fast_core *core, const struct fast_op *op,
                                         uint64_t address, uint8_t access)
{
    struct dispatch_cursor *cursor = &core->cursor;
    const struct tp_miss place = {cursor->position, op->entry_index, access, 0};
    const uint16_t recorded =
        cursor->has_misses ? held_batch_recorded(cursor->held, &cursor->miss, place) : 0;
    if (recorded != 0 && access != TP_FETCH) {
        const bool is_store = op->access.kind == TP_ACCESS_STORE;
        cursor->last_miss = recorded_memory_expect(core->memory, address, recorded, is_store);
        if (is_store)
            core->last_missing_store = core->stores_dispatched;
    }
    return (struct access_site){address,
                                cursor->held,
                                cursor->position,
                                recorded,
                                access == TP_FETCH ? 1 : op->access.size,
                                cursor->last_miss};
}

static bool request_fetch(struct fast_core *core, const struct fast_op *op, uint64_t cycle)
{
    struct front_end *front = &core->front;
    front->site = site_of(core, op, op->pc, TP_FETCH);
    const struct memory_answer answer = request_memory(core, op, &front->site, cycle, 0, TAG_FETCH);
    if (answer.status != MEMORY_KNOWN) {
        front->waiting = front->needs_slow_path = true;
        return false;
    }
    fetch_answered(core, op, answer);
    return true;
}

static inline __attribute__((always_inline)) bool fetch(struct fast_core *core,
                                                        const struct fast_op *op, bool has_misses)
{
    struct front_end *front = &core->front;
    if (!has_misses && (op->pc ^ front->line) < front->line_size)
        return true;
    front->line = op->pc;
    front->requested = core->tail;
    uint64_t cycle = fetch_cycle(front);
    if (!core_port_take_hit(core->code_port, MEMORY_FETCH, op->pc + core->space_offset, 1, &cycle))
        return request_fetch(core, op, cycle);
    front->earliest_fetch = cycle;
    return true;
}

static bool pass_fence(struct fast_core *core, enum core_metric cause)
{
    struct front_end *front = &core->front;
    if (core->head != core->tail)
        return false;
    if (cause == STALL_TRAP) {
        front->dispatch = max(front->dispatch, core->retire_cycle + core->spec.trap_penalty);
    } else {
        if (core->stores_sent != core->stores_dispatched || core->stores_unanswered != 0)
            return false;
        front->dispatch = max(front->dispatch, max(core->retire_cycle, core->last_written));
    }
    set_dispatch_stall(core, cause == STALL_L1 ? STALL_STORE : cause);
    return true;
}

/*
 * The slow path before dispatch: a fetch that is unanswered or was recorded as a miss, a
 * misprediction or a fence.
 */
static bool prepare_slowly(struct fast_core *core, const struct fast_op *op)
{
    struct front_end *front = &core->front;
    if (front->waiting)
        return false;
    if (front->redirecting) {
        const uint64_t resolved = done_of(core, front->branch);
        if (resolved >= UNKNOWN)
            return false;
        front->earliest_fetch = max(front->earliest_fetch, resolved + core->spec.redirect);
        front->redirecting = false;
    }
    const unsigned asks = core->cursor.has_fetch_misses ? OP_FETCHED : OP_NEW_LINE;
    if (op->flags & asks && front->requested != core->tail &&
        !fetch(core, op, core->cursor.has_fetch_misses))
        return false;
    if (front->fence != 0 && !pass_fence(core, front->fence))
        return false;
    front->fence = 0;
    front->needs_slow_path = core->cursor.has_fetch_misses;
    return !(op->flags & OP_FENCE_BEFORE) || pass_fence(core, op->stall);
}

static inline __attribute__((always_inline)) bool prepare(struct fast_core *core,
                                                          const struct fast_op *op)
{
    return core->front.needs_slow_path || op->flags & OP_FENCE_BEFORE ? prepare_slowly(core, op)
                                                                      : fetch(core, op, false);
}

/* Delays `cycle` until there is room in a queue whose entries are freed at retirement. */
static inline bool await_limited(const struct fast_core *core, const struct in_order_queue *entries,
                                 uint64_t *cycle)
{
    const uint64_t owner = entries->owners[(entries->count - entries->size) & core->mask];
    if (owner >= core->head)
        return false;
    *cycle = max(*cycle, core->tail - owner < core->spec.rob ? retirement_of(core, owner) : 0);
    return true;
}

static inline bool await_entry(const struct fast_core *core, const struct in_order_queue *entries,
                               uint64_t *cycle)
{
    return entries->size == 0 || await_limited(core, entries, cycle);
}

static inline void take_limited(const struct fast_core *core, struct in_order_queue *entries)
{
    entries->owners[entries->count++ & core->mask] = core->tail;
}

static inline void take_entry(const struct fast_core *core, struct in_order_queue *entries)
{
    if (entries->size != 0)
        take_limited(core, entries);
}

static inline bool await_checkpoint(const struct fast_core *core, uint64_t *cycle)
{
    const struct in_order_queue *entries = &core->branch_entries;
    const uint64_t resolved =
        done_of(core, entries->owners[(entries->count - entries->size) & core->mask]);
    *cycle = max(*cycle, resolved);
    return resolved < UNKNOWN;
}

/* No deferred operation can issue before this cycle. */
static inline uint64_t next_answer(const struct fast_core *core)
{
    return min(core->memory->next_event, first_held_cycle(core));
}

/* This must be the last check, since it also takes the entry. */
static inline bool await_issue_queue(struct fast_core *core, uint64_t *cycle)
{
    struct issue_queue *queue = &core->issue_queue;
    if (__builtin_expect(queue->room == 0, 0)) {
        *cycle = issue_queue_make_room(queue, *cycle, next_answer(core));
        if (*cycle == CYCLE_NEVER)
            return false;
    }
    queue->room--;
    return true;
}

/* Delays `cycle` until `freed`, which is when a queue has room, and names the cause. */
static inline bool await_freed(struct fast_core *core, uint64_t freed, enum core_metric cause,
                               uint64_t *cycle)
{
    if (freed >= UNKNOWN)
        return false;
    if (freed > *cycle) {
        *cycle = freed;
        rob_entry_of(core, core->tail)->dispatch_stall = (uint8_t)cause;
    }
    return true;
}

static inline bool await_prefetch(struct fast_core *core, uint64_t *cycle)
{
    const uint64_t oldest = core->prefetches_dispatched - core->spec.load_queue;
    return await_freed(core, core->prefetches[oldest & core->mask], STALL_PREFETCH, cycle);
}

static inline __attribute__((always_inline)) bool await_load(struct fast_core *core,
                                                             const struct fast_op *op,
                                                             uint64_t *cycle,
                                                             struct load_lookup *load)
{
    if (!await_entry(core, &core->load_entries, cycle))
        return false;
    load->address = tp_address(&op->access, core->cursor.addresses);
    search_stores(core, op, load);
    if (core->sets.set_of)
        follow_store_set(core, op, false);
    if (load->data == 0)
        return true;
    if (core->spec.disambiguation > DISAMBIGUATION_PERFECT && load->data > *cycle + 1) {
        if (!fast_check_order(core, op, load->last_addressed, *cycle))
            return false;
        *cycle = max(*cycle, core->front.dispatch);
    }
    /* Whether it forwards depends on when the store is written, so let retirement catch up. */
    return load->store < core->stores_retired || rob_entry_of(core, core->head)->done >= UNKNOWN;
}

static inline void keep_load(struct fast_core *core, const struct fast_op *op, unsigned flags,
                             const struct load_lookup *load)
{
    struct fast_load *kept = &core->loads[core->tail & core->mask];
    kept->site = site_of(core, op, load->address, op->access_index);
    kept->store = load->store;
    if (flags & OP_PREFETCH) {
        kept->prefetch = core->prefetches_dispatched++;
        core->prefetches[kept->prefetch & core->mask] = UNKNOWN;
    }
}

static inline __attribute__((always_inline)) bool hits_recorded(struct fast_core *core,
                                                                uint64_t address, uint64_t cycle)
{
    return core->memory->uses_recorded && !core->cursor.has_misses &&
           recorded_memory_arrival(core->memory, address, 0) <= cycle;
}

/* Issues an operation. Returns its completion cycle, or UNKNOWN. */
static inline __attribute__((always_inline)) uint64_t execute(struct fast_core *core,
                                                              const struct fast_op *op,
                                                              unsigned flags, uint64_t ready,
                                                              const struct load_lookup *load)
{
    uint64_t cycle = issue(core, op, flags, ready);
    if (!(flags & OP_LOAD) ||
        (op->access.kind == TP_ACCESS_LOAD && cycle < core->horizon &&
         (load->store == 0 || store_of(core, load->store)->written <= cycle) &&
         (hits_data(core, TP_ACCESS_LOAD, load->address, op->access.size, &cycle) ||
          hits_recorded(core, load->address, cycle))))
        return cycle + op->latency;
    keep_load(core, op, flags, load);
    /* No younger load can issue much before this one, so it need not be held. */
    if (core->memory->uses_recorded && ready <= core->front.dispatch + PROMPT_CYCLES &&
        core->held_load_count == 0 && core->last_missing_store < core->stores_sent)
        core->settled = max(core->settled, cycle);
    return fast_perform_load(core, core->tail, op, cycle);
}

static inline bool await_store(struct fast_core *core, uint64_t *cycle)
{
    const uint64_t oldest = core->stores_dispatched - core->spec.store_queue;
    return await_freed(core, store_of(core, oldest)->written, STALL_STORE, cycle);
}

static void shift_window(struct fast_core *core, bool save)
{
    uint64_t *registers = core->registers;
    const size_t eight = 8 * sizeof *registers;
    if (save) {
        memcpy(core->saved[core->window++ % SAVED_WINDOWS], &registers[LOCALS], 2 * eight);
        memcpy(&registers[INS], &registers[OUTS], eight);
        memset(&registers[OUTS], 0, 2 * eight);
    } else {
        memcpy(&registers[OUTS], &registers[INS], eight);
        memcpy(&registers[LOCALS], core->saved[--core->window % SAVED_WINDOWS], 2 * eight);
    }
}

/*
 * The slow path after an operation has read its sources: save, restore, extra results or a fence.
 */
static void finish_rare(struct fast_core *core, const struct fast_op *op, uint64_t result)
{
    if (op->flags & OP_SHIFTS_WINDOW)
        shift_window(core, op->window_shift > 0);
    for (unsigned i = 0; op->more && i < op->more->destination_count; i++)
        core->registers[op->more->numbers[op->more->source_count + i]] = result;
    if (op->flags & OP_FENCE_AFTER) {
        core->front.fence = op->stall;
        core->front.needs_slow_path = true;
    }
}

static inline __attribute__((always_inline)) bool await_room(struct fast_core *core,
                                                             const struct fast_op *op,
                                                             unsigned flags, uint64_t *cycle,
                                                             struct load_lookup *load)
{
    if (flags & OP_RENAMES &&
        !await_limited(core, &core->physical_registers[op->register_file], cycle))
        return false;
    if (flags & (OP_LOAD | OP_STORE) &&
        !(await_entry(core, &core->memory_entries, cycle) &&
          (flags & OP_LOAD ? await_load(core, op, cycle, load) : await_store(core, cycle))))
        return false;
    if (flags & OP_PREFETCH && !await_prefetch(core, cycle))
        return false;
    if (flags & OP_CHECKPOINT && !await_checkpoint(core, cycle))
        return false;
    return await_issue_queue(core, cycle);
}

static inline __attribute__((always_inline)) void
take_room(struct fast_core *core, const struct fast_op *op, unsigned flags)
{
    if (flags & OP_RENAMES)
        take_limited(core, &core->physical_registers[op->register_file]);
    if (flags & (OP_LOAD | OP_STORE))
        take_entry(core, &core->memory_entries);
    if (flags & OP_LOAD)
        take_entry(core, &core->load_entries);
    if (flags & OP_STORE && core->sets.set_of)
        follow_store_set(core, op, true);
    if (flags & OP_STORE)
        enter_store(
            core, op, flags,
            site_of(core, op, tp_address(&op->access, core->cursor.addresses), op->access_index));
    if (flags & OP_CHECKPOINT)
        take_entry(core, &core->branch_entries);
    if (flags & OP_PREDICTED)
        core->front.branch = core->tail;
}

/*
 * A fast path of fast_defer for the usual case of one unknown source. `youngest` is the greatest
 * source value, which names the youngest unknown producer.
 */
static inline __attribute__((always_inline)) uint64_t defer(struct fast_core *core,
                                                            const struct fast_op *op,
                                                            unsigned flags, uint64_t youngest,
                                                            uint64_t earliest, uint64_t data)
{
    uint64_t others = max(earliest, data);
    const unsigned count = flags & OP_WIDE ? OP_SOURCES : NARROW_SOURCES;
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        const uint64_t value = core->registers[op->sources[i]];
        others = max(others, value == youngest ? 0 : value);
    }
    const uint64_t producer = youngest - UNKNOWN;
    if (flags & OP_MORE_REGISTERS || others >= UNKNOWN || done_of(core, producer) < UNKNOWN)
        return fast_defer(core, op, earliest, data);
    struct deferral *deferral = &core->deferrals[core->tail & core->mask];
    deferral->ready = others;
    deferral->producer_count = 0;
    wait_for(core, deferral, core->tail, (uint16_t)(core->tail - producer));
    core->issue_queue.deferred++;
    return UNKNOWN;
}

/* `flags` are the operation's, as a constant where they can be, so that tests of them vanish. */
static inline __attribute__((always_inline)) bool
dispatch_op(struct fast_core *core, const struct fast_op *op, unsigned flags)
{
    struct front_end *front = &core->front;
    const uint64_t number = core->tail;
    struct rob_entry *rob_entry = rob_entry_of(core, number);

    const uint64_t fetched = fetch_cycle(front);
    uint64_t cycle = max(max(front->dispatch, fetched + front->depth),
                         max(times_at(front, front->width_ago)->dispatch + 1, rob_entry->freed));
    struct load_lookup load = {0};
    if (!await_room(core, op, flags, &cycle, &load))
        return false;
    take_room(core, op, flags);

    *front->next++ = (struct front_end_times){fetched, cycle};
    front->earliest_fetch = fetched;
    rob_entry->dispatch = front->dispatch = cycle;
    rob_entry->op = op;
    rob_entry->stall = op->stall;
    if (flags & OP_PREDICTED)
        rob_entry->events = *core->cursor.wrong ? ROB_MISPREDICTED : 0;

    uint64_t *registers = core->registers;
    uint64_t ready = max(registers[op->sources[0]], registers[op->sources[1]]);
    if (flags & OP_WIDE)
        ready = max(ready, max(registers[op->sources[2]], registers[op->sources[3]]));
    ready = max(ready, max(cycle + 1, load.data));
    if (ready >= UNKNOWN || flags & OP_MORE_REGISTERS)
        ready = defer(core, op, flags, ready, cycle + 1, load.data);
    uint64_t result = UNKNOWN;
    if (ready < UNKNOWN)
        result = execute(core, op, flags, ready, &load);
    else if (flags & OP_LOAD)
        keep_load(core, op, flags, &load);
    /* Only a load can issue and stay unknown. */
    if (ready >= UNKNOWN || (flags & OP_LOAD && result >= UNKNOWN))
        result = UNKNOWN + number;
    rob_entry->done = result;
    if (flags & (OP_SHIFTS_WINDOW | OP_MORE_REGISTERS | OP_FENCE_AFTER))
        finish_rare(core, op, result);
    registers[op->destinations[0]] = result;
    if (flags & OP_WIDE)
        registers[op->destinations[1]] = result;
    core->tail = number + 1;
    return true;
}

static bool dispatch_any(struct fast_core *core, const struct fast_op *op)
{
    return dispatch_op(core, op, op->flags);
}

/*
 * Each common kind of operation gets its own inlined copy of dispatch_op, and the rest share
 * dispatch_any. Treating a narrow operation as OP_WIDE is harmless.
 */
static inline __attribute__((always_inline)) bool
dispatch_by_kind(struct fast_core *core, const struct fast_op *op, unsigned flags, unsigned renames)
{
    enum { NO_KIND = OP_ENDS_BLOCK | OP_NEW_LINE | OP_FETCHED | OP_FENCE_BEFORE };
    if ((flags & ~(unsigned)NO_KIND) == renames)
        return dispatch_op(core, op, renames);
    const unsigned kind = flags & ~(unsigned)(NO_KIND | OP_WIDE);
    return kind == (OP_LOAD | renames) ? dispatch_op(core, op, OP_WIDE | OP_LOAD | renames)
           : kind == renames           ? dispatch_op(core, op, OP_WIDE | renames)
           : kind == OP_PREDICTED      ? dispatch_op(core, op, OP_WIDE | OP_PREDICTED)
           : kind == OP_STORE          ? dispatch_op(core, op, OP_WIDE | OP_STORE)
           : kind == OP_LOAD           ? dispatch_op(core, op, OP_WIDE | OP_LOAD)
           : kind == 0                 ? dispatch_op(core, op, OP_WIDE)
                                       : dispatch_any(core, op);
}

/* Returns NULL, or the operation that has to wait. */
static inline __attribute__((always_inline)) const struct fast_op *
dispatch_block(struct fast_core *core, const struct fast_op *op, uint64_t full, unsigned renames)
{
    for (;; op++) {
        const unsigned flags = op->flags;
        const bool unusual =
            (flags & (OP_FENCE_BEFORE | OP_NEW_LINE)) | core->front.needs_slow_path;
        if (unusual && !prepare(core, op))
            return op;
        if (core->tail == full || !dispatch_by_kind(core, op, flags, renames))
            return op;
        if (flags & OP_ENDS_BLOCK)
            return NULL;
    }
}

static inline void note_recorded_misses(struct fast_core *core)
{
    struct dispatch_cursor *cursor = &core->cursor;
    const struct tp_batch *batch = &cursor->held->batch;
    while (cursor->miss < batch->miss_count &&
           batch->misses[cursor->miss].position < cursor->position)
        cursor->miss++;
    cursor->has_misses = cursor->has_fetch_misses = false;
    for (uint32_t i = cursor->miss;
         i < batch->miss_count && batch->misses[i].position == cursor->position; i++) {
        cursor->has_misses = true;
        cursor->has_fetch_misses |= batch->misses[i].access == TP_FETCH;
    }
    core->front.needs_slow_path |= cursor->has_fetch_misses;
}

/* Compiles the block if it is new, and returns its first operation. */
static inline const struct fast_op *begin_block(struct fast_core *core, struct fast_block *block,
                                                uint32_t id)
{
    if (!block->ops) {
        *block = fast_compile(core->code->blocks[id], &core->spec, core->memory->fetch_line);
        block->btb_index = core->program->sites.sites[id].index;
    }
    struct front_end *front = &core->front;
    if (front->next > front->last) {
        memmove(front->first, front->next - front->history, front->history * sizeof *front->next);
        front->next = front->first + front->history;
    }
    held_batch_prefetch_addresses(core->cursor.addresses);
    return block->ops;
}

/* The usual case of btb_misses_at, without a call. */
static inline bool misses_btb(struct fast_core *core, struct fast_block *block)
{
    const uint32_t index = block->btb_index ^ core->btb_salt;
    if (tags_key(&core->btb.tags, block->btb_guess) != index)
        return btb_misses_at(&core->btb, index, &block->btb_guess);
    tags_touch(&core->btb.tags, block->btb_guess);
    return false;
}

static inline void end_block(struct fast_core *core, struct fast_block *block)
{
    struct dispatch_cursor *cursor = &core->cursor;
    struct front_end *front = &core->front;
    const bool missed_btb = block->uses_btb && misses_btb(core, block);
    front->earliest_fetch += block->taken;
    if (*cursor->wrong++) {
        front->redirecting = front->needs_slow_path = true;
        rob_entry_of(core, core->tail)->dispatch_stall = STALL_BRANCH;
    } else if (missed_btb) {
        front->earliest_fetch += core->spec.btb.penalty;
        rob_entry_of(core, core->tail - 1)->events |= ROB_MISSED_BTB;
    }
    cursor->addresses += block->slot_count;
    cursor->position++;
}

/*
 * Performs the held loads that dispatch has passed, so that few of their users are deferred.
 * Returns false if a store's miss may have to go first.
 */
static bool release_passed_loads(struct fast_core *core)
{
    if (core->last_missing_store >= core->stores_sent)
        return false;
    while (first_held_cycle(core) <= core->front.dispatch)
        fast_release_earliest_loads(core);
    return true;
}

/* `renames` is OP_RENAMES if most operations have that flag, and otherwise zero. */
static inline __attribute__((always_inline)) enum dispatch_result
dispatch_blocks(struct fast_core *core, uint64_t limit, unsigned renames)
{
    struct dispatch_cursor *cursor = &core->cursor;
    const uint64_t full = core->head + core->spec.rob;
    const struct fast_op *op = cursor->op;
    cursor->op = NULL;
    for (;;) {
        if (cursor->position == cursor->predicted) {
            if (cursor->position == cursor->end)
                return DISPATCH_NEEDS_INPUT;
            fast_predict(core);
        }
        const uint32_t id = cursor->held->batch.blocks[cursor->position];
        struct fast_block *block = &core->program->blocks[id];
        if (!op) {
            if (core->front.dispatch >= limit)
                return DISPATCH_AT_LIMIT;
            if (core->memory->uses_recorded) {
                if (first_held_cycle(core) <= core->front.dispatch && !release_passed_loads(core))
                    return DISPATCH_BLOCKED;
                note_recorded_misses(core);
            }
            op = begin_block(core, block, id);
        }
        op = dispatch_block(core, op, full, renames);
        if (op) {
            cursor->op = op;
            return DISPATCH_BLOCKED;
        }
        end_block(core, block);
    }
}

WITH_FAST_SHIFTS static enum dispatch_result dispatch_renaming(struct fast_core *core,
                                                               uint64_t limit)
{
    return dispatch_blocks(core, limit, OP_RENAMES);
}

WITH_FAST_SHIFTS enum dispatch_result fast_dispatch(struct fast_core *core, uint64_t limit)
{
    return core->physical_registers[REGISTERS_INTEGER].size != 0 ? dispatch_renaming(core, limit)
                                                                 : dispatch_blocks(core, limit, 0);
}
