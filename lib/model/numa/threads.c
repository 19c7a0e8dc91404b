/*
 * Decides whether a thread may take its next replay step, and keeps the threads that may not until
 * they can. A thread waits on the list of the thread that it needs, which checks the list as it
 * retires blocks. A wait for a lock is a wait for the lock's owner.
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/numa/machine.h"

static struct numa_thread *thread_of(struct multiprocessor *machine, uint32_t number)
{
    RESERVE(machine->threads, machine->thread_capacity, (size_t)number + 1);
    if (!machine->threads[number]) {
        const struct numa_thread thread = {
            .machine = machine, .number = number, .least_awaited = UINT64_MAX, .parked = true};
        machine->threads[number] = alloc_copy(&thread, 1, sizeof thread);
    }
    return machine->threads[number];
}

void threads_add_step(struct replay_sink *sink, uint32_t number, struct replay_step step)
{
    struct multiprocessor *machine =
        (struct multiprocessor *)((char *)sink - offsetof(struct multiprocessor, sink));
    struct numa_thread *thread = thread_of(machine, number);
    machine->unretired_batches += step.held != NULL;
    if (step.held && machine->setup.core.annotate)
        replay_queue_push(&machine->spill, &machine->to_write,
                          (struct replay_step){.thread = number});
    replay_queue_push(&machine->spill, &thread->pending, step);
    if (thread->parked) {
        thread->parked = false;
        thread_dispatch(thread);
    }
}

uint64_t thread_blocks_retired(const struct numa_thread *thread)
{
    if (!thread->node || thread->node->current != thread)
        return thread->blocks_fed;
    const struct accounting *accounting = &thread->node->core->accounting;
    uint64_t blocks = thread->blocks_fed + accounting->position;
    for (const struct held_batch *held = accounting->retiring; held; held = held->next)
        blocks -= held->batch.block_count;
    return blocks;
}

/*
 * Returns how many stores a running thread's core had retired by the end of the thread's first
 * `blocks`. Returns zero if all of those stores must have left the store queue by now.
 */
static uint64_t stores_within(const struct numa_thread *thread, uint64_t blocks)
{
    const struct processor_setup *setup = &thread->machine->setup.core;
    const struct accounting *accounting = &thread->node->core->accounting;
    const uint64_t retired = thread_blocks_retired(thread);
    uint64_t start = thread->blocks_fed, since = 0;
    for (const struct held_batch *held = accounting->oldest; held; held = held->next)
        start -= held->batch.block_count;
    /* A held batch leaves the accounting once its stores have been written. */
    if (blocks <= start)
        return 0;
    for (const struct held_batch *held = accounting->oldest; held; held = held->next) {
        const uint64_t end = min(retired, start + held->batch.block_count);
        for (uint64_t at = max(blocks, start); at < end; at++) {
            const struct tp_block *block = setup->code->blocks[held->batch.blocks[at - start]];
            for (unsigned i = 0; i < block->access_count; i++)
                since += block->accesses[i].kind == TP_ACCESS_STORE;
            if (since > setup->spec->store_queue)
                return 0;
        }
        start += held->batch.block_count;
    }
    return accounting->totals.of[TALLY_STORES] - since;
}

/*
 * Whether the awaited thread has retired stores that this one cannot yet see. A thread that has
 * left its core has drained its stores.
 */
static bool lacks_stores(const struct numa_thread *thread)
{
    const struct numa_thread *writer = thread->machine->threads[thread->next.thread];
    if (!writer->node || writer->node->current != writer)
        return false;
    const uint64_t count = stores_within(writer, thread->next.blocks);
    const struct numa_node *reader = thread->node ? thread->node : writer->node;
    return count != 0 && coherence_hides_stores(thread->machine->memory, writer->node->index, count,
                                                reader->index);
}

/*
 * As with feedback, a thread takes a lock only once its earlier instructions have retired. An owner
 * that is itself blocked does not keep the lock, since it may be waiting for a critical section
 * that came earlier in the recording.
 */
static enum obstacle acquire(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    const struct numa_node *node = thread->node;
    if (node && node->current == thread &&
        (node->state != CORE_DRAINED || node->core->clock > machine->events->now))
        return OBSTACLE_DRAIN;
    RESERVE(machine->locks, machine->lock_capacity, (size_t)thread->next.lock + 1);
    struct numa_lock *lock = &machine->locks[thread->next.lock];
    if (lock->owner && lock->owner != thread && !lock->owner->blocked) {
        thread->next.thread = lock->owner->number;
        thread->next.blocks = lock->until;
        if (thread_blocks_retired(lock->owner) < lock->until)
            return OBSTACLE_THREAD;
        if (lacks_stores(thread))
            return OBSTACLE_STORES;
    }
    *lock = (struct numa_lock){thread, UINT64_MAX};
    return OBSTACLE_NONE;
}

/* Lets the threads that wait for `lock` go on once `thread` has retired `blocks`. */
static void promise_lock(struct numa_thread *thread, const struct numa_lock *lock, uint64_t blocks)
{
    for (struct event *event = thread->waiters.first; event; event = event->next) {
        struct replay_step *step = &((struct numa_thread *)event)->next;
        if (step->kind == STEP_ACQUIRE && (!lock || lock == &thread->machine->locks[step->lock])) {
            step->blocks = blocks;
            thread->least_awaited = min(thread->least_awaited, blocks);
        }
    }
}

static void release(struct numa_thread *thread)
{
    struct numa_lock *lock = &thread->machine->locks[thread->next.lock];
    if (lock->owner == thread)
        lock->until = thread->blocks_fed;
    promise_lock(thread, lock, thread->blocks_fed);
    thread_release_waiters(thread);
}

enum obstacle thread_obstacle(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    for (;; thread->has_next = false) {
        if (!thread->has_next &&
            !replay_queue_pop(&machine->spill, &thread->pending, &thread->next))
            return machine->input_ended || order_is_dormant(machine->order, thread->number)
                       ? OBSTACLE_DORMANT
                       : OBSTACLE_INPUT;
        thread->has_next = true;
        const struct replay_step *next = &thread->next;
        if (next->held && !machine->feedback)
            thread->spin.space = next->held->batch.space;
        if (next->held)
            return machine->feedback && batch_idle_until(&next->held->batch) > machine->events->now
                       ? OBSTACLE_TIME
                       : OBSTACLE_NONE;
        if (next->kind == STEP_RELEASE) {
            release(thread);
            continue;
        }
        if (next->kind == STEP_ACQUIRE) {
            const enum obstacle obstacle = acquire(thread);
            if (obstacle != OBSTACLE_NONE)
                return obstacle;
            continue;
        }
        if (thread_blocks_retired(thread_of(machine, next->thread)) < next->blocks)
            return OBSTACLE_THREAD;
        if (lacks_stores(thread))
            return OBSTACLE_STORES;
    }
}

static void place(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    struct numa_node *node = machine->nodes;
    for (uint32_t i = 1; i < machine->setup.spec->nodes; i++)
        if (machine->nodes[i].live < node->live)
            node = &machine->nodes[i];
    if (node->live++ == 0)
        node->idle += machine->events->now - node->idle_since;
    thread->node = node;
}

static void look_again(struct event *event, uint64_t cycle)
{
    (void)cycle;
    thread_dispatch((struct numa_thread *)event);
}

static void await_thread(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    struct numa_thread *awaited = machine->threads[thread->next.thread];
    event_list_push(&awaited->waiters, &thread->event);
    awaited->least_awaited = min(awaited->least_awaited, thread->next.blocks);
    machine->waits += machine->warm;
    trust_begin_wait(order_trust(machine->order), &thread->waits, thread->blocks_fed, &thread->next,
                     &awaited->waits, thread->next.blocks - thread_blocks_retired(awaited),
                     machine->events->now);
}

void thread_dispatch(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    const enum obstacle obstacle = thread_obstacle(thread);
    thread->blocked = obstacle == OBSTACLE_THREAD || obstacle == OBSTACLE_DORMANT;
    if (thread->blocked && thread->node) {
        promise_lock(thread, NULL, 0);
        thread_release_waiters(thread);
    }
    switch (obstacle) {
    case OBSTACLE_NONE:
    case OBSTACLE_INPUT:
    case OBSTACLE_DRAIN:
        if (!thread->node)
            place(thread);
        event_list_push(&thread->node->ready, &thread->event);
        node_make_due(thread->node);
        break;
    case OBSTACLE_THREAD:
        await_thread(thread);
        break;
    case OBSTACLE_STORES:
        event_queue_add(machine->events, &thread->event, machine->events->now + POLL_CYCLES,
                        look_again);
        break;
    case OBSTACLE_TIME:
        event_queue_add(machine->events, &thread->event,
                        batch_idle_until(&thread->next.held->batch), look_again);
        break;
    case OBSTACLE_DORMANT:
        thread->parked = true;
        break;
    }
}

/* In a replay, holds a released thread until the releaser owns the lines that it has written. */
static void await_stores(struct event *event, uint64_t cycle)
{
    struct numa_thread *thread = (struct numa_thread *)event;
    struct multiprocessor *machine = thread->machine;
    const struct numa_node *releaser = machine->threads[thread->next.thread]->node;
    if (coherence_is_writing(machine->memory, releaser->index, thread->ticket))
        event_queue_add(machine->events, event, max(cycle, machine->events->now) + POLL_CYCLES,
                        await_stores);
    else
        thread_dispatch(thread);
}

/* A waiter that spins on the node of the thread that it needs does so until its time slice ends. */
static void judge_wait(struct numa_thread *waiter, struct numa_thread *awaited, uint64_t retired,
                       uint64_t cycle)
{
    const struct multiprocessor *machine = waiter->machine;
    struct replay_trust *trust = order_trust(machine->order);
    if (waiter->node && waiter->node->live > 1)
        trust_share_wait(trust, &waiter->waits,
                         waiter->node == awaited->node ? machine->setup.spec->time_slice : 0,
                         cycle);
    trust_end_wait(trust, &waiter->waits, &awaited->waits, retired, cycle);
}

void thread_release_waiters(struct numa_thread *thread)
{
    if (!thread->waiters.first)
        return;
    const uint64_t retired = thread_blocks_retired(thread);
    if (retired < thread->least_awaited)
        return;
    struct multiprocessor *machine = thread->machine;
    const uint64_t cycle =
        max(machine->events->now, core_totals_cycles(&thread->node->core->accounting.totals));
    struct event_list waiters = event_list_take_all(&thread->waiters);
    thread->least_awaited = UINT64_MAX;
    for (struct numa_thread *waiter; (waiter = (struct numa_thread *)event_list_pop(&waiters));) {
        if (waiter->next.blocks <= retired) {
            judge_wait(waiter, thread, retired, cycle);
            waiter->ticket = coherence_ticket(machine->memory);
            event_queue_add(machine->events, &waiter->event, cycle,
                            machine->feedback ? look_again : await_stores);
        } else {
            event_list_push(&thread->waiters, &waiter->event);
            thread->least_awaited = min(thread->least_awaited, waiter->next.blocks);
        }
    }
}
