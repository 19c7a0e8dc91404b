/* Threads that are not running: what they wait for, and where they go then. */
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

void threads_add_piece(struct replay_sink *sink, uint32_t number, struct replay_step step)
{
    struct multiprocessor *machine =
        (struct multiprocessor *)((char *)sink - offsetof(struct multiprocessor, sink));
    struct numa_thread *thread = thread_of(machine, number);
    machine->unretired_works += step.held != NULL;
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
 * How many stores a running thread's core had retired by the end of its first `blocks`. Zero if so
 * many have retired since that those have all left the store queue.
 */
static uint64_t stores_within(const struct numa_thread *thread, uint64_t blocks)
{
    const struct processor_setup *setup = &thread->machine->setup.core;
    const struct accounting *accounting = &thread->node->core->accounting;
    const uint64_t retired = thread_blocks_retired(thread);
    uint64_t start = thread->blocks_fed, since = 0;
    for (const struct held_batch *held = accounting->oldest; held; held = held->next)
        start -= held->batch.block_count;
    /* A work leaves the accounting when its stores are written. */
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

/* Of the thread that it follows, which has retired them. One that has left its core has none. */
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
        if (next->held)
            return machine->feedback && batch_idle_until(&next->held->batch) > machine->events->now
                       ? OBSTACLE_TIME
                       : OBSTACLE_NONE;
        if (thread_blocks_retired(thread_of(machine, next->thread)) < next->blocks)
            return OBSTACLE_THREAD;
        if (machine->feedback && lacks_stores(thread))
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

void thread_dispatch(struct numa_thread *thread)
{
    struct multiprocessor *machine = thread->machine;
    switch (thread_obstacle(thread)) {
    case OBSTACLE_NONE:
    case OBSTACLE_INPUT:
        if (!thread->node)
            place(thread);
        event_list_push(&thread->node->ready, &thread->event);
        node_make_due(thread->node);
        break;
    case OBSTACLE_THREAD: {
        struct numa_thread *awaited = machine->threads[thread->next.thread];
        event_list_push(&awaited->waiters, &thread->event);
        awaited->least_awaited = min(awaited->least_awaited, thread->next.blocks);
        machine->waits += machine->warm;
        break;
    }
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

/* In a replay, until the releaser has its lines. */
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

void thread_release_waiters(struct numa_thread *thread)
{
    if (!thread->waiters.first)
        return;
    const uint64_t retired = thread_blocks_retired(thread);
    if (retired < thread->least_awaited)
        return;
    struct multiprocessor *machine = thread->machine;
    const uint64_t cycle = core_totals_cycles(&thread->node->core->accounting.totals);
    struct event_list waiters = event_list_take_all(&thread->waiters);
    thread->least_awaited = UINT64_MAX;
    for (struct numa_thread *waiter; (waiter = (struct numa_thread *)event_list_pop(&waiters));) {
        if (waiter->next.blocks <= retired) {
            waiter->ticket = coherence_ticket(machine->memory);
            event_queue_add(machine->events, &waiter->event, cycle,
                            machine->feedback ? look_again : await_stores);
        } else {
            event_list_push(&thread->waiters, &waiter->event);
            thread->least_awaited = min(thread->least_awaited, waiter->next.blocks);
        }
    }
}
