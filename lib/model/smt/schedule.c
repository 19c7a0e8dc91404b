/* Gives threads their contexts, in the order that they became ready, and keeps them fed. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"
#include "lib/model/smt/chip.h"

/* Under contention a block is seldom timed the same way twice, so few are worth keeping. */
enum { THREAD_TIMINGS = 1024 };

static struct thread *find_thread(struct chip *chip, struct job *job, uint32_t number)
{
    const uint32_t index = map_get(&chip->thread_index, number);
    if (index != MAP_ABSENT)
        return chip->threads[index];
    struct thread *thread = alloc_zeroed(1, sizeof *thread);
    *thread = (struct thread){.number = number, .job = job};
    ledger_init(&thread->ledger, chip->memory, 0, chip->setup.write != NULL);
    map_put(&chip->thread_index, number, (uint32_t)chip->thread_count);
    RESERVE(chip->threads, chip->thread_capacity, chip->thread_count + 1);
    return chip->threads[chip->thread_count++] = thread;
}

static void make_ready(struct chip *chip, struct thread *thread)
{
    thread->next_ready = NULL;
    *(chip->first_ready ? &chip->last_ready->next_ready : &chip->first_ready) = thread;
    chip->last_ready = thread;
    chip->ready_count++;
}

static void wake_threads(struct chip *chip, struct job *job)
{
    uint32_t number;
    for (struct strand *strand; (strand = script_take_woken(job->script, &number));) {
        struct thread *thread = find_thread(chip, job, number);
        thread->strand = strand;
        job->awake++;
        make_ready(chip, thread);
    }
}

static void write_in_order(const struct chip *chip, const struct job *job, bool last)
{
    for (struct work *work; (work = script_take_retired(job->script, last)); work_free(work))
        chip->setup.write(chip->setup.owner, &work->batch);
}

static void write_retired(const struct chip *chip, struct thread *thread)
{
    for (struct work *work; (work = ledger_take(&thread->ledger));) {
        if (chip->setup.write) {
            script_retire(thread->strand, work);
            write_in_order(chip, thread->job, false);
        } else {
            work_free(work);
        }
    }
}

/* ---- Seats ---- */

/* Partitions are among the contexts in use, so that a lone thread has the whole core. */
static void recount(struct core *core)
{
    const struct chip_spec *spec = core->chip->setup.spec;
    struct pipeline *pipeline = core->pipeline;
    pipeline->context_count = 1;
    for (uint32_t index = 0; index < spec->contexts; index++) {
        if (!core->seats[index].thread)
            continue;
        pipeline->context_count = index + 1;
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
            if (spec->partitioned[resource])
                pipeline->contexts[index].share[resource] =
                    (int16_t)max((uint32_t)pipeline->size[resource] / core->seated, 1);
    }
    wake_at(pipeline, core->chip->now + 1);
}

/* Best is the one that still holds the thread; then an idle core's; then one never used. */
static struct seat *free_seat(const struct chip *chip, const struct thread *thread)
{
    const struct chip_spec *spec = chip->setup.spec;
    if (thread->seat && thread->seat->last == thread)
        return thread->seat;
    struct seat *best = NULL;
    uint32_t lowest = UINT32_MAX;
    for (struct core *core = chip->cores; core != chip->cores + spec->cores; core++)
        for (struct seat *seat = core->seats; seat != core->seats + spec->contexts; seat++) {
            const uint32_t rank = 2 * core->seated + (seat->last != NULL);
            if (!seat->thread && rank < lowest) {
                best = seat;
                lowest = rank;
            }
        }
    return best;
}

static void sit(struct chip *chip, struct seat *seat, struct thread *thread)
{
    struct context *context = seat->context;
    const bool switches = seat->last != thread && (seat->last || thread->seat);
    const uint64_t start = chip->now + 1 + (switches ? chip->setup.spec->switch_cycles : 0);
    if (!thread->seat)
        thread->ledger.start_cycle = thread->baggage.retire_cycle = chip->now;
    if (chip->setup.write && !thread->ledger.costs)
        thread->ledger.costs = costs_new(core_metrics, CORE_METRIC_COUNT);
    if (chip->setup.write)
        thread->ledger.costs->most_timings = THREAD_TIMINGS;
    context->setup.ledger = &thread->ledger;
    context->setup.images = thread->job->images;
    context->supply = thread->baggage.supply;
    context->datapath = thread->baggage.datapath;
    context->retire_cycle = thread->baggage.retire_cycle;
    context->retired_in_cycle = thread->baggage.retired_in_cycle;
    context->front.line = UINT64_MAX;
    context->ending = false;
    context_idle_until(context, start);
    thread->baggage = (struct baggage){0};
    thread->seat = seat;
    thread->switches += switches;
    seat->last = seat->thread = thread;
    seat->slice_end = start + chip->setup.spec->quantum;
    seat->core->seated++;
    chip->seated++;
    recount(seat->core);
}

/* The context has drained. */
static void leave(struct chip *chip, struct seat *seat, bool sleeps)
{
    struct thread *thread = seat->thread;
    struct context *context = seat->context;
    write_retired(chip, thread);
    thread->baggage = (struct baggage){context->supply, context->datapath, context->retire_cycle,
                                       context->retired_in_cycle};
    context->datapath = NULL;
    chip->evictions -= seat->evicting;
    chip->unsettled = true;
    seat->evicting = false;
    seat->thread = NULL;
    seat->core->seated--;
    chip->seated--;
    recount(seat->core);
    if (sleeps)
        thread->job->awake--;
    else
        make_ready(chip, thread);
}

/* Keeps memory flat in a program that makes thread after thread. */
static void shed(struct thread *thread)
{
    datapath_free(thread->baggage.datapath);
    costs_free(thread->ledger.costs);
    thread->baggage.datapath = NULL;
    thread->ledger.costs = NULL;
}

/* Has the thread begin no more blocks, and leave when it has drained. */
static void evict(struct chip *chip, struct seat *seat)
{
    struct thread *thread = seat->thread;
    struct supply *supply = &seat->context->supply;
    if (supply->position != supply->end) {
        thread->interrupted = true;
        thread->part.first = supply->end = supply->position;
    }
    seat->evicting = seat->context->ending = true;
    chip->evictions++;
    wake_at(seat->core->pipeline, chip->now + 1);
}

/* Takes the seat whose slice ended first, if one has ended by `cycle`. */
static bool evict_oldest(struct chip *chip, uint64_t cycle)
{
    const struct chip_spec *spec = chip->setup.spec;
    struct seat *oldest = NULL;
    for (struct core *core = chip->cores; core != chip->cores + spec->cores; core++)
        for (struct seat *seat = core->seats; seat != core->seats + spec->contexts; seat++)
            if (seat->thread && !seat->evicting && (!oldest || seat->slice_end < oldest->slice_end))
                oldest = seat;
    chip->next_eviction = oldest ? oldest->slice_end : 0;
    if (!oldest || oldest->slice_end > cycle)
        return false;
    evict(chip, oldest);
    return true;
}

/* ---- Feeding ---- */

static void feed(const struct chip *chip, struct seat *seat)
{
    const struct part *part = &seat->thread->part;
    if (context_is_drained(seat->context)) {
        context_idle_until(seat->context, chip->now + 1);
        wake_at(seat->core->pipeline, chip->now + 1);
    }
    seat->thread->interrupted = false;
    context_feed(seat->context, part->work, part->first, part->end);
}

/* For a context that is hungry or has drained. False if the chip is hungry. */
static bool follow_script(struct chip *chip, struct seat *seat)
{
    struct thread *thread = seat->thread;
    struct job *job = thread->job;
    const bool drained = context_is_drained(seat->context);
    const enum cue cue = script_next(thread->strand, drained, &thread->part);
    if (cue == CUE_READ && !job->read) {
        chip->hungry = job;
        return false;
    }
    seat->context->ending = false;
    if (cue == CUE_BEGIN)
        ledger_add(&thread->ledger, thread->part.work);
    else if (cue == CUE_RUN)
        feed(chip, seat);
    else if (!drained)
        seat->context->ending = true;
    else
        leave(chip, seat, true);
    if (cue == CUE_END)
        shed(thread);
    return true;
}

static bool tend(struct chip *chip, struct seat *seat)
{
    struct context *context = seat->context;
    if (seat->thread->ledger.oldest != seat->thread->ledger.retiring)
        write_retired(chip, seat->thread);
    while (seat->thread &&
           (context->ending ? context_is_drained(context) : context_is_hungry(context))) {
        if (seat->evicting)
            leave(chip, seat, false);
        else if (seat->thread->interrupted)
            feed(chip, seat);
        else if (!follow_script(chip, seat))
            return false;
    }
    return true;
}

static bool tend_all(struct chip *chip)
{
    for (struct core *core = chip->cores; core != chip->cores + chip->setup.spec->cores; core++)
        for (uint32_t index = 0; index < core->pipeline->context_count; index++)
            if (core->seats[index].thread && !tend(chip, &core->seats[index]))
                return false;
    return true;
}

/* A job with no thread awake needs more of its input, or else is done. */
static bool review(struct chip *chip, struct job *job)
{
    wake_threads(chip, job);
    if (job->done || job->awake != 0)
        return true;
    if (!job->read) {
        chip->hungry = job;
        return false;
    }
    job->done = true;
    chip->jobs_left--;
    chip->stopping = chip->setup.stops_at_first;
    return true;
}

static bool settle(struct chip *chip)
{
    for (uint32_t index = 0; index < chip->setup.job_count && !chip->stopping; index++)
        if (!review(chip, &chip->jobs[index]))
            return false;
    chip->unsettled = false;
    if (chip->stopping) {
        while (evict_oldest(chip, CYCLE_NEVER))
            chip->unsettled = true;
        chip->jobs_left = chip->seated;
        return true;
    }
    for (struct seat *seat; chip->first_ready && (seat = free_seat(chip, chip->first_ready));) {
        sit(chip, seat, chip->first_ready);
        chip->first_ready = chip->first_ready->next_ready;
        chip->ready_count--;
    }
    return true;
}

bool schedule(struct chip *chip)
{
    do {
        if ((chip->unsettled && !settle(chip)) || !tend_all(chip))
            return false;
        while (chip->ready_count > chip->evictions && !chip->unsettled &&
               chip->next_eviction <= chip->now && evict_oldest(chip, chip->now))
            chip->unsettled = true;
    } while (chip->unsettled);
    return true;
}

/* Makes the batch that was under way end with the last block that retired. */
static void cut_short(const struct chip *chip, struct thread *thread)
{
    const struct tp_code *code = chip->setup.program->code;
    struct tp_batch *batch = &thread->ledger.retiring->batch;
    const uint32_t end = thread->ledger.position;
    batch->next_pc = code->blocks[batch->blocks[end]]->entries->pc;
    batch->block_count = end;
    batch->address_count = 0;
    for (uint32_t position = 0; position < end; position++)
        batch->address_count += code->blocks[batch->blocks[position]]->slot_count;
    while (batch->event_count != 0 && batch->events[batch->event_count - 1].position >= end)
        batch->event_count--;
    if (end == 0)
        shed(thread);
    ledger_end_work(&thread->ledger);
}

void schedule_finish(struct chip *chip)
{
    for (size_t index = 0; index < chip->thread_count; index++) {
        if (chip->threads[index]->ledger.retiring)
            cut_short(chip, chip->threads[index]);
        write_retired(chip, chip->threads[index]);
    }
    for (uint32_t index = 0; index < chip->setup.job_count; index++)
        write_in_order(chip, &chip->jobs[index], true);
}
