/* Keeps each thread's queue of replay items, and wakes threads when their waits are satisfied. */
#include "lib/model/smt/replayer.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/model/replay/order.h"

#include <stdlib.h>

enum { QUEUE_BYTES = 4 << 20 };

struct replay_thread {
    struct replayer *replayer;
    uint32_t number;
    struct replay_queue pending, retired;
    bool idle; /* it is on no list, and has no context */
    bool ended;
    struct replay_thread *next; /* on a list */

    struct held_batch *held; /* the chip owns it once `fresh` is false */
    /* REPLAY_BEGIN has not yet been returned for `held`. */
    bool fresh;
    uint32_t position, end;
    struct replay_step *waits; /* within that batch */
    size_t wait, wait_count, wait_capacity;

    uint64_t blocks;        /* how many have retired */
    uint64_t least_awaited; /* the smallest count of blocks that any of `waiters` needs */
    struct replay_thread *waiters;
    struct thread_waits history;
};

struct replay_thread_list {
    struct replay_thread *first, *last;
};

struct replayer {
    struct replay_sink sink;
    struct order *order;
    const uint64_t *now;
    struct spill_file spill;
    struct replay_thread **threads;
    size_t count, capacity;
    struct map by_thread;
    struct replay_thread_list to_check; /* threads that may be able to run again */

    bool writes;
    struct replay_queue to_write;  /* the thread of each batch, in the input's order */
    struct replay_thread *writing; /* the thread whose batch must be written next, or NULL */
};

static struct replay_thread *find_thread(struct replayer *replayer, uint32_t number)
{
    const uint32_t index = map_get(&replayer->by_thread, number);
    if (index != MAP_ABSENT)
        return replayer->threads[index];
    const struct replay_thread thread = {
        .replayer = replayer, .number = number, .idle = true, .least_awaited = UINT64_MAX};
    map_put(&replayer->by_thread, number, (uint32_t)replayer->count);
    RESERVE(replayer->threads, replayer->capacity, replayer->count + 1);
    return replayer->threads[replayer->count++] = alloc_copy(&thread, 1, sizeof thread);
}

static void queue_for_check(struct replay_thread *thread)
{
    struct replay_thread_list *list = &thread->replayer->to_check;
    thread->idle = false;
    thread->next = NULL;
    *(list->first ? &list->last->next : &list->first) = thread;
    list->last = thread;
}

static void add_item(struct replay_sink *sink, uint32_t number, struct replay_step step)
{
    struct replayer *replayer = (struct replayer *)sink;
    struct replay_thread *thread = find_thread(replayer, number);
    if (step.held && replayer->writes)
        replay_queue_push(&replayer->spill, &replayer->to_write,
                          (struct replay_step){.thread = number});
    replay_queue_push(&replayer->spill, &thread->pending, step);
    if (thread->idle)
        queue_for_check(thread);
}

struct replayer *replayer_new(const struct tp_code *code, bool writes, const uint64_t *now)
{
    struct replayer *replayer = alloc_zeroed(1, sizeof *replayer);
    replayer->sink.add = add_item;
    replayer->order = order_new(code, &replayer->sink, ORDER_WHOLE);
    replayer->spill.cap = QUEUE_BYTES;
    replayer->writes = writes;
    replayer->now = now;
    return replayer;
}

void replayer_free(struct replayer *replayer)
{
    for (size_t index = 0; index < replayer->count; index++) {
        struct replay_thread *thread = replayer->threads[index];
        if (thread->fresh)
            held_batch_free(thread->held);
        replay_queue_free(&thread->pending);
        replay_queue_free(&thread->retired);
        free(thread->waits);
        free(thread);
    }
    replay_queue_free(&replayer->to_write);
    spill_file_free(&replayer->spill);
    order_free(replayer->order);
    map_free(&replayer->by_thread);
    free(replayer->threads);
    free(replayer);
}

void replayer_add(struct replayer *replayer, const struct tp_batch *batch)
{
    order_batch(replayer->order, batch);
}

const struct replay_trust *replayer_trust(const struct replayer *replayer)
{
    return order_trust(replayer->order);
}

/* Pops the next batch, if there is one, and the waits that come before it in the queue. */
static void load_next(struct replay_thread *thread)
{
    struct replay_step step = {0};
    thread->wait = thread->wait_count = 0;
    while (replay_queue_pop(&thread->replayer->spill, &thread->pending, &step) && !step.held) {
        RESERVE(thread->waits, thread->wait_capacity, thread->wait_count + 1);
        thread->waits[thread->wait_count++] = step;
    }
    thread->held = step.held;
    thread->fresh = step.held != NULL;
    thread->position = 0;
    thread->end = step.held ? step.held->batch.block_count : 0;
    for (uint32_t i = 0; step.held && i < step.held->batch.event_count; i++)
        thread->ended |= step.held->batch.events[i].kind == TP_EVENT_THREAD_END;
}

static bool has_work(const struct replay_thread *thread)
{
    return thread->fresh || thread->position != thread->end;
}

/* Passes the waits that are satisfied. Returns the thread that it must still wait for, or NULL. */
static struct replay_thread *advance(struct replay_thread *thread)
{
    for (;; load_next(thread)) {
        for (; thread->wait != thread->wait_count; thread->wait++) {
            const struct replay_step *wait = &thread->waits[thread->wait];
            if (wait->position != thread->position)
                break;
            struct replay_thread *awaited = find_thread(thread->replayer, wait->thread);
            if (awaited->blocks < wait->blocks)
                return awaited;
        }
        if (has_work(thread) || replay_queue_is_empty(&thread->pending))
            return NULL;
    }
}

static void await(struct replay_thread *thread, struct replay_thread *awaited)
{
    const struct replay_step *wait = &thread->waits[thread->wait];
    const uint64_t blocks = wait->blocks;
    if (!thread->history.waiting)
        trust_begin_wait(order_trust(thread->replayer->order), &thread->history, thread->blocks,
                         wait, &awaited->history, blocks - awaited->blocks, *thread->replayer->now);
    thread->next = awaited->waiters;
    awaited->waiters = thread;
    if (blocks < awaited->least_awaited)
        awaited->least_awaited = blocks;
}

static bool is_dormant(const struct replay_thread *thread)
{
    return !has_work(thread) && order_is_dormant(thread->replayer->order, thread->number);
}

struct replay_thread *replayer_take_woken(struct replayer *replayer, uint32_t *number)
{
    for (struct replay_thread *thread; (thread = replayer->to_check.first);) {
        replayer->to_check.first = thread->next;
        struct replay_thread *awaited = advance(thread);
        *number = thread->number;
        if (awaited)
            await(thread, awaited);
        else if (is_dormant(thread))
            thread->idle = true;
        else
            return thread;
    }
    return NULL;
}

enum replay_action replayer_next(struct replay_thread *thread, bool drained,
                                 struct block_range *range)
{
    struct replay_thread *awaited = advance(thread);
    /* If an input's only thread sleeps, nothing else can run in between, so it need not drain. */
    if (awaited || (is_dormant(thread) && thread->replayer->count > 1)) {
        if (!drained)
            return REPLAY_DRAIN;
        if (awaited)
            await(thread, awaited);
        thread->idle = !awaited;
        return thread->ended && !awaited ? REPLAY_EXIT : REPLAY_SLEEP;
    }
    if (!has_work(thread))
        return REPLAY_READ;
    *range = (struct block_range){thread->held, thread->position, thread->end};
    if (thread->fresh) {
        thread->fresh = false;
        return REPLAY_BEGIN;
    }
    if (thread->wait != thread->wait_count)
        range->end = thread->waits[thread->wait].position;
    thread->position = range->end;
    return REPLAY_RUN;
}

bool replayer_retire_block(struct replay_thread *thread)
{
    if (++thread->blocks < thread->least_awaited)
        return false;
    struct replay_thread *waiter = thread->waiters;
    thread->waiters = NULL;
    thread->least_awaited = UINT64_MAX;
    for (struct replay_thread *next; waiter; waiter = next) {
        next = waiter->next;
        if (waiter->waits[waiter->wait].blocks <= thread->blocks)
            trust_end_wait(order_trust(thread->replayer->order), &waiter->history, &thread->history,
                           thread->blocks, *thread->replayer->now);
        queue_for_check(waiter);
    }
    return true;
}

void replayer_retire(struct replay_thread *thread, struct held_batch *held)
{
    tp_values_free(&held->values);
    free((void *)held->batch.values.bytes);
    held->values = (struct tp_values){0};
    held->batch.values = (struct tp_column){0};
    replay_queue_push(&thread->replayer->spill, &thread->retired,
                      (struct replay_step){.held = held});
}

struct held_batch *replayer_take_retired(struct replayer *replayer, bool last)
{
    for (struct replay_step step;; replayer->writing = NULL) {
        if (!replayer->writing) {
            if (!replay_queue_pop(&replayer->spill, &replayer->to_write, &step))
                return NULL;
            replayer->writing = find_thread(replayer, step.thread);
        }
        if (replay_queue_pop(&replayer->spill, &replayer->writing->retired, &step)) {
            replayer->writing = NULL;
            return step.held;
        }
        if (!last)
            return NULL;
    }
}
