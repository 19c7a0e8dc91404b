/* Fetch, and the predictors that steer it. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

/* The rings of several contexts outgrow the host's caches, so entries are prefetched. */
enum { UOPS_AHEAD = 8 };

static uint32_t block_id(const struct oracle_step *step)
{
    return step->held->batch.blocks[step->position];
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
    const uint32_t key = sites->sites[id].index ^ btb_salt(context->space);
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
    struct fetch_state *front = &context->front;
    front->earliest_fetch = pipeline->now + ((step->operation->flags & OPERATION_ENDS_TAKEN) != 0);
    if (step->events & STEP_MISSED_BTB)
        front->earliest_fetch += pipeline->spec.btb.penalty;
    if (!(step->events & STEP_MISPREDICTED))
        return;
    front->dispatch_stall = STALL_BRANCH;
    if (!front->mispredicted) {
        front->earliest_fetch = max(front->earliest_fetch, front->redirected);
        return;
    }
    front->wrong_from = context->fetched;
    if (context->datapath)
        wrong_path_begin(context, step);
}

/* Asks memory if the instruction is in a new line, and returns whether it is here. */
static bool has_arrived(struct context *context, uint64_t pc, bool recorded_miss)
{
    struct fetch_state *front = &context->front;
    const uint32_t line = context->pipeline->memory->fetch_line;
    if (front->requested || !(recorded_miss || (line != 0 && (pc ^ front->line) >= line)))
        return true;
    request_fetch(context, pc);
    return front->earliest_fetch <= context->pipeline->now;
}

static struct uop *enter(struct context *context, const struct static_op *operation, uint64_t pc)
{
    struct uop *uop = uop_of(context, context->fetched);
    uop->operation = operation;
    uop->context = context;
    uop->number = context->fetched++;
    uop->pc = pc;
    uop->fetched = context->front.earliest_fetch = context->pipeline->now;
    context->waiting_since = min(context->waiting_since, uop->fetched);
    uop->state = UOP_FETCHED;
    uop->dispatch_stall = context->front.dispatch_stall;
    uop->wrong_path = context->front.wrong_from != 0;
    context->front.dispatch_stall = STALL_FRONTEND;
    context->front.requested = false;
    const char *later = (const char *)uop_of(context, context->fetched + UOPS_AHEAD);
    __builtin_prefetch(later, 1);
    __builtin_prefetch(later + HOST_LINE, 1);
    return uop;
}

static bool fetch_step(struct context *context)
{
    const struct oracle_step *step = step_of(context, context->fetched);
    const struct static_op *operation = step->operation;
    const uint32_t space = context->setup.space_base + step->held->batch.space;
    if (space != context->space)
        context->front.line = UINT64_MAX;
    context->space = space;
    context->thread = step->held->batch.thread;
    if (operation->flags & OPERATION_FETCHED &&
        !has_arrived(context, operation->pc, step->recorded_fetch != 0))
        return false;
    struct uop *uop = enter(context, operation, operation->pc);
    uop->address = step->address;
    uop->has_values = step->results != NULL;
    if (operation->flags & OPERATION_BRANCH) {
        if (!(step->events & STEP_LOOKED_UP))
            predict(context, uop->number);
        if (step->events & STEP_MISPREDICTED)
            context->front.mispredicted = uop->number;
    }
    if (operation->flags & OPERATION_ENDS_BLOCK)
        end_block(context, step);
    return true;
}

static bool fetch_wrong_path(struct context *context)
{
    const uint64_t pc = context->datapath->path.pc;
    const struct static_op *operation = wrong_path_peek(context);
    if (!operation || !has_arrived(context, pc, false))
        return false;
    struct uop *uop = enter(context, operation, pc);
    uop->has_values = true;
    wrong_path_advance(uop);
    context->counts.wrong_fetched++;
    return true;
}

static inline bool has_path(const struct context *context)
{
    return context->datapath && context->front.wrong_from
               ? !context->datapath->path.stopped
               : (context->front.wrong_from == 0) & (context->fetched != context->supplied);
}

/* When it can next fetch, or CYCLE_NEVER. */
static inline uint64_t fetch_due(const struct pipeline *pipeline, const struct context *context)
{
    const bool has_room = context->fetched - context->dispatched < pipeline->spec.fetch_queue;
    return context->front.earliest_fetch | never_unless(has_path(context) & has_room);
}

static inline bool can_fetch(const struct context *context)
{
    struct pipeline *pipeline = context->pipeline;
    const uint64_t due = fetch_due(pipeline, context);
    wake_at(pipeline, max(due, pipeline->now + 1));
    return due <= pipeline->now;
}

/* Returns how many operations it fetched. */
static uint32_t fetch_from(struct context *context, uint32_t most)
{
    uint32_t count = 0;
    while (count < most && can_fetch(context) &&
           (context->front.wrong_from ? fetch_wrong_path : fetch_step)(context))
        count++;
    return count;
}

static uint32_t fetch_slots(const struct pipeline *pipeline)
{
    uint64_t room = pipeline->spec.fetch_queue;
    if (!pipeline->hooks->shared_queue)
        return pipeline->spec.fetch_width;
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        room -= pipeline->contexts[index].fetched - pipeline->contexts[index].dispatched;
    return (uint32_t)min(room, pipeline->spec.fetch_width);
}

/* Only the contexts that can fetch in this cycle get a priority. */
static void set_priorities(struct pipeline *pipeline, const uint64_t *ranks, uint64_t *priorities)
{
    uint64_t soonest = CYCLE_NEVER;
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        const uint32_t index = index_in_turn(pipeline, place);
        const uint64_t due = fetch_due(pipeline, &pipeline->contexts[index]) |
                             never_unless(ranks[index] != FETCH_BARRED);
        priorities[place] = priority_of(ranks[index], place) | never_unless(due <= pipeline->now);
        soonest = min(soonest, due);
    }
    wake_at(pipeline, max(soonest, pipeline->now + 1));
}

void fetch_stage(struct pipeline *pipeline)
{
    struct fetch_hooks *hooks = pipeline->hooks;
    if (!hooks) {
        fetch_from(pipeline->contexts, pipeline->spec.fetch_width);
        return;
    }
    uint64_t ranks[MAX_CONTEXTS], priorities[MAX_CONTEXTS];
    hooks->choose(hooks, ranks);
    uint32_t slots = fetch_slots(pipeline);
    if (pipeline->context_count == 1) {
        if (ranks[0] != FETCH_BARRED)
            fetch_from(pipeline->contexts, (uint32_t)min(slots, hooks->each));
        return;
    }
    if (slots != 0)
        set_priorities(pipeline, ranks, priorities);
    for (uint32_t threads = hooks->threads; slots != 0 && threads != 0; threads--) {
        const uint64_t first = best_priority(priorities, pipeline->context_count);
        if (first >= NO_PRIORITY)
            return;
        priorities[first % MAX_CONTEXTS] = NO_PRIORITY;
        slots -= fetch_from(context_in_turn(pipeline, first % MAX_CONTEXTS),
                            (uint32_t)min(slots, hooks->each));
    }
}
