/* The event loop, and what a node does when it is due. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/numa/machine.h"
#include "lib/model/replay/yield.h"

#include <inttypes.h>
#include <stdlib.h>

/* This close to a block that another thread waits for, a core stops running ahead. */
enum { NEAR_BLOCKS = 48 };

/*
 * A core that runs ahead hits on lines that it is about to lose, so one that has lost a line keeps
 * in step for this many cycles. The fast core instead holds back the accesses to such lines.
 */
enum { IN_STEP_CYCLES = 2000 };

void node_make_due(struct numa_node *node)
{
    struct multiprocessor *machine = node->machine;
    if (node->due)
        return;
    node->due = true;
    machine->due[(machine->first_due + machine->due_count++) % MEMORY_MAX_CORES] = node->index;
}

static void answered(struct answer_listener *listener, uint32_t node)
{
    node_make_due(&((struct multiprocessor *)listener)->nodes[node]);
}

static void lost_line(struct answer_listener *listener, uint32_t index)
{
    struct numa_node *node = &((struct multiprocessor *)listener)->nodes[index];
    if (node->core->kind != &processor_fast)
        node->in_step_until = node->machine->events->now + IN_STEP_CYCLES;
    if (spin_is_polling(node))
        node_make_due(node);
}

static void wake(struct event *event, uint64_t cycle)
{
    (void)cycle;
    struct numa_node *node = (struct numa_node *)event;
    node->alarmed = false;
    node_make_due(node);
}

/* A core's clock never goes back, so an alarm that is already set is no later. */
static void set_alarm(struct numa_node *node, uint64_t cycle)
{
    if (!node->alarmed)
        event_queue_add(node->machine->events, &node->event, cycle, wake);
    node->alarmed = true;
}

/* Whether time has caught up with the core. If not, the node will be due when it has. */
static bool is_on_time(struct numa_node *node)
{
    const bool on_time = node->core->clock <= node->machine->events->now;
    if (!on_time)
        set_alarm(node, node->core->clock);
    return on_time;
}

static void read_batch(struct multiprocessor *machine)
{
    struct tp_batch batch;
    struct batch_port *port = machine->setup.port;
    machine->input_ended = machine->input_ended || !port->read(port, &batch);
    if (!machine->input_ended)
        order_batch(machine->order, &batch);
}

static void read_what_is_owed(struct multiprocessor *machine)
{
    while (machine->feedback && !machine->input_ended && feedback_is_owed(machine->feedback))
        read_batch(machine);
}

static void write_in_order(struct multiprocessor *machine)
{
    for (struct replay_step step;; machine->writing = NULL) {
        if (!machine->writing) {
            if (!replay_queue_pop(&machine->spill, &machine->to_write, &step))
                return;
            machine->writing = machine->threads[step.thread];
        }
        if (!replay_queue_pop(&machine->spill, &machine->writing->retired, &step))
            return;
        machine->setup.port->write(machine->setup.port, &step.held->batch);
        held_batch_free(step.held);
    }
}

static void take_retired(struct numa_node *node)
{
    struct multiprocessor *machine = node->machine;
    for (struct held_batch *held; (held = accounting_take(&node->core->accounting));) {
        machine->unretired_batches--;
        if (!machine->setup.core.annotate) {
            held_batch_free(held);
            continue;
        }
        replay_queue_push(&machine->spill, &machine->threads[held->batch.thread]->retired,
                          (struct replay_step){.held = held});
        write_in_order(machine);
    }
}

static void account(struct numa_node *node)
{
    struct multiprocessor *machine = node->machine;
    const uint64_t more = node->core->accounting.totals.instructions - node->credited;
    node->credited += more;
    node->current->instructions += more;
    machine->instructions += more;
    if (!machine->warm && machine->instructions > machine->setup.core.warmup)
        multiprocessor_end_warmup(machine);
    thread_release_waiters(node->current);
    if (node->core->accounting.oldest != node->core->accounting.retiring)
        take_retired(node);
}

/*
 * A core that needs input need not retire, so a pause would delay its stores. One at its limit
 * does, so it is stopped there after each feeding, and the last block before a pause is fed by
 * itself.
 */
static void feed_blocks(struct numa_node *node, struct held_batch *held, uint32_t first,
                        uint32_t end)
{
    node->core->kind->feed(node->core, held, first, end);
    node->state = CORE_RUNNING;
    if (node->machine->feedback)
        node->core->kind->run(node->core, 0, false);
}

/* A yield ends the time slice, unless no other thread wants the node. */
static void yield_node(struct numa_node *node)
{
    if (node->ready.first)
        node->slice_end = 0;
}

static void feed(struct numa_node *node)
{
    struct numa_thread *thread = node->current;
    struct held_batch *held = thread->next.held;
    const struct tp_batch *batch = &held->batch;
    const struct tp_event *pause = node->machine->feedback ? batch_pause(batch) : NULL;
    thread->has_next = thread->yielded = false;
    if (batch_yields(batch, 1, batch->block_count))
        yield_node(node);
    thread->paused = pause != NULL;
    thread->pause = pause ? (enum tp_pause)pause->arguments[0] : TP_PAUSE_QUANTUM;
    thread->blocks_fed += batch->block_count;
    for (uint32_t i = 0; i < batch->event_count; i++)
        thread->ended |= batch->events[i].kind == TP_EVENT_THREAD_END;
    if (node->machine->feedback)
        spin_note(thread, batch);
    accounting_add(&node->core->accounting, held);
    if (batch->block_count == 0) {
        take_retired(node);
        return;
    }
    node->unfinished = pause && batch->block_count > 1 ? held : NULL;
    feed_blocks(node, held, 0, batch->block_count - (node->unfinished != NULL));
}

static void leave_core(struct numa_node *node)
{
    struct multiprocessor *machine = node->machine;
    struct numa_thread *thread = node->current;
    node->current = NULL;
    node->last = thread;
    machine->running--;
    machine->switches += machine->warm && node->ready.first;
    machine->end_cycle = max(machine->end_cycle, node->core->clock);
    thread_dispatch(thread);
    if (thread->ended) {
        thread->ended = false;
        if (--node->live == 0)
            node->idle_since = machine->events->now;
    }
}

/* For a core that needs input or is drained. Returns false if it must wait for time to catch up. */
static bool input(struct numa_node *node)
{
    struct multiprocessor *machine = node->machine;
    struct numa_thread *thread = node->current;
    const bool drained = node->state == CORE_DRAINED;
    if (node->unfinished) {
        const uint32_t end = node->unfinished->batch.block_count;
        feed_blocks(node, node->unfinished, end - 1, end);
        node->unfinished = NULL;
        return true;
    }
    if (thread->paused) {
        if (thread->pause == TP_PAUSE_SYNC && !drained) {
            node->state = CORE_DRAINING;
            return true;
        }
        if (!is_on_time(node))
            return false;
        thread->paused = false;
        feedback_go(machine->feedback, thread->number, machine->events->now);
        read_what_is_owed(machine);
    }
    enum obstacle obstacle;
    while ((obstacle = thread_obstacle(thread)) == OBSTACLE_INPUT)
        read_batch(machine);
    if (obstacle == OBSTACLE_NONE && !thread->yielded &&
        batch_yields(&thread->next.held->batch, 0, 0)) {
        thread->yielded = true;
        yield_node(node);
    }
    const bool preempted = node->ready.first && machine->events->now >= node->slice_end;
    if (obstacle == OBSTACLE_NONE && !preempted)
        feed(node);
    else if (!is_on_time(node))
        return false;
    else if (drained)
        leave_core(node);
    else
        node->state = CORE_DRAINING;
    return true;
}

static bool take_thread(struct numa_node *node)
{
    const uint64_t now = node->machine->events->now;
    node->current = (struct numa_thread *)event_list_pop(&node->ready);
    if (!node->current)
        return false;
    node->machine->running++;
    node->slice_end = now + node->machine->setup.spec->time_slice;
    node->core->kind->idle_until(node->core, now);
    return true;
}

static uint64_t limit_of(const struct numa_node *node)
{
    const struct numa_thread *thread = node->current;
    const bool awaited = thread->waiters.first &&
                         thread->least_awaited < thread_blocks_retired(thread) + NEAR_BLOCKS;
    const uint64_t now = node->machine->events->now;
    return now + 1 + (awaited || now < node->in_step_until ? 0 : node->machine->lookahead);
}

/* A thread that waits in a loop does not wait for its own stores, so it may go on before them. */
static bool may_cut_drain(const struct numa_node *node)
{
    return node->machine->feedback && node->state == CORE_DRAINING && !node->current->paused &&
           !node->current->ended && !node->ready.first;
}

static bool run_node(struct numa_node *node, struct tp_error *error)
{
    struct processor *core = node->core;
    while (node->current || take_thread(node)) {
        if (node->state == CORE_DRAINED || node->state == CORE_NEEDS_INPUT) {
            if (!input(node))
                return true;
            continue;
        }
        if (may_cut_drain(node) && thread_obstacle(node->current) == OBSTACLE_NONE) {
            core->kind->idle_until(core, node->machine->events->now);
            node->state = CORE_NEEDS_INPUT;
            continue;
        }
        const enum processor_status status =
            core->kind->run(core, limit_of(node), node->state == CORE_DRAINING);
        account(node);
        switch (status) {
        case PROCESSOR_NEEDS_INPUT:
            node->state = CORE_NEEDS_INPUT;
            break;
        case PROCESSOR_DRAINED:
            node->state = CORE_DRAINED;
            break;
        case PROCESSOR_AT_LIMIT:
            set_alarm(node, max(core->clock, node->machine->events->now + 1));
            return true;
        case PROCESSOR_WAITING:
            if (may_cut_drain(node))
                set_alarm(node, node->machine->events->now + POLL_CYCLES);
            return true;
        case PROCESSOR_FAILED:
            *error = core->error;
            return false;
        }
    }
    if (spin_is_polling(node))
        spin_poll(node);
    return true;
}

static bool run_due_nodes(struct multiprocessor *machine, struct tp_error *error)
{
    while (machine->due_count != 0) {
        struct numa_node *node =
            &machine->nodes[machine->due[machine->first_due++ % MEMORY_MAX_CORES]];
        machine->due_count--;
        node->due = false;
        if (!run_node(node, error))
            return false;
    }
    return true;
}

bool multiprocessor_run(struct multiprocessor *machine, struct feedback *feedback,
                        struct intervals *intervals, struct tp_error *error)
{
    struct memory_system *memory = machine->memory;
    machine->feedback = feedback;
    machine->order =
        order_new(machine->setup.core.code, &machine->sink, feedback ? ORDER_PACED : ORDER_REPLAY);
    read_what_is_owed(machine);
    uint64_t interval_end = intervals_next(intervals);
    while (run_due_nodes(machine, error)) {
        if (machine->instructions >= interval_end) {
            intervals_reach(intervals, machine->instructions);
            interval_end = intervals_next(intervals);
        }
        if (memory->next_event != CYCLE_NEVER) {
            memory->advance(memory, memory->next_event);
        } else if (!machine->input_ended) {
            read_batch(machine);
            read_what_is_owed(machine);
        } else {
            machine->events->now = machine->end_cycle;
            return machine->unretired_batches == 0 ||
                   error_set(error, "every thread waits at cycle %" PRIu64 ", with work left",
                             machine->end_cycle);
        }
    }
    return false;
}

struct multiprocessor *multiprocessor_new(const struct multiprocessor_setup *setup,
                                          struct tp_error *error)
{
    struct multiprocessor *machine = alloc_zeroed(1, sizeof *machine);
    machine->listener = (struct answer_listener){answered, lost_line};
    machine->sink.add = threads_add_step;
    machine->setup = *setup;
    machine->memory = coherence_new(setup->spec, &machine->listener);
    machine->events = coherence_events(machine->memory);
    machine->spill.cap = setup->queue_memory;
    machine->spill.advice = ", or raise --queue-memory";
    machine->warm = setup->core.warmup == 0;
    /* The detailed core advances memory as it goes, and so must keep in step. */
    machine->lookahead = setup->kind == &processor_detailed ? 0 : setup->spec->lookahead;
    if (setup->kind == &processor_detailed)
        config_disregard(setup->core.config, "numa.lookahead", "detailed cores run in lockstep");
    machine->nodes = alloc_zeroed(setup->spec->nodes, sizeof *machine->nodes);
    struct processor_setup core = setup->core;
    core.memory = machine->memory;
    core.warmup = 0;
    for (core.index = 0; core.index < setup->spec->nodes; core.index++) {
        struct numa_node *node = &machine->nodes[core.index];
        *node = (struct numa_node){
            .machine = machine, .core = setup->kind->create(&core, error), .index = core.index};
        if (!node->core) {
            multiprocessor_free(machine);
            return NULL;
        }
        core.sibling = node->core;
    }
    return machine;
}

void multiprocessor_free(struct multiprocessor *machine)
{
    for (uint32_t i = 0; i < machine->setup.spec->nodes && machine->nodes[i].core; i++)
        machine->nodes[i].core->kind->destroy(machine->nodes[i].core);
    for (size_t i = 0; i < machine->thread_capacity; i++) {
        struct numa_thread *thread = machine->threads[i];
        if (!thread)
            continue;
        if (thread->has_next && thread->next.held)
            held_batch_free(thread->next.held);
        replay_queue_free(&thread->pending);
        replay_queue_free(&thread->retired);
        free(thread);
    }
    if (machine->order)
        order_free(machine->order);
    replay_queue_free(&machine->to_write);
    spill_file_free(&machine->spill);
    machine->memory->destroy(machine->memory);
    free((void *)machine->threads);
    free(machine->locks);
    free(machine->nodes);
    free(machine);
}
