/*
 * Tracks the last writer of each word, and turns events and reads of other threads' stores into
 * waits.
 */
#include "lib/model/replay/order.h"

#include "lib/base/alloc.h"
#include "lib/base/sparse.h"
#include "lib/model/memory/pages.h"
#include "lib/model/replay/candidates.h"

#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_SPIN = 6, /* blocks in one iteration */
    REMEMBERED_WAITS = 16,
    THREAD_BITS = 20,
    WORD = 4, /* the last writer is tracked for units of this many bytes */
    WORDS_IN_PAGE = SPARSE_PAGE_BYTES / sizeof(uint64_t),
};
_Static_assert(TP_MAX_THREADS == 1 << THREAD_BITS, "a stamp holds a thread");

/*
 * A stamp is a logical timestamp: a count of one thread's blocks in the high bits, and that
 * thread's number in the low THREAD_BITS. Zero means none.
 */
#define BY_ATOMIC (UINT64_C(1) << 63) /* with feedback: an atomic wrote the word */

struct order_thread {
    uint64_t blocks;                    /* in the items emitted so far */
    uint64_t awaited[REMEMBERED_WAITS]; /* stamps already waited for, indexed by thread */
    uint64_t ends_before_sleep;         /* how many threads had ended when it last slept */
    bool seen, dormant, ended;
};

struct order {
    const struct tp_code *code;
    struct replay_sink *sink;
    bool replay, whole;
    struct order_thread *threads;
    struct block_sync *sync;
    size_t thread_capacity, sync_capacity;
    uint64_t live, ends, last_end, spinning;

    struct sparse_memory writers; /* for each word, the stamp of its last writer */
    uint64_t *recent_stamps, recent_page;

    /* The item being built from `batch`. */
    const struct tp_batch *batch;
    uint32_t *blocks;
    uint64_t *addresses;
    struct tp_event *events;
    size_t block_capacity, address_capacity, event_capacity;
    uint32_t block_count, address_count, event_count;
    uint32_t read_only_blocks; /* how many of its last blocks changed no memory */
    uint32_t since_tested;     /* blocks since one that tested memory */
};

struct order *order_new(const struct tp_code *code, struct replay_sink *sink, enum order_mode mode)
{
    const struct order order = {
        .code = code, .sink = sink, .replay = mode != ORDER_PACED, .whole = mode == ORDER_WHOLE};
    return alloc_copy(&order, 1, sizeof order);
}

void order_free(struct order *order)
{
    for (size_t i = 0; i < order->sync_capacity; i++)
        free(order->sync[i].candidates);
    free(order->sync);
    free(order->threads);
    free(order->blocks);
    free(order->addresses);
    free(order->events);
    sparse_free(&order->writers);
    free(order);
}

bool order_is_dormant(const struct order *order, uint32_t thread)
{
    return order->threads[thread].dormant;
}

uint64_t order_spinning(const struct order *order)
{
    return order->spinning;
}

static struct order_thread *find_thread(struct order *order, uint32_t thread)
{
    RESERVE(order->threads, order->thread_capacity, (size_t)thread + 1);
    struct order_thread *state = &order->threads[thread];
    order->live += !state->seen;
    state->seen = true;
    return state;
}

/* The current thread's stamp, `more` blocks beyond the end of the item being built. */
static uint64_t stamp_now(const struct order *order, uint32_t more)
{
    const uint32_t thread = order->batch->thread;
    return (order->threads[thread].blocks + order->block_count + more) << THREAD_BITS | thread;
}

static struct replay_step wait_for(uint64_t stamp)
{
    return (struct replay_step){.thread = stamp % TP_MAX_THREADS, .blocks = stamp >> THREAD_BITS};
}

/*
 * Hands the item being built to the sink. Columns that are unknown here cannot be split, so only a
 * whole batch keeps them.
 */
static void emit(struct order *order, const uint32_t *blocks, const uint64_t *addresses,
                 uint64_t next_pc)
{
    const struct tp_batch *whole = order->batch;
    struct tp_batch part = *whole;
    part.blocks = blocks;
    part.addresses = addresses;
    part.events = order->events;
    part.block_count = order->block_count;
    part.address_count = order->address_count;
    part.event_count = order->event_count;
    part.next_pc = next_pc;
    part.miss_count = 0;
    if (!order->whole)
        part.values = (struct tp_column){0};
    if (part.block_count != whole->block_count)
        part.extra_column_count = 0;
    part.instructions = 0;
    tp_blocks_within(order->code, &part, 0, &part.instructions, UINT64_MAX);
    order->threads[whole->thread].blocks += part.block_count;
    order->block_count = order->address_count = order->event_count = order->read_only_blocks = 0;
    if (part.block_count + part.event_count + part.extra_column_count != 0)
        order->sink->add(order->sink, whole->thread,
                         (struct replay_step){.held = held_batch_new(&part)});
}

/* Makes the block at `position`, and all after it, wait for `stamp`. */
static void add_wait(struct order *order, uint64_t stamp, uint32_t position, struct poll poll)
{
    const struct tp_batch *batch = order->batch;
    struct replay_step wait = wait_for(stamp);
    uint64_t *awaited = &order->threads[batch->thread].awaited[wait.thread % REMEMBERED_WAITS];
    if (wait.blocks == 0 || wait.thread == batch->thread ||
        (wait_for(*awaited).thread == wait.thread && *awaited >= stamp))
        return;
    *awaited = stamp;
    wait.poll = poll;
    if (order->whole)
        wait.position = position;
    else if (order->block_count + order->event_count != 0)
        emit(order, order->blocks, order->addresses,
             position < batch->block_count
                 ? order->code->blocks[batch->blocks[position]]->entries[0].pc
                 : batch->next_pc);
    order->sink->add(order->sink, batch->thread, wait);
}

/* Makes `thread` wait until the current thread has reached this point. */
static void start_after_here(struct order *order, uint64_t thread)
{
    if (thread >= TP_MAX_THREADS || thread == order->batch->thread)
        return;
    struct order_thread *state = find_thread(order, (uint32_t)thread);
    state->dormant = state->ended;
    order->sink->add(order->sink, (uint32_t)thread, wait_for(stamp_now(order, 0)));
}

static void take_event(struct order *order, const struct tp_event *event)
{
    struct order_thread *state = &order->threads[order->batch->thread];
    if (event->kind == TP_EVENT_RESUME) {
        state->dormant = state->ended;
        /* A wake-up caused by a thread's exit names no waker, so wait for the latest exit. */
        if (order->replay && event->arguments[0] == TP_NONE &&
            state->ends_before_sleep != order->ends)
            add_wait(order, order->last_end, event->position, (struct poll){0});
    } else if (event->kind == TP_EVENT_WAIT) {
        state->dormant = true;
        state->ends_before_sleep = order->ends;
    } else if (event->kind == TP_EVENT_THREAD_END && !state->ended) {
        state->dormant = state->ended = true;
        order->live--;
        order->ends++;
        order->last_end = stamp_now(order, 0);
    } else if (event->kind == TP_EVENT_THREAD_CREATE || event->kind == TP_EVENT_WAKE) {
        start_after_here(order, event->arguments[event->kind == TP_EVENT_WAKE]);
    }
    if (event->kind != TP_EVENT_ATOMIC && event->kind != TP_EVENT_PAUSE &&
        event->kind != TP_EVENT_ANSWERED)
        order->read_only_blocks = 0;
    order->events[order->event_count] = *event;
    order->events[order->event_count++].position = order->block_count;
}

static inline const struct block_sync *block_sync_at(struct order *order, uint32_t id)
{
    if (!order->sync[id].candidates)
        order->sync[id] = block_sync_of(order->code->blocks[id]);
    return &order->sync[id];
}

/* Finds a word's stamp. Unless `adding`, returns NULL if no word of its page has been written. */
static inline uint64_t *stamp_of(struct order *order, uint64_t word, bool adding)
{
    const uint64_t page = word / WORDS_IN_PAGE;
    if (page != order->recent_page || !order->recent_stamps) {
        /* The top bit tells spaces apart, so it is folded down and not shifted out. */
        const uint64_t place = (page ^ (page >> 51 << 40)) * SPARSE_PAGE_BYTES;
        order->recent_page = page;
        order->recent_stamps = (uint64_t *)(adding ? sparse_add(&order->writers, place)
                                                   : sparse_find(&order->writers, place));
    }
    return order->recent_stamps ? &order->recent_stamps[word % WORDS_IN_PAGE] : NULL;
}

/*
 * Drops the item's last loop iteration if it looks like a spin: it tested memory, changed none, and
 * has the same blocks and addresses as the iteration before.
 */
static void drop_spin(struct order *order)
{
    const uint32_t *end = order->blocks + order->block_count;
    uint32_t slots = 0, instructions = 0;
    for (size_t length = 1; length <= LONGEST_SPIN && 2 * length <= order->read_only_blocks;
         length++) {
        const struct tp_block *block = order->code->blocks[*(end - length)];
        slots += block->slot_count;
        instructions += block->instructions;
        const uint64_t *addresses = order->addresses + order->address_count - slots;
        if (length <= order->since_tested || end[-1] != *(end - 1 - length) ||
            memcmp(end - length, end - 2 * length, length * sizeof *end) != 0 ||
            addresses[0] != *(addresses - slots) ||
            memcmp(addresses, addresses - slots, slots * sizeof *addresses) != 0)
            continue;
        order->block_count -= (uint32_t)length;
        order->read_only_blocks -= (uint32_t)length;
        order->address_count -= slots;
        order->spinning += instructions;
        while (order->event_count != 0 &&
               order->events[order->event_count - 1].position > order->block_count)
            order->event_count--;
        return;
    }
}

/* `fails` says that the block's atomic left memory as it was. */
static void take_block(struct order *order, uint32_t position, const uint64_t *slots, bool fails,
                       uint64_t space_mask)
{
    const struct tp_batch *batch = order->batch;
    const uint32_t id = batch->blocks[position];
    const struct block_sync *sync = block_sync_at(order, id);
    const uint32_t tested_next =
        position + 1 < batch->block_count
            ? block_sync_at(order, batch->blocks[position + 1])->tested_inputs
            : UINT32_MAX;
    bool writes = sync->writes;
    order->since_tested++;
    for (const struct sync_candidate *at = sync->candidates; at != sync->candidates + sync->count;
         at++) {
        const bool loads = at->access.kind == TP_ACCESS_LOAD;
        if (at->result_registers != 0 && !(at->result_registers & tested_next))
            continue;
        const uint64_t address = tp_address(&at->access, slots) ^ space_mask;
        const bool stores = !loads && !(at->atomic && fails);
        writes |= stores;
        for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
            uint64_t *stamp = stamp_of(order, (address + offset) / WORD, stores);
            if (loads || at->atomic) {
                order->since_tested = 0;
                if (stamp && *stamp % TP_MAX_THREADS != batch->thread)
                    add_wait(order, *stamp, position, (struct poll){0});
            }
            if (stamp && stores)
                *stamp = stamp_now(order, 1);
        }
    }
    const uint8_t slot_count = order->code->blocks[id]->slot_count;
    for (uint8_t i = 0; i < slot_count; i++)
        order->addresses[order->address_count++] = slots[i];
    order->blocks[order->block_count++] = id;
    order->read_only_blocks = writes ? 0 : order->read_only_blocks + 1;
}

static bool is_failed_atomic(const struct tp_event *event, uint32_t position)
{
    return event->position == position + 1 && event->kind == TP_EVENT_ATOMIC &&
           event->arguments[1] == 0;
}

static void replay_batch(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    const struct tp_event *event = batch->events, *end = event + batch->event_count;
    const uint64_t *slots = batch->addresses, space_mask = pages_space_mask(batch->space);
    RESERVE(order->blocks, order->block_capacity, batch->block_count);
    RESERVE(order->addresses, order->address_capacity, batch->address_count);
    for (uint32_t position = 0;; position++) {
        for (; event != end && event->position == position; event++)
            take_event(order, event);
        if (order->since_tested < LONGEST_SPIN && order->read_only_blocks >= 2 && order->live > 1 &&
            !order->whole)
            drop_spin(order);
        if (position == batch->block_count)
            break;
        const bool fails = event != end && is_failed_atomic(event, position);
        take_block(order, position, slots, fails, space_mask);
        slots += order->code->blocks[batch->blocks[position]]->slot_count;
    }
    emit(order, order->blocks, order->addresses, batch->next_pc);
}

/*
 * With feedback, only a batch's first block was executed at its simulated time, and every access to
 * a flag is in such a block. Atomics need not wait for each other, because the coherence protocol
 * serialises them.
 */
static void order_first_block(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    const struct block_sync *sync = block_sync_at(order, batch->blocks[0]);
    const uint64_t space_mask = pages_space_mask(batch->space);
    bool fails = false;
    for (uint32_t i = 0; i < batch->event_count && batch->events[i].position <= 1; i++)
        fails |= is_failed_atomic(&batch->events[i], 0);
    for (const struct sync_candidate *at = sync->candidates; at != sync->candidates + sync->count;
         at++) {
        const bool loads = at->access.kind == TP_ACCESS_LOAD;
        const bool stores = !loads && !(at->atomic && fails);
        const struct poll poll = {tp_address(&at->access, batch->addresses), at->access.size,
                                  at->atomic};
        for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
            uint64_t *stamp =
                stamp_of(order, ((poll.address ^ space_mask) + offset) / WORD, stores);
            if (stamp && (loads || (at->atomic && !(*stamp & BY_ATOMIC))))
                add_wait(order, *stamp & ~BY_ATOMIC, 0, poll);
            if (stamp && stores)
                *stamp = stamp_now(order, 1) | (at->atomic ? BY_ATOMIC : 0);
        }
    }
}

/*
 * Until a second thread is created no stores need be tracked, since it will wait for its creation.
 */
static bool is_single_threaded(const struct order *order, const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_THREAD_CREATE)
            return false;
    return order->live == 1 && order->ends == 0;
}

void order_batch(struct order *order, const struct tp_batch *batch)
{
    order->batch = batch;
    find_thread(order, batch->thread);
    RESERVE(order->events, order->event_capacity, batch->event_count);
    RESERVE(order->sync, order->sync_capacity, order->code->block_count);
    if (order->replay && !is_single_threaded(order, batch)) {
        replay_batch(order);
        return;
    }
    if (order->live > 1 && batch->block_count != 0)
        order_first_block(order);
    for (uint32_t i = 0; i < batch->event_count; i++) {
        order->block_count = batch->events[i].position;
        take_event(order, &batch->events[i]);
    }
    order->block_count = batch->block_count;
    order->address_count = batch->address_count;
    emit(order, batch->blocks, batch->addresses, batch->next_pc);
}
