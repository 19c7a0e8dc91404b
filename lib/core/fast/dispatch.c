/*
 * Fetch and dispatch. A function here that returns false needs a time that is not yet known, and
 * has done nothing that cannot be done again.
 */
#include "lib/core/fast/issue.h"

#include <string.h>

enum { OUTS = TP_SPARC_R0 + 8, LOCALS = TP_SPARC_R0 + 16, INS = TP_SPARC_R0 + 24 };

static inline const struct passage *passage_at(const struct front_end *front, ptrdiff_t ago)
{
    return (const struct passage *)((const char *)front->next + ago);
}

static inline uint64_t fetch_cycle(const struct front_end *front)
{
    return later_of(later_of(front->floor, passage_at(front, front->fetch_queue_ago)->dispatch),
                    passage_at(front, front->fetch_width_ago)->fetch + 1);
}

static inline bool is_mispredicted(const struct cursor *cursor)
{
    return cursor->wrong[cursor->position - cursor->first];
}

static inline struct site site_of(struct fast_core *core, const struct fast_op *op,
                                  uint64_t address, uint8_t access)
{
    struct cursor *cursor = &core->cursor;
    const struct tp_miss place = {cursor->position, op->entry_index, access, 0};
    return (struct site){address, cursor->work, cursor->position,
                         cursor->has_misses ? work_recorded(cursor->work, &cursor->miss, place)
                                            : 0};
}

static inline __attribute__((always_inline)) bool fetch(struct fast_core *core,
                                                        const struct fast_op *op)
{
    struct front_end *front = &core->front;
    const uint64_t pc = op->entry->pc;
    if (!core->cursor.has_misses && (pc ^ front->line) < core->memory->fetch_line)
        return true;
    front->line = pc;
    front->asked = core->tail;
    front->site = site_of(core, op, pc, TP_FETCH);
    const struct memory_answer answer =
        ask_memory(core, op, &front->site, fetch_cycle(front), 0, TAG_FETCH);
    if (answer.status != MEMORY_KNOWN) {
        front->waiting = front->unsettled = true;
        return false;
    }
    fetch_answered(core, op, answer);
    return true;
}

static bool pass_fence(struct fast_core *core, enum core_metric cause)
{
    struct front_end *front = &core->front;
    if (core->head != core->tail)
        return false;
    if (cause == STALL_TRAP) {
        front->dispatch = later_of(front->dispatch, core->retire_cycle + core->spec.trap_penalty);
    } else {
        if (core->stores_sent != core->stores_dispatched || core->stores_unanswered != 0)
            return false;
        front->dispatch =
            later_of(front->dispatch, later_of(core->retire_cycle, core->last_written));
    }
    if (front->late != STALL_SYNC)
        front->late = (uint8_t)(cause == STALL_L1 ? STALL_STORE : cause);
    return true;
}

/* Everything rare that comes before an operation's dispatch. */
static bool settle(struct fast_core *core, const struct fast_op *op)
{
    struct front_end *front = &core->front;
    if (front->waiting)
        return false;
    if (front->redirecting) {
        const uint64_t resolved = done_of(core, front->branch);
        if (resolved >= UNKNOWN)
            return false;
        front->floor = later_of(front->floor, resolved + core->spec.redirect);
        front->redirecting = false;
    }
    const unsigned asks = core->cursor.has_misses ? OP_FETCHED : OP_NEW_LINE;
    if (op->flags & asks && front->asked != core->tail && !fetch(core, op))
        return false;
    if (front->fence != 0 && !pass_fence(core, front->fence))
        return false;
    front->fence = 0;
    front->unsettled = core->cursor.has_misses;
    return !(op->flags & OP_FENCE_BEFORE) || pass_fence(core, op->stall);
}

/* For a queue whose entries are freed at retirement. */
static inline bool await_entry(const struct fast_core *core, const struct entries *entries,
                               uint64_t *cycle)
{
    if (entries->size == 0)
        return true;
    const uint64_t taker = entries->takers[(entries->count - entries->size) & core->mask];
    if (taker >= core->head)
        return false;
    *cycle =
        later_of(*cycle, core->tail - taker < core->spec.rob ? slot_of(core, taker)->retire : 0);
    return true;
}

static inline void take_entry(const struct fast_core *core, struct entries *entries)
{
    if (entries->size != 0)
        entries->takers[entries->count++ & core->mask] = core->tail;
}

static inline bool await_checkpoint(const struct fast_core *core, uint64_t *cycle)
{
    const struct entries *entries = &core->branch_entries;
    const uint64_t resolved =
        done_of(core, entries->takers[(entries->count - entries->size) & core->mask]);
    *cycle = later_of(*cycle, resolved);
    return resolved < UNKNOWN;
}

/* The last check, since it takes the entry. */
static inline bool await_issue_queue(struct fast_core *core, uint64_t *cycle)
{
    struct issue_queue *queue = &core->issue_queue;
    if (queue->occupancy == queue->size) {
        *cycle = issue_queue_make_room(queue, *cycle, core->memory->next_event);
        if (*cycle == CYCLE_NEVER)
            return false;
    }
    queue->occupancy++;
    return true;
}

static inline uint64_t *bucket_of(struct fast_core *core, uint64_t address)
{
    return &core->buckets[address / 8 % STORE_BUCKETS];
}

/* Only stores that begin in the same eight bytes as the load are found. */
static inline uint64_t overlapped_store(struct fast_core *core, const struct fast_op *op,
                                        uint64_t address)
{
    uint64_t number = *bucket_of(core, address);
    while (core->stores_dispatched - number <= core->spec.store_queue) {
        const struct store *store = store_of(core, number);
        if (address - store->site.address < store->op->access.size ||
            store->site.address - address < op->access.size)
            return op->access.kind == TP_ACCESS_LOAD ? number : 0;
        number = store->same_bucket;
    }
    return 0;
}

static inline __attribute__((always_inline)) bool
await_load(struct fast_core *core, const struct fast_op *op, uint64_t *cycle, uint64_t *data)
{
    if (!await_entry(core, &core->load_entries, cycle))
        return false;
    const uint64_t address = tp_address(&op->access, core->cursor.addresses);
    const uint64_t store = overlapped_store(core, op, address);
    if (store != 0) {
        /* Whether it forwards depends on when the store is written, so let retirement catch up. */
        if (store >= core->stores_retired && slot_of(core, core->head)->done < UNKNOWN)
            return false;
        *data = store_of(core, store)->data;
    }
    core->loads[core->tail & core->mask] =
        (struct load){site_of(core, op, address, op->access_index), store};
    return true;
}

static inline bool await_store(struct fast_core *core, uint64_t *cycle)
{
    const uint64_t freed =
        store_of(core, core->stores_dispatched - core->spec.store_queue)->written;
    if (freed >= UNKNOWN)
        return false;
    if (freed > *cycle) {
        *cycle = freed;
        core->front.late = STALL_STORE;
    }
    return true;
}

static inline void enter_store(struct fast_core *core, const struct fast_op *op)
{
    const uint64_t address = tp_address(&op->access, core->cursor.addresses);
    uint64_t *bucket = bucket_of(core, address);
    struct store *store = store_of(core, core->stores_dispatched);
    store->site = site_of(core, op, address, op->access_index);
    store->op = op;
    store->number = core->tail;
    store->data = later_of(core->registers[op->data[0]], core->registers[op->data[1]]);
    store->written = UNKNOWN;
    store->same_bucket = *bucket;
    *bucket = core->stores_dispatched++;
    core->cursor.work->holds++;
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

/* Everything rare that comes between reading an operation's sources and writing its results. */
static void finish_rare(struct fast_core *core, const struct fast_op *op, uint64_t result)
{
    if (op->flags & OP_SHIFTS_WINDOW)
        shift_window(core, op->entry->window_shift > 0);
    for (unsigned i = 0; op->more && i < op->more->destination_count; i++)
        core->registers[op->more->numbers[op->more->source_count + i]] = result;
    if (op->flags & OP_FENCE_AFTER) {
        core->front.fence = op->stall;
        core->front.unsettled = true;
    }
}

static inline __attribute__((always_inline)) bool await_room(struct fast_core *core,
                                                             const struct fast_op *op,
                                                             unsigned flags, uint64_t *cycle,
                                                             uint64_t *data)
{
    if (flags & (OP_LOAD | OP_STORE) &&
        !(await_entry(core, &core->memory_entries, cycle) &&
          (flags & OP_LOAD ? await_load(core, op, cycle, data) : await_store(core, cycle))))
        return false;
    if (flags & OP_CHECKPOINT && !await_checkpoint(core, cycle))
        return false;
    return core->issue_queue.size == 0 || await_issue_queue(core, cycle);
}

static inline __attribute__((always_inline)) void
take_room(struct fast_core *core, const struct fast_op *op, unsigned flags)
{
    if (flags & (OP_LOAD | OP_STORE))
        take_entry(core, &core->memory_entries);
    if (flags & OP_LOAD)
        take_entry(core, &core->load_entries);
    if (flags & OP_STORE)
        enter_store(core, op);
    if (flags & OP_CHECKPOINT)
        take_entry(core, &core->branch_entries);
    if (flags & OP_PREDICTED)
        core->front.branch = core->tail;
}

/* `flags` are the operation's, as a constant where they can be, so that tests of them vanish. */
static inline __attribute__((always_inline)) bool
dispatch_op(struct fast_core *core, const struct fast_op *op, unsigned flags)
{
    const struct core_spec *spec = &core->spec;
    struct front_end *front = &core->front;
    const uint64_t number = core->tail;

    const uint64_t fetched = fetch_cycle(front);
    uint64_t cycle = later_of(later_of(front->dispatch, fetched + spec->frontend_depth),
                              later_of(passage_at(front, front->width_ago)->dispatch + 1,
                                       slot_of(core, number - spec->rob)->retire));
    uint64_t data = 0;
    if (!await_room(core, op, flags, &cycle, &data))
        return false;
    take_room(core, op, flags);

    struct slot *slot = slot_of(core, number);
    *front->next++ = (struct passage){fetched, cycle};
    front->floor = fetched;
    slot->dispatch = front->dispatch = cycle;
    slot->op = op;

    slot->late = front->late;
    slot->stall = op->stall;
    slot->events = flags & OP_PREDICTED && is_mispredicted(&core->cursor) ? SLOT_MISPREDICTED : 0;
    front->late = STALL_FRONTEND;

    uint64_t *registers = core->registers;
    uint64_t ready = later_of(later_of(registers[op->sources[0]], registers[op->sources[1]]),
                              later_of(registers[op->sources[2]], registers[op->sources[3]]));
    ready = later_of(ready, later_of(cycle + 1, data));
    if (ready >= UNKNOWN || flags & OP_MORE_REGISTERS)
        ready = fast_defer(core, cycle + 1, data);
    const uint64_t done = ready < UNKNOWN ? issue(core, number, op, flags, ready) : UNKNOWN;
    const uint64_t result = done < UNKNOWN ? done : UNKNOWN + number;
    slot->done = done;
    if (flags & (OP_SHIFTS_WINDOW | OP_MORE_REGISTERS | OP_FENCE_AFTER))
        finish_rare(core, op, result);
    registers[op->destinations[0]] = registers[op->destinations[1]] = result;
    core->tail = number + 1;
    return true;
}

static bool dispatch_any(struct fast_core *core, const struct fast_op *op)
{
    return dispatch_op(core, op, op->flags);
}

static inline bool dispatch_block(struct fast_core *core)
{
    enum { PATH = ~(OP_ENDS_BLOCK | OP_NEW_LINE | OP_FETCHED | OP_FENCE_BEFORE) };
    const uint64_t full = core->head + core->spec.rob;
    for (const struct fast_op *op = core->cursor.op;; op++) {
        const unsigned flags = op->flags, path = flags & (unsigned)PATH;
        bool done = true;
        if (core->front.unsettled || flags & OP_FENCE_BEFORE)
            done = settle(core, op);
        else if (flags & OP_NEW_LINE)
            done = fetch(core, op);
        done = done && core->tail != full &&
               (path == 0              ? dispatch_op(core, op, 0)
                : path == OP_LOAD      ? dispatch_op(core, op, OP_LOAD)
                : path == OP_PREDICTED ? dispatch_op(core, op, OP_PREDICTED)
                : path == OP_STORE     ? dispatch_op(core, op, OP_STORE)
                                       : dispatch_any(core, op));
        if (!done) {
            core->cursor.op = op;
            return false;
        }
        if (flags & OP_ENDS_BLOCK)
            return true;
    }
}

static inline void begin_block(struct fast_core *core, uint32_t id)
{
    struct cursor *cursor = &core->cursor;
    struct fast_block *block = &core->program->blocks[id];
    if (!block->ops)
        *block = fast_compile(core->code->blocks[id], &core->spec, core->memory->fetch_line);
    cursor->op = block->ops;
    struct front_end *front = &core->front;
    if (front->next > front->last) {
        memmove(front->first, front->next - front->history, front->history * sizeof *front->next);
        front->next = front->first + front->history;
    }
    if (!core->memory->uses_recorded)
        return;
    const struct tp_batch *batch = &cursor->work->batch;
    while (cursor->miss < batch->miss_count &&
           batch->misses[cursor->miss].position < cursor->position)
        cursor->miss++;
    cursor->has_misses = cursor->miss < batch->miss_count &&
                         batch->misses[cursor->miss].position == cursor->position;
    front->unsettled |= cursor->has_misses;
}

static inline void end_block(struct fast_core *core, uint32_t id)
{
    struct fast_block *block = &core->program->blocks[id];
    struct cursor *cursor = &core->cursor;
    struct front_end *front = &core->front;
    const bool missed_btb =
        block->uses_btb &&
        btb_misses_at(&core->btb, core->program->sites.sites[id].index, &block->btb_guess);
    front->floor += block->taken;
    if (is_mispredicted(cursor)) {
        front->redirecting = front->unsettled = true;
        front->late = STALL_BRANCH;
    } else if (missed_btb) {
        front->floor += core->spec.btb.penalty;
        slot_of(core, core->tail - 1)->events |= SLOT_MISSED_BTB;
    }
    cursor->addresses += block->slot_count;
    cursor->position++;
    cursor->op = NULL;
}

enum dispatch_result fast_dispatch(struct fast_core *core, uint64_t limit)
{
    struct cursor *cursor = &core->cursor;
    while (cursor->position != cursor->end) {
        const uint32_t id = cursor->work->batch.blocks[cursor->position];
        if (!cursor->op) {
            if (core->front.dispatch >= limit)
                return DISPATCH_AT_LIMIT;
            begin_block(core, id);
        }
        if (!dispatch_block(core))
            return DISPATCH_BLOCKED;
        end_block(core, id);
    }
    return DISPATCH_HUNGRY;
}
