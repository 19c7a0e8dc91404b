/*
 * The chip's scheduler. It gives contexts to threads in the order that they became ready, preempts
 * a thread whose quantum has ended if another is waiting, moves threads from busy cores to idle
 * ones, and supplies each context with the blocks that its thread runs next.
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"
#include "lib/model/replay/yield.h"
#include "lib/model/smt/chip.h"

/* Under contention a block is seldom timed the same way twice, so few timings are worth keeping. */
enum { THREAD_TIMINGS = 1024 };

static struct smt_thread *find_thread(struct chip *chip, struct job *job, uint32_t number)
{
    const uint32_t index = map_get(&chip->thread_index, number);
    if (index != MAP_ABSENT)
        return chip->threads[index];
    struct smt_thread *thread = alloc_zeroed(1, sizeof *thread);
    *thread = (struct smt_thread){.number = number, .job = job};
    accounting_init(&thread->accounting, chip->memory, 0, chip->setup.write != NULL);
    map_put(&chip->thread_index, number, (uint32_t)chip->thread_count);
    RESERVE(chip->threads, chip->thread_capacity, chip->thread_count + 1);
    return chip->threads[chip->thread_count++] = thread;
}

static void make_ready(struct chip *chip, struct smt_thread *thread)
{
    thread->next_ready = NULL;
    *(chip->first_ready ? &chip->last_ready->next_ready : &chip->first_ready) = thread;
    chip->last_ready = thread;
    chip->ready_count++;
}

static void wake_threads(struct chip *chip, struct job *job)
{
    uint32_t number;
    for (struct replay_thread *replay; (replay = replayer_take_woken(job->replayer, &number));) {
        struct smt_thread *thread = find_thread(chip, job, number);
        thread->replay = replay;
        job->awake++;
        make_ready(chip, thread);
    }
}

static void write_in_order(const struct chip *chip, const struct job *job, bool last)
{
    for (struct held_batch *held; (held = replayer_take_retired(job->replayer, last));
         held_batch_free(held))
        chip->setup.write(chip->setup.owner, &held->batch);
}

static void write_retired(const struct chip *chip, struct smt_thread *thread)
{
    for (struct held_batch *held; (held = accounting_take(&thread->accounting));) {
        if (chip->setup.write) {
            replayer_retire(thread->replay, held);
            write_in_order(chip, thread->job, false);
        } else {
            held_batch_free(held);
        }
    }
}

/* ---- Assigning contexts ---- */

/*
 * Divides partitioned resources among the contexts in use, so a single thread has the whole core.
 */
static void repartition(struct smt_core *core)
{
    const struct chip_spec *spec = core->chip->setup.spec;
    struct pipeline *pipeline = core->pipeline;
    pipeline->context_count = 1;
    for (uint32_t index = 0; index < spec->contexts; index++) {
        if (!core->slots[index].thread)
            continue;
        pipeline->context_count = index + 1;
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
            if (spec->partitioned[resource])
                pipeline->contexts[index].share[resource] =
                    (int16_t)max((uint32_t)pipeline->size[resource] / core->running, 1);
    }
    core->steady_since = core->chip->now;
    wake_at(pipeline, core->chip->now + 1);
}

/*
 * Prefers the context that still holds the thread's registers, unless it is migrating, then one on
 * the least busy core, then one that was never used. Returns NULL if none is free.
 */
static struct context_slot *choose_slot(const struct chip *chip, const struct smt_thread *thread)
{
    const struct chip_spec *spec = chip->setup.spec;
    if (thread->slot && thread->slot->last == thread && !thread->migrating)
        return thread->slot;
    struct context_slot *best = NULL;
    uint32_t lowest = UINT32_MAX;
    for (struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (struct context_slot *slot = core->slots; slot != core->slots + spec->contexts;
             slot++) {
            const uint32_t rank = 2 * core->running + (slot->last != NULL);
            if (!slot->thread && rank < lowest) {
                best = slot;
                lowest = rank;
            }
        }
    return best;
}

static void switch_in(struct chip *chip, struct context_slot *slot, struct smt_thread *thread)
{
    struct context *context = slot->context;
    const bool switches = slot->last != thread && (slot->last || thread->slot);
    const uint64_t start = chip->now + 1 + (switches ? chip->setup.spec->switch_cycles : 0);
    if (!thread->slot)
        thread->accounting.start_cycle = thread->saved.retire_cycle = chip->now;
    if (chip->setup.write && !thread->accounting.costs)
        thread->accounting.costs = costs_new(core_metrics, CORE_METRIC_COUNT);
    if (chip->setup.write)
        thread->accounting.costs->most_timings = THREAD_TIMINGS;
    context->setup.accounting = &thread->accounting;
    context->setup.images = thread->job->images;
    context->input = thread->saved.input;
    context->datapath = thread->saved.datapath;
    context->retire_cycle = thread->saved.retire_cycle;
    context->retired_in_cycle = thread->saved.retired_in_cycle;
    context->front.line = UINT64_MAX;
    context->ending = false;
    context_idle_until(context, start);
    thread->saved = (struct saved_context){0};
    thread->slot = slot;
    thread->migrating = false;
    thread->switches += switches;
    slot->last = slot->thread = thread;
    slot->quantum_end = start + chip->setup.spec->quantum;
    slot->core->running++;
    chip->running++;
    repartition(slot->core);
    if (slot->core + 1 == chip->cores + chip->core_count)
        chip_add_core(chip);
}

/* Saves the thread of a drained context. Unless it `sleeps`, it rejoins the ready queue. */
static void switch_out(struct chip *chip, struct context_slot *slot, bool sleeps)
{
    struct smt_thread *thread = slot->thread;
    struct context *context = slot->context;
    write_retired(chip, thread);
    thread->saved = (struct saved_context){context->input, context->datapath, context->retire_cycle,
                                           context->retired_in_cycle};
    context->datapath = NULL;
    chip->preemptions -= slot->preempting;
    chip->needs_scheduling = true;
    slot->preempting = false;
    slot->thread = NULL;
    slot->core->running--;
    chip->running--;
    repartition(slot->core);
    if (sleeps)
        thread->job->awake--;
    else
        make_ready(chip, thread);
}

/* Frees a finished thread's large state, so that memory does not grow with the threads created. */
static void free_thread_state(struct smt_thread *thread)
{
    datapath_free(thread->saved.datapath);
    costs_free(thread->accounting.costs);
    thread->saved.datapath = NULL;
    thread->accounting.costs = NULL;
}

/* Stops the thread from starting more blocks. It is switched out once it has drained. */
static void preempt(struct chip *chip, struct context_slot *slot)
{
    struct smt_thread *thread = slot->thread;
    struct input_cursor *input = &slot->context->input;
    if (input->position != input->end) {
        thread->interrupted = true;
        thread->range.first = input->end = input->position;
    }
    slot->preempting = slot->context->ending = true;
    chip->preemptions++;
    wake_at(slot->core->pipeline, chip->now + 1);
}

/* Preempts the thread whose quantum ends first, if it has ended. */
static bool preempt_oldest(struct chip *chip)
{
    const struct chip_spec *spec = chip->setup.spec;
    struct context_slot *oldest = NULL;
    for (struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (struct context_slot *slot = core->slots; slot != core->slots + spec->contexts; slot++)
            if (slot->thread && !slot->preempting &&
                (!oldest || slot->quantum_end < oldest->quantum_end))
                oldest = slot;
    chip->next_preemption = oldest ? oldest->quantum_end : 0;
    if (!oldest || oldest->quantum_end > chip->now)
        return false;
    preempt(chip, oldest);
    return true;
}

/*
 * Load balancing. If one core has at least two threads fewer than another, and that has been its
 * load for as long as a context switch takes, the busier core's newest thread moves. The delay
 * keeps threads in place when another only waits briefly for a lock.
 */
static void balance(struct chip *chip)
{
    const struct chip_spec *spec = chip->setup.spec;
    const struct smt_core *idlest = chip->cores, *busiest = chip->cores;
    for (const struct smt_core *core = chip->cores; core != chip->cores + chip->core_count;
         core++) {
        if (core->running > busiest->running)
            busiest = core;
        if (core->running < idlest->running ||
            (core->running == idlest->running && core->steady_since < idlest->steady_since))
            idlest = core;
    }
    chip->next_balance = CYCLE_NEVER;
    if (busiest->running < idlest->running + 2 || chip->preemptions != 0)
        return;
    chip->next_balance = idlest->steady_since + spec->switch_cycles;
    if (chip->next_balance > chip->now)
        return;
    struct context_slot *newest = NULL;
    for (struct context_slot *slot = busiest->slots; slot != busiest->slots + spec->contexts;
         slot++)
        /* A thread that is draining in order to sleep will leave anyway. */
        if (slot->thread && !slot->context->ending &&
            (!newest || slot->quantum_end >= newest->quantum_end))
            newest = slot;
    if (!newest)
        return;
    newest->thread->migrating = true;
    preempt(chip, newest);
    chip->needs_scheduling = true;
}

/*
 * Discards a preempted thread's operations after the block that is retiring. Draining them instead
 * could take longer than the run, if the reorder buffer is full of dependent cache misses.
 */
static void discard_later_blocks(struct chip *chip, struct context_slot *slot)
{
    struct context *context = slot->context;
    uint64_t end = context->head;
    if (slot->within_block)
        while (!(step_of(context, end++)->operation->flags & OPERATION_ENDS_BLOCK))
            continue;
    if (end == context->supplied)
        return;
    if (end <= context->fetched) {
        /* This ends the simulation and is no event of the machine's, so it is not counted. */
        const struct context_counts counts = context->counts;
        const uint64_t flushes = slot->thread->flushes;
        context_flush(context, end, chip->now + 1, FLUSH_POLICY);
        context->counts = counts;
        slot->thread->flushes = flushes;
    }
    context->supplied = end;
}

/* Ends the run early, with every thread at the end of a block. */
static void stop(struct chip *chip)
{
    const struct chip_spec *spec = chip->setup.spec;
    chip->stopping = true;
    chip->stop_cycle = chip->now;
    chip->next_balance = CYCLE_NEVER;
    for (struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (struct context_slot *slot = core->slots; slot != core->slots + spec->contexts;
             slot++) {
            if (slot->thread && !slot->preempting)
                preempt(chip, slot);
            if (slot->thread)
                discard_later_blocks(chip, slot);
        }
}

/* ---- Feeding ---- */

static void feed(const struct chip *chip, struct context_slot *slot)
{
    const struct block_range *range = &slot->thread->range;
    if (context_is_drained(slot->context)) {
        context_idle_until(slot->context, chip->now + 1);
        wake_at(slot->core->pipeline, chip->now + 1);
    }
    slot->thread->interrupted = false;
    context_feed(slot->context, range->held, range->first, range->end);
}

/*
 * Takes the thread's next replay action, when its context has run out of blocks or has drained.
 * Returns false if the job needs more input.
 */
static bool take_action(struct chip *chip, struct context_slot *slot)
{
    struct smt_thread *thread = slot->thread;
    struct job *job = thread->job;
    const bool gives_way = thread->yields && chip->ready_count > chip->preemptions;
    thread->yields = false;
    if (gives_way) {
        preempt(chip, slot);
        return true;
    }
    const bool drained = context_is_drained(slot->context);
    const enum replay_action action = replayer_next(thread->replay, drained, &thread->range);
    if (action == REPLAY_READ && !job->read) {
        chip->needs_input = job;
        return false;
    }
    slot->context->ending = false;
    const struct block_range *range = &thread->range;
    if (action == REPLAY_BEGIN)
        thread->yields = batch_yields(&range->held->batch, 0, 0);
    else if (action == REPLAY_RUN)
        thread->yields = batch_yields(&range->held->batch, range->first + 1, range->end);
    if (action == REPLAY_BEGIN)
        accounting_add(&thread->accounting, thread->range.held);
    else if (action == REPLAY_RUN)
        feed(chip, slot);
    else if (!drained)
        slot->context->ending = true;
    else
        switch_out(chip, slot, true);
    if (action == REPLAY_EXIT)
        free_thread_state(thread);
    return true;
}

static bool service_slot(struct chip *chip, struct context_slot *slot)
{
    struct context *context = slot->context;
    if (slot->thread->accounting.oldest != slot->thread->accounting.retiring)
        write_retired(chip, slot->thread);
    while (slot->thread &&
           (context->ending ? context_is_drained(context) : context_needs_input(context))) {
        if (slot->preempting)
            switch_out(chip, slot, false);
        else if (slot->thread->interrupted)
            feed(chip, slot);
        else if (!take_action(chip, slot))
            return false;
    }
    return true;
}

static bool service_slots(struct chip *chip)
{
    for (struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (uint32_t index = 0; index < core->pipeline->context_count; index++)
            if (core->slots[index].thread && !service_slot(chip, &core->slots[index]))
                return false;
    return true;
}

/* A job with no thread awake needs more of its input, or else is done. */
static bool check_job(struct chip *chip, struct job *job)
{
    wake_threads(chip, job);
    if (job->done || job->awake != 0)
        return true;
    if (!job->read) {
        chip->needs_input = job;
        return false;
    }
    job->done = true;
    chip->jobs_left--;
    if (chip->setup.stops_at_first)
        stop(chip);
    return true;
}

static bool assign_contexts(struct chip *chip)
{
    for (uint32_t index = 0; index < chip->setup.job_count && !chip->stopping; index++)
        if (!check_job(chip, &chip->jobs[index]))
            return false;
    chip->needs_scheduling = false;
    if (chip->stopping) {
        chip->jobs_left = chip->running;
        return true;
    }
    for (struct context_slot *slot;
         chip->first_ready && (slot = choose_slot(chip, chip->first_ready));) {
        switch_in(chip, slot, chip->first_ready);
        chip->first_ready = chip->first_ready->next_ready;
        chip->ready_count--;
    }
    chip->next_balance = chip->setup.spec->cores > 1 ? chip->now : CYCLE_NEVER;
    return true;
}

bool schedule(struct chip *chip)
{
    do {
        if ((chip->needs_scheduling && !assign_contexts(chip)) || !service_slots(chip))
            return false;
        while (chip->ready_count > chip->preemptions && !chip->needs_scheduling &&
               chip->next_preemption <= chip->now && preempt_oldest(chip))
            chip->needs_scheduling = true;
        if (chip->next_balance <= chip->now && !chip->needs_scheduling)
            balance(chip);
    } while (chip->needs_scheduling);
    return true;
}

/* Truncates the thread's unfinished batch after the last block that retired, and drops the rest. */
static void truncate_batch(const struct chip *chip, struct smt_thread *thread)
{
    const struct tp_code *code = chip->setup.program->code;
    struct tp_batch *batch = &thread->accounting.retiring->batch;
    const uint32_t end = thread->accounting.position;
    struct held_batch *last = thread->accounting.newest = thread->accounting.retiring;
    for (struct held_batch *later; (later = last->next); held_batch_free(later))
        last->next = later->next;
    batch->next_pc = code->blocks[batch->blocks[end]]->entries->pc;
    batch->block_count = end;
    batch->address_count = 0;
    for (uint32_t position = 0; position < end; position++)
        batch->address_count += code->blocks[batch->blocks[position]]->slot_count;
    while (batch->event_count != 0 && batch->events[batch->event_count - 1].position >= end)
        batch->event_count--;
    if (end == 0)
        free_thread_state(thread);
    accounting_end_batch(&thread->accounting);
}

void schedule_finish(struct chip *chip)
{
    for (size_t index = 0; index < chip->thread_count; index++) {
        if (chip->threads[index]->accounting.retiring)
            truncate_batch(chip, chip->threads[index]);
        write_retired(chip, chip->threads[index]);
    }
    for (uint32_t index = 0; index < chip->setup.job_count; index++)
        write_in_order(chip, &chip->jobs[index], true);
}
