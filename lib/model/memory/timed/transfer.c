/*
 * A transfer takes an MSHR or a write buffer of its cache, looks in the next level, waits there for
 * the transfers that it needs, and finishes. Whoever first needs a planned transfer sets it going,
 * so a miss starts with the earliest of the accesses that merge in it.
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/private.h"

static inline struct transfer *new_transfer(struct timed_memory *memory)
{
    struct transfer *transfer = memory->spare_transfers;
    if (transfer)
        memory->spare_transfers = transfer->next;
    else
        transfer = alloc_zeroed(1, sizeof *transfer);
    /* A spare one has no needs, waiters or pending count left. */
    transfer->memory = memory;
    transfer->timed = NULL;
    transfer->client = NULL;
    transfer->cycle = 0;
    transfer->due = CYCLE_NEVER;
    transfer->slot = NO_SLOT;
    transfer->state = TRANSFER_PLANNED;
    transfer->waited_for = 0;
    transfer->references = 1;
    return transfer;
}

void transfer_release(struct transfer *transfer)
{
    if (--transfer->references != 0)
        return;
    transfer->next = transfer->memory->spare_transfers;
    transfer->memory->spare_transfers = transfer;
}

static inline struct transfer_wait *new_wait(struct timed_memory *memory)
{
    struct transfer_wait *wait = memory->spare_waits;
    if (!wait)
        return alloc_zeroed(1, sizeof *wait);
    memory->spare_waits = wait->next;
    return wait;
}

static void drop_wait(struct timed_memory *memory, struct transfer_wait *wait)
{
    wait->next = memory->spare_waits;
    memory->spare_waits = wait;
}

/* ---- Planning ---- */

/* Needs are kept in order, so that a miss goes before the prefetch that it triggered. */
static inline struct transfer_wait *add_need(struct transfer *transfer, struct transfer *needed,
                                             enum transfer_state until)
{
    struct transfer_wait *wait = new_wait(transfer->memory), **end = &transfer->needs;
    *wait = (struct transfer_wait){needed, NULL, until, false};
    while (*end)
        end = &(*end)->next;
    *end = wait;
    needed->references++;
    return wait;
}

static uint32_t slot_of(const struct timed_cache *timed, uint64_t address)
{
    const struct cache *cache = timed->cache;
    const uint64_t line = address >> cache->line_bits;
    return tags_key(&cache->tags, cache->last_slot) == line ? cache->last_slot
                                                            : tags_find(&cache->tags, line);
}

/* A hit on a line that is on its way. */
static void merge(struct transfer *transfer, struct timed_cache *timed)
{
    const uint32_t slot = slot_of(timed, transfer->address);
    if (slot == NO_SLOT)
        return;
    if (timed->filled[slot] != CYCLE_NEVER) {
        transfer->cycle = max(transfer->cycle, timed->filled[slot]);
        return;
    }
    add_need(transfer, timed->filling[slot], TRANSFER_FINISHED)->merged = true;
}

static bool overlaps(const struct transfer *a, const struct transfer *b)
{
    return a->address - b->address < b->size || b->address - a->address < a->size;
}

static struct transfer *plan_move(struct timed_memory *memory, const struct traffic_record *move)
{
    struct transfer *transfer = new_transfer(memory);
    struct timed_cache *timed = &memory->caches[move->cache->number];
    transfer->timed = timed;
    transfer->address = move->address;
    transfer->size = move->size;
    transfer->write = move->write;
    if (move->write)
        return transfer;
    transfer->waited_for = (uint16_t)((TP_MISSED_L1 << (timed->cache->level + 1)) - 1) |
                           (timed->below ? 0 : TP_FROM_MEMORY);
    transfer->slot = slot_of(timed, move->address);
    if (transfer->slot != NO_SLOT) {
        timed->filled[transfer->slot] = CYCLE_NEVER;
        timed->filling[transfer->slot] = transfer;
    }
    return transfer;
}

/*
 * Plans the logged moves, from `next`, that `parent` caused by looking in `target`. Returns the
 * index of the first that it did not cause.
 */
static size_t plan_children(struct transfer *parent, struct timed_cache *target, bool wants_data,
                            size_t next, unsigned depth)
{
    struct timed_memory *memory = parent->memory;
    const struct traffic *traffic = &memory->traffic;
    bool missed = false;
    while (next < traffic->count && traffic->records[next].depth == depth) {
        const struct traffic_record *move = &traffic->records[next];
        struct transfer *child = plan_move(memory, move);
        const bool demanded =
            wants_data && !child->write && child->timed == target && overlaps(child, parent);
        /* Waiting only for lower levels cannot deadlock. */
        const bool lower = !parent->timed || move->cache->level > parent->timed->cache->level;
        child->for_read = demanded && parent->for_read;
        missed |= demanded;
        add_need(parent, child,
                 demanded ? TRANSFER_FINISHED
                 : lower  ? TRANSFER_STARTED
                          : TRANSFER_QUEUED);
        next = plan_children(child, child->timed->below, true, next + 1, depth + 1);
    }
    if (target && wants_data && !missed)
        merge(parent, target);
    return next;
}

struct transfer *transfers_plan(struct timed_memory *memory, struct timed_cache *first_level,
                                const struct memory_request *request, uint64_t address,
                                uint16_t outcome)
{
    const bool hint =
        request->kind == TP_ACCESS_PREFETCH || request->kind == TP_ACCESS_PREFETCH_FOR_STORE;
    struct transfer *root = new_transfer(memory);
    root->address = address;
    root->size = request->size ? request->size : 1;
    root->for_read = request->kind != TP_ACCESS_STORE;
    root->write = hint; /* it waits for room, as a write does */
    root->outcome = root->waited_for = outcome;
    root->tag = request->tag;
    plan_children(root, first_level, !hint, 0, 0);
    return root;
}

/* ---- Running ---- */

static void finish(struct transfer *transfer, uint64_t cycle);

static struct buffer_pool *pool_of(const struct transfer *transfer)
{
    return transfer->write ? &transfer->timed->write_buffers : &transfer->timed->mshrs;
}

static void enter_state(struct transfer *transfer, enum transfer_state state, uint64_t cycle)
{
    transfer->state = state;
    if (!transfer->waiters)
        return;
    struct transfer_wait *waiters = transfer->waiters, *in_order = NULL,
                         **kept = &transfer->waiters;
    for (struct transfer_wait *next; waiters; waiters = next) {
        next = waiters->next;
        if (waiters->until > state) {
            *kept = waiters;
            kept = &waiters->next;
        } else {
            waiters->next = in_order;
            in_order = waiters;
        }
    }
    *kept = NULL;
    for (struct transfer_wait *next; in_order; in_order = next) {
        struct transfer *waiter = in_order->other;
        const bool merged = in_order->merged;
        next = in_order->next;
        drop_wait(transfer->memory, in_order);
        if (state == TRANSFER_FINISHED && cycle > waiter->cycle) {
            waiter->waited_for |= transfer->waited_for;
            transfer->timed->merges += merged;
        }
        if (--waiter->pending == 0)
            finish(waiter, cycle);
    }
}

static void served(struct dram_request *request, uint64_t cycle)
{
    struct transfer *transfer = (struct transfer *)request;
    const uint32_t return_trip = transfer->write ? 0 : transfer->timed->latency;
    events_add(&transfer->memory->events, cycle + return_trip, transfer_look_up, transfer);
}

static inline void occupy(struct transfer *transfer, uint64_t cycle, int change)
{
    struct buffer_pool *pool = pool_of(transfer);
    occupancy_change(&pool->use, cycle, change, pool->size);
    if (transfer->for_read)
        occupancy_change(&transfer->timed->read_misses, cycle, change, pool->size);
}

static void start(struct transfer *transfer, uint64_t cycle)
{
    struct timed_cache *timed = transfer->timed;
    occupy(transfer, cycle, 1);
    if (timed->below) {
        const uint64_t entry = ports_book(&timed->below->ports, cycle);
        events_add(&transfer->memory->events, entry + timed->latency, transfer_look_up, transfer);
    } else {
        transfer->dram.served = served;
        dram_add(transfer->memory->dram, &transfer->dram, transfer->address, cycle);
    }
    enter_state(transfer, TRANSFER_STARTED, cycle);
}

static void arrive(struct transfer *transfer, uint64_t cycle)
{
    struct buffer_pool *pool = pool_of(transfer);
    if (pool->use.level < pool->size) {
        start(transfer, cycle);
        return;
    }
    transfer->state = TRANSFER_QUEUED;
    transfer->cycle = max(transfer->cycle, cycle);
    *(pool->queued++ ? &pool->last->next : &pool->first) = transfer;
    pool->last = transfer;
    pool->waits++;
}

static void free_buffer(struct transfer *transfer, uint64_t cycle)
{
    struct timed_cache *timed = transfer->timed;
    struct buffer_pool *pool = pool_of(transfer);
    if (transfer->slot != NO_SLOT && timed->filling[transfer->slot] == transfer) {
        timed->filled[transfer->slot] = cycle;
        timed->filling[transfer->slot] = NULL;
    }
    occupy(transfer, cycle, -1);
    if (pool->queued == 0)
        return;
    struct transfer *next = pool->first;
    pool->first = next->next;
    pool->queued--;
    start(next, cycle);
}

static void finish(struct transfer *transfer, uint64_t cycle)
{
    transfer->cycle = cycle = max(cycle, transfer->cycle);
    if (transfer->timed) {
        free_buffer(transfer, cycle);
        enter_state(transfer, TRANSFER_FINISHED, cycle);
    } else {
        transfer->state = TRANSFER_FINISHED; /* nothing waits for a request */
    }
    if (transfer->client && !transfer->memory->closing)
        transfer->client->complete(
            transfer->client, transfer->tag,
            (struct memory_answer){cycle, MEMORY_KNOWN, transfer->outcome, transfer->waited_for});
    transfer_release(transfer);
}

/* A hardware prefetch holds up its trigger only when such prefetches would pile up without end. */
static bool must_wait(const struct transfer *transfer, const struct transfer_wait *need)
{
    const struct transfer *needed = need->other;
    if (needed->state >= need->until)
        return false;
    if (need->until == TRANSFER_FINISHED || needed->write || transfer->write)
        return true;
    return pool_of(needed)->queued > pool_of(needed)->size;
}

static inline void look_up(struct transfer *transfer, uint64_t cycle, bool may_start)
{
    transfer->cycle = max(transfer->cycle, cycle);
    transfer->pending = 1;
    while (transfer->needs) {
        struct transfer_wait *need = transfer->needs;
        struct transfer *needed = need->other;
        transfer->needs = need->next;
        if (needed->state == TRANSFER_PLANNED && may_start)
            arrive(needed, cycle);
        if (must_wait(transfer, need)) {
            *need = (struct transfer_wait){transfer, needed->waiters, need->until, need->merged};
            needed->waiters = need;
            transfer->pending++;
        } else {
            if (need->until == TRANSFER_FINISHED)
                transfer->cycle = max(transfer->cycle, needed->cycle);
            drop_wait(transfer->memory, need);
        }
        transfer_release(needed);
    }
    if (--transfer->pending == 0)
        finish(transfer, cycle);
}

void transfer_look_up(void *subject, uint64_t cycle)
{
    look_up(subject, cycle, true);
}

void transfer_look_up_later(struct transfer *root, uint64_t cycle)
{
    bool sets_going = false;
    for (const struct transfer_wait *need = root->needs; need; need = need->next) {
        struct transfer *needed = need->other;
        sets_going |= !need->merged || (needed->state == TRANSFER_PLANNED && needed->due > cycle);
        needed->due = min(needed->due, cycle);
    }
    /* One that only merges, with a miss that another will start in time, needs no event. */
    if (sets_going)
        events_add(&root->memory->events, cycle, transfer_look_up, root);
    else
        look_up(root, cycle, false);
}

/* ---- Requests that only merge ---- */

static inline struct transfer *new_merge(const struct transfer *miss,
                                         const struct memory_request *request)
{
    struct transfer *root = new_transfer(miss->memory);
    root->write = false;
    root->outcome = 0;
    root->tag = request->tag;
    return root;
}

struct transfer *transfers_plan_merge(struct transfer *miss, const struct memory_request *request)
{
    struct transfer *root = new_merge(miss, request);
    add_need(root, miss, TRANSFER_FINISHED)->merged = true;
    return root;
}

struct memory_answer transfer_join(struct transfer *miss, const struct memory_request *request,
                                   uint64_t cycle, uint16_t waited_for)
{
    struct transfer *root = new_merge(miss, request);
    struct transfer_wait *wait = new_wait(miss->memory);
    *wait = (struct transfer_wait){root, miss->waiters, TRANSFER_FINISHED, true};
    miss->waiters = wait;
    root->cycle = cycle;
    root->pending = 1;
    root->waited_for = waited_for;
    root->client = request->client;
    return (struct memory_answer){cycle, MEMORY_UNKNOWN, 0, waited_for};
}
