/* Fetch, and the predictors that steer it. */
#include "lib/core/detailed/datapath.h"

static uint32_t block_id(const struct oracle_step *step)
{
    return step->work->batch.blocks[step->position];
}

/* Marks the branch, and the last step of its block, which is where the branch acts. */
static void predict(struct context *context, uint64_t number)
{
    const struct context_setup *setup = &context->setup;
    struct oracle_step *step = step_of(context, number), *last = step;
    while (!(last->operation->flags & OPERATION_ENDS_BLOCK))
        last = step_of(context, ++number);
    const uint32_t id = block_id(step);
    const struct tp_block *block = setup->program->code->blocks[id];
    const struct branch_sites *sites = &setup->program->sites;
    /* Address spaces do not share targets. */
    const uint32_t key = sites->sites[id].index ^ context->space * UINT32_C(0x9e3779b1);
    const bool missed_btb =
        block->taken && branch_is_direct(block->branch) && btb_misses(setup->btb, key);
    step->events |= STEP_LOOKED_UP;
    if (predictor_step(setup->predictor, sites, id, step->next_pc)) {
        step->events |= STEP_MISPREDICTED;
        last->events |= STEP_MISPREDICTED;
        last->next_pc = predictor_last_target(setup->predictor);
    } else if (missed_btb) {
        last->events |= STEP_MISSED_BTB;
    }
}

static void end_block(struct context *context, const struct oracle_step *step)
{
    const struct pipeline *pipeline = context->pipeline;
    struct front *front = &context->front;
    front->floor = pipeline->now + context->setup.program->code->blocks[block_id(step)]->taken;
    if (step->events & STEP_MISSED_BTB)
        front->floor += pipeline->spec.btb.penalty;
    if (!(step->events & STEP_MISPREDICTED))
        return;
    front->late = STALL_BRANCH;
    if (!front->mispredicted) {
        front->floor = later_of(front->floor, front->redirected);
        return;
    }
    front->wrong_from = context->fetched;
    if (context->datapath)
        wrong_path_begin(context, step);
}

/* Asks memory if the instruction is in a new line, and returns whether it is here. */
static bool has_arrived(struct context *context, uint64_t pc, bool recorded_miss)
{
    struct front *front = &context->front;
    const uint32_t line = context->pipeline->memory->fetch_line;
    if (front->asked || !(recorded_miss || (line != 0 && (pc ^ front->line) >= line)))
        return true;
    request_fetch(context, pc);
    return front->floor <= context->pipeline->now;
}

static struct flight *enter(struct context *context, const struct operation *operation, uint64_t pc)
{
    struct flight *flight = flight_of(context, context->fetched);
    flight->operation = operation;
    flight->context = context;
    flight->number = context->fetched++;
    flight->pc = pc;
    flight->fetched = context->front.floor = context->pipeline->now;
    flight->state = FLIGHT_FETCHED;
    flight->late = context->front.late;
    flight->wrong_path = context->front.wrong_from != 0;
    context->front.late = STALL_FRONTEND;
    context->front.asked = false;
    return flight;
}

static bool fetch_step(struct context *context)
{
    const struct oracle_step *step = step_of(context, context->fetched);
    const struct operation *operation = step->operation;
    const uint32_t space = context->setup.space_base + step->work->batch.space;
    if (space != context->space)
        context->front.line = UINT64_MAX;
    context->space = space;
    context->thread = step->work->batch.thread;
    if (operation->flags & OPERATION_FETCHED &&
        !has_arrived(context, operation->entry->pc, step->recorded_fetch != 0))
        return false;
    struct flight *flight = enter(context, operation, operation->entry->pc);
    flight->address = step->address;
    flight->has_values = step->results != NULL;
    if (operation->flags & OPERATION_BRANCH) {
        if (!(step->events & STEP_LOOKED_UP))
            predict(context, flight->number);
        if (step->events & STEP_MISPREDICTED)
            context->front.mispredicted = flight->number;
    }
    if (operation->flags & OPERATION_ENDS_BLOCK)
        end_block(context, step);
    return true;
}

static bool fetch_astray(struct context *context)
{
    const uint64_t pc = context->datapath->stray.pc;
    const struct operation *operation = wrong_path_peek(context);
    if (!operation || !has_arrived(context, pc, false))
        return false;
    struct flight *flight = enter(context, operation, pc);
    flight->has_values = true;
    wrong_path_advance(flight);
    context->counts.wrong_fetched++;
    return true;
}

static bool has_path(const struct context *context)
{
    return context->front.wrong_from ? context->datapath && !context->datapath->stray.lost
                                     : context->fetched != context->supplied;
}

static bool can_fetch(const struct context *context)
{
    struct pipeline *pipeline = context->pipeline;
    if (!has_path(context) || context->fetched - context->dispatched >= pipeline->spec.fetch_queue)
        return false;
    wake_at(pipeline, later_of(context->front.floor, pipeline->now + 1));
    return context->front.floor <= pipeline->now;
}

/* Returns how many operations it fetched. */
static uint32_t fetch_from(struct context *context, uint32_t most)
{
    uint32_t count = 0;
    while (count < most && can_fetch(context) &&
           (context->front.wrong_from ? fetch_astray : fetch_step)(context))
        count++;
    return count;
}

static uint32_t fetch_slots(const struct pipeline *pipeline)
{
    uint64_t room = pipeline->spec.fetch_queue;
    if (!pipeline->steering->shared_queue)
        return pipeline->spec.fetch_width;
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        room -= pipeline->contexts[index].fetched - pipeline->contexts[index].dispatched;
    return (uint32_t)earlier_of(room, pipeline->spec.fetch_width);
}

/* Bars, and returns, the context of the lowest rank. Equal ranks take turns. */
static struct context *take_best(const struct pipeline *pipeline, uint64_t *ranks)
{
    uint32_t best = 0, index = pipeline->turn;
    uint64_t lowest = FETCH_BARRED;
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        best = ranks[index] < lowest ? index : best;
        lowest = earlier_of(lowest, ranks[index]);
        index = index + 1 == pipeline->context_count ? 0 : index + 1;
    }
    ranks[best] = FETCH_BARRED;
    return lowest == FETCH_BARRED ? NULL : &pipeline->contexts[best];
}

void fetch_stage(struct pipeline *pipeline)
{
    struct steering *steering = pipeline->steering;
    if (!steering) {
        fetch_from(pipeline->contexts, pipeline->spec.fetch_width);
        return;
    }
    uint64_t ranks[MOST_CONTEXTS];
    steering->choose(steering, ranks);
    uint32_t slots = fetch_slots(pipeline), threads = steering->threads;
    for (struct context *best; slots != 0 && threads != 0 && (best = take_best(pipeline, ranks));) {
        if (!can_fetch(best))
            continue;
        slots -= fetch_from(best, (uint32_t)earlier_of(slots, steering->each));
        threads--;
    }
}
