#include "lib/model/replay/order.h"

#include "lib/base/alloc.h"
#include "lib/base/sparse.h"
#include "lib/model/memory/pages.h"
#include "lib/model/replay/idioms.h"

#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_SPIN = 6, /* blocks in one iteration */
    REMEMBERED_WAITS = 16,
    THREAD_BITS = 20,
    WORD = 4, /* bytes whose last writer is known */
    WORDS_IN_PAGE = SPARSE_PAGE_BYTES / sizeof(uint64_t),
};
_Static_assert(TP_MAX_THREADS == 1 << THREAD_BITS, "a stamp holds a thread");

/* A stamp is a count of a thread's blocks, above the thread's number. Zero is none. */
#define BY_ATOMIC (UINT64_C(1) << 63) /* marks a word's stamp, with feedback */

struct strand {
    uint64_t blocks;                    /* in its pieces so far */
    uint64_t awaited[REMEMBERED_WAITS]; /* stamps, which it need not wait for again */
    uint64_t ends_before_sleep;
    bool seen, dormant, ended;
};

struct order {
    const struct tp_code *code;
    struct piece_sink *sink;
    bool replay, whole;
    struct strand *strands;
    struct idioms *idioms;
    size_t strand_capacity, idiom_capacity;
    uint64_t live, ends, last_end, spinning;

    struct sparse_memory writers; /* a stamp for each word */
    uint64_t *recent_stamps, recent_page;

    /* The piece being made of `batch`. */
    const struct tp_batch *batch;
    uint32_t *blocks;
    uint64_t *addresses;
    struct tp_event *events;
    size_t block_capacity, address_capacity, event_capacity;
    uint32_t block_count, address_count, event_count;
    uint32_t quiet;        /* how many of its last blocks changed no memory */
    uint32_t since_tested; /* blocks since one that tested memory */
};

struct order *order_new(const struct tp_code *code, struct piece_sink *sink, enum order_mode mode)
{
    const struct order order = {
        .code = code, .sink = sink, .replay = mode != ORDER_PACED, .whole = mode == ORDER_WHOLE};
    return alloc_copy(&order, 1, sizeof order);
}

void order_free(struct order *order)
{
    for (size_t i = 0; i < order->idiom_capacity; i++)
        free(order->idioms[i].suspects);
    free(order->idioms);
    free(order->strands);
    free(order->blocks);
    free(order->addresses);
    free(order->events);
    sparse_free(&order->writers);
    free(order);
}

bool order_is_dormant(const struct order *order, uint32_t thread)
{
    return order->strands[thread].dormant;
}

uint64_t order_spinning(const struct order *order)
{
    return order->spinning;
}

static struct strand *strand_of(struct order *order, uint32_t thread)
{
    RESERVE(order->strands, order->strand_capacity, (size_t)thread + 1);
    struct strand *strand = &order->strands[thread];
    order->live += !strand->seen;
    strand->seen = true;
    return strand;
}

/* `more` blocks beyond the piece so far. */
static uint64_t stamp_now(const struct order *order, uint32_t more)
{
    const uint32_t thread = order->batch->thread;
    return (order->strands[thread].blocks + order->block_count + more) << THREAD_BITS | thread;
}

static struct piece wait_for(uint64_t stamp)
{
    return (struct piece){.thread = stamp % TP_MAX_THREADS, .blocks = stamp >> THREAD_BITS};
}

/* Columns that are not known here cannot be divided, so only a whole batch keeps them. */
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
    order->strands[whole->thread].blocks += part.block_count;
    order->block_count = order->address_count = order->event_count = order->quiet = 0;
    if (part.block_count + part.event_count + part.extra_column_count != 0)
        order->sink->add(order->sink, whole->thread, (struct piece){.work = work_new(&part)});
}

/* Makes the block at `position`, and all after it, wait. */
static void follow(struct order *order, uint64_t stamp, uint32_t position, struct poll poll)
{
    const struct tp_batch *batch = order->batch;
    struct piece wait = wait_for(stamp);
    uint64_t *awaited = &order->strands[batch->thread].awaited[wait.thread % REMEMBERED_WAITS];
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

static void release(struct order *order, uint64_t thread)
{
    if (thread >= TP_MAX_THREADS || thread == order->batch->thread)
        return;
    struct strand *strand = strand_of(order, (uint32_t)thread);
    strand->dormant = strand->ended;
    order->sink->add(order->sink, (uint32_t)thread, wait_for(stamp_now(order, 0)));
}

static void take_event(struct order *order, const struct tp_event *event)
{
    struct strand *strand = &order->strands[order->batch->thread];
    if (event->kind == TP_EVENT_RESUME) {
        strand->dormant = strand->ended;
        /* A thread that ends names no waker for those that it wakes. */
        if (order->replay && event->arguments[0] == TP_NONE &&
            strand->ends_before_sleep != order->ends)
            follow(order, order->last_end, event->position, (struct poll){0});
    } else if (event->kind == TP_EVENT_WAIT) {
        strand->dormant = true;
        strand->ends_before_sleep = order->ends;
    } else if (event->kind == TP_EVENT_THREAD_END && !strand->ended) {
        strand->dormant = strand->ended = true;
        order->live--;
        order->ends++;
        order->last_end = stamp_now(order, 0);
    } else if (event->kind == TP_EVENT_THREAD_CREATE || event->kind == TP_EVENT_WAKE) {
        release(order, event->arguments[event->kind == TP_EVENT_WAKE]);
    }
    if (event->kind != TP_EVENT_ATOMIC && event->kind != TP_EVENT_PAUSE &&
        event->kind != TP_EVENT_ANSWERED)
        order->quiet = 0;
    order->events[order->event_count] = *event;
    order->events[order->event_count++].position = order->block_count;
}

static inline const struct idioms *idioms_at(struct order *order, uint32_t id)
{
    if (!order->idioms[id].suspects)
        order->idioms[id] = idioms_of(order->code->blocks[id]);
    return &order->idioms[id];
}

/* NULL if no word of its page has been written, unless `adding`. */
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

/* Drops the piece's last iteration if it tested memory, changed none, and repeats the one before.
 */
static void drop_spin(struct order *order)
{
    const uint32_t *end = order->blocks + order->block_count;
    uint32_t slots = 0, instructions = 0;
    for (size_t length = 1; length <= LONGEST_SPIN && 2 * length <= order->quiet; length++) {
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
        order->quiet -= (uint32_t)length;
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
    const struct idioms *idioms = idioms_at(order, id);
    const uint32_t tested_next = position + 1 < batch->block_count
                                     ? idioms_at(order, batch->blocks[position + 1])->tested_inputs
                                     : UINT32_MAX;
    bool writes = idioms->writes;
    order->since_tested++;
    for (const struct suspect *at = idioms->suspects; at != idioms->suspects + idioms->count;
         at++) {
        const bool loads = at->access.kind == TP_ACCESS_LOAD;
        if (at->lands_in != 0 && !(at->lands_in & tested_next))
            continue;
        const uint64_t address = tp_address(&at->access, slots) ^ space_mask;
        const bool stores = !loads && !(at->atomic && fails);
        writes |= stores;
        for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
            uint64_t *stamp = stamp_of(order, (address + offset) / WORD, stores);
            if (loads || at->atomic) {
                order->since_tested = 0;
                if (stamp && *stamp % TP_MAX_THREADS != batch->thread)
                    follow(order, *stamp, position, (struct poll){0});
            }
            if (stamp && stores)
                *stamp = stamp_now(order, 1);
        }
    }
    const uint8_t slot_count = order->code->blocks[id]->slot_count;
    for (uint8_t i = 0; i < slot_count; i++)
        order->addresses[order->address_count++] = slots[i];
    order->blocks[order->block_count++] = id;
    order->quiet = writes ? 0 : order->quiet + 1;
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
        if (order->since_tested < LONGEST_SPIN && order->quiet >= 2 && order->live > 1 &&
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
 * a flag is in one. Atomics need not follow each other: they queue for the line.
 */
static void follow_first_block(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    const struct idioms *idioms = idioms_at(order, batch->blocks[0]);
    const uint64_t space_mask = pages_space_mask(batch->space);
    bool fails = false;
    for (uint32_t i = 0; i < batch->event_count && batch->events[i].position <= 1; i++)
        fails |= is_failed_atomic(&batch->events[i], 0);
    for (const struct suspect *at = idioms->suspects; at != idioms->suspects + idioms->count;
         at++) {
        const bool loads = at->access.kind == TP_ACCESS_LOAD;
        const bool stores = !loads && !(at->atomic && fails);
        const struct poll poll = {tp_address(&at->access, batch->addresses), at->access.size,
                                  at->atomic};
        for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
            uint64_t *stamp =
                stamp_of(order, ((poll.address ^ space_mask) + offset) / WORD, stores);
            if (stamp && (loads || (at->atomic && !(*stamp & BY_ATOMIC))))
                follow(order, *stamp & ~BY_ATOMIC, 0, poll);
            if (stamp && stores)
                *stamp = stamp_now(order, 1) | (at->atomic ? BY_ATOMIC : 0);
        }
    }
}

/* Until there is a second thread, its creation is all the order that is needed. */
static bool stays_alone(const struct order *order, const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_THREAD_CREATE)
            return false;
    return order->live == 1 && order->ends == 0;
}

void order_batch(struct order *order, const struct tp_batch *batch)
{
    order->batch = batch;
    strand_of(order, batch->thread);
    RESERVE(order->events, order->event_capacity, batch->event_count);
    RESERVE(order->idioms, order->idiom_capacity, order->code->block_count);
    if (order->replay && !stays_alone(order, batch)) {
        replay_batch(order);
        return;
    }
    if (order->live > 1 && batch->block_count != 0)
        follow_first_block(order);
    for (uint32_t i = 0; i < batch->event_count; i++) {
        order->block_count = batch->events[i].position;
        take_event(order, &batch->events[i]);
    }
    order->block_count = batch->block_count;
    order->address_count = batch->address_count;
    emit(order, batch->blocks, batch->addresses, batch->next_pc);
}
