/*
 * Runs the transfers that plan.c has made. A transfer takes an MSHR or a write buffer of its cache,
 * reaches the next level, waits there for the transfers that it needs, and finishes. It starts when
 * the first access that needs it is made, which need not be the access that planned it.
 */
#include "lib/model/memory/timed/transfer.h"

static void finish(struct transfer *transfer, uint64_t cycle);

static struct buffer_pool *pool_of(const struct transfer *transfer)
{
    return transfer->write ? &transfer->timed->write_buffers : &transfer->timed->mshrs;
}

/* The request that caused a miss learns where the coherence protocol found the line. */
static inline void inherit_outcome(struct transfer *transfer, const struct transfer *miss)
{
    if (miss->outcome & TP_CACHE_TO_CACHE)
        transfer->outcome &= (uint16_t)~TP_FROM_MEMORY;
    transfer->outcome |= miss->outcome;
}

static void enter_state(struct transfer *transfer, enum transfer_state state, uint64_t cycle)
{
    transfer->state = state;
    if (!transfer->waiters)
        return;
    struct transfer_wait *waiters = transfer->waiters, *in_order = NULL;
    struct transfer_wait **kept = &transfer->waiters;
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
        free_list_give(&transfer->memory->waits, in_order);
        if (state == TRANSFER_FINISHED && cycle > waiter->cycle) {
            waiter->waited_for |= transfer->waited_for;
            transfer->timed->merges += merged && !waiter->secondary;
        }
        if (transfer->outcome != 0 && !merged) {
            inherit_outcome(waiter, transfer);
        } else if (transfer->prefetch) {
            /* The first access that waits for a prefetch answers for its sharing. */
            waiter->outcome |= transfer->outcome & (TP_TRUE_SHARING | TP_FALSE_SHARING);
            transfer->outcome = 0;
        }
        if (--waiter->pending == 0)
            finish(waiter, cycle);
    }
}

static void served_by_dram(struct event *event, uint64_t cycle)
{
    struct transfer *transfer = (struct transfer *)event;
    const uint32_t return_trip = transfer->write ? 0 : transfer->timed->latency;
    event_queue_add(&transfer->memory->events, event, cycle + return_trip, transfer_look_up);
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
    struct timed_memory *memory = transfer->memory;
    struct timed_cache *timed = transfer->timed;
    occupy(transfer, cycle, 1);
    pool_of(transfer)->uses++;
    const uint64_t sent = cycle + transfer->approach;
    if (timed->below) {
        const uint64_t entry = reservation_book(&timed->below->ports, sent, reservation_use(0));
        event_queue_add(&memory->events, &transfer->dram.event, entry + timed->latency,
                        transfer_look_up);
    } else if (memory->coherence) {
        memory->coherence->send(memory->coherence, transfer, sent);
    } else {
        transfer->dram.served = served_by_dram;
        transfer->dram.size = transfer->size;
        dram_add(memory->drams, &transfer->dram, transfer->address, sent);
    }
    enter_state(transfer, TRANSFER_STARTED, cycle);
}

static struct transfer **latest_like(const struct transfer *transfer)
{
    return &pool_of(transfer)->latest[pool_bucket(transfer->address)];
}

void transfer_forget_address(const struct transfer *transfer)
{
    struct transfer **latest = latest_like(transfer);
    if (*latest == transfer)
        *latest = NULL;
}

/*
 * Lines that conflict evict each other at every access, since contents change at once. Hardware
 * would merge those misses in one MSHR and make one write-back, so they share a buffer here.
 */
static bool shares_buffer(struct transfer *transfer, uint64_t cycle)
{
    struct transfer **latest = latest_like(transfer), *first = *latest;
    if (!first || first->address != transfer->address || first->size != transfer->size ||
        transfer->size < transfer->timed->cache->spec.sub_block || transfer->writes_to ||
        (transfer->needs && !transfer->needs->merged)) {
        *latest = transfer;
        return false;
    }
    transfer->secondary = true;
    transfer_add_need(transfer, first, TRANSFER_FINISHED)->merged = true;
    enter_state(transfer, TRANSFER_STARTED, cycle);
    transfer_look_up(&transfer->dram.event, cycle);
    return true;
}

static void take_buffer(struct transfer *transfer, uint64_t cycle)
{
    struct buffer_pool *pool = pool_of(transfer);
    if (shares_buffer(transfer, cycle))
        return;
    if (pool->use.level < pool->size) {
        start(transfer, cycle);
        return;
    }
    transfer->state = TRANSFER_QUEUED;
    transfer->cycle = max(transfer->cycle, cycle);
    event_list_push(&pool->waiting, &transfer->dram.event);
    pool->queued++;
    pool->waits++;
}

static void free_buffer(struct transfer *transfer, uint64_t cycle)
{
    struct timed_cache *timed = transfer->timed;
    struct buffer_pool *pool = pool_of(transfer);
    for (uint32_t i = transfer->first_fill, end = i + transfer->fill_count; i < end; i++)
        if (timed->filling[i] == transfer) {
            timed->arrival[i] = cycle;
            timed->filling[i] = NULL;
        }
    if (transfer->secondary)
        return;
    transfer_forget_address(transfer);
    occupy(transfer, cycle, -1);
    if (pool->queued == 0)
        return;
    pool->queued--;
    start((struct transfer *)event_list_pop(&pool->waiting), cycle);
}

static void finish(struct transfer *transfer, uint64_t cycle)
{
    struct coherence_hooks *coherence = transfer->memory->coherence;
    transfer->cycle = cycle = max(cycle, transfer->cycle);
    if (transfer->writes_to && coherence->await_ownership(coherence, transfer)) {
        transfer_look_up_later(transfer, cycle);
        return;
    }
    if (transfer->timed) {
        free_buffer(transfer, cycle);
        enter_state(transfer, TRANSFER_FINISHED, cycle);
    } else {
        transfer->state = TRANSFER_FINISHED; /* nothing waits for a root */
    }
    if (transfer->client) {
        transfer->client->complete(
            transfer->client, transfer->tag,
            (struct memory_answer){cycle, MEMORY_KNOWN, transfer->outcome, transfer->waited_for});
        if (coherence)
            coherence->answered(coherence, transfer->core);
    }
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
            take_buffer(needed, cycle);
        if (must_wait(transfer, need)) {
            *need = (struct transfer_wait){needed->waiters, transfer, need->until, need->merged};
            needed->waiters = need;
            transfer->pending++;
        } else {
            if (need->until == TRANSFER_FINISHED) {
                transfer->cycle = max(transfer->cycle, needed->cycle);
                if (!need->merged)
                    inherit_outcome(transfer, needed);
            }
            free_list_give(&transfer->memory->waits, need);
        }
        transfer_release(needed);
    }
    if (--transfer->pending == 0)
        finish(transfer, cycle);
}

void transfer_look_up(struct event *event, uint64_t cycle)
{
    look_up((struct transfer *)event, cycle, true);
}

void transfer_look_up_later(struct transfer *transfer, uint64_t cycle)
{
    bool starts_any = false;
    for (const struct transfer_wait *need = transfer->needs; need; need = need->next) {
        struct transfer *needed = need->other;
        starts_any |= !need->merged || (needed->state == TRANSFER_PLANNED && needed->due > cycle);
        needed->due = min(needed->due, cycle);
    }
    /* One that only merges, with misses that others will start in time, needs no event. */
    if (starts_any)
        event_queue_add(&transfer->memory->events, &transfer->dram.event, cycle, transfer_look_up);
    else
        look_up(transfer, cycle, false);
}
