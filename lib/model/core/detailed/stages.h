/* The functions that the stages of the detailed pipeline share. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/pipeline.h"

/* In the order in which they run. */
void commit_stage(struct pipeline *pipeline);
void store_stage(struct context *context, bool before_issue); /* and after it, if it yields */
void writeback_stage(struct pipeline *pipeline);
void issue_stage(struct pipeline *pipeline);
void dispatch_stage(struct pipeline *pipeline);
void fetch_stage(struct pipeline *pipeline);

static inline struct uop *uop_of(const struct context *context, uint64_t number)
{
    return &context->uops[number & context->uop_mask];
}

static inline struct oracle_step *step_of(const struct context *context, uint64_t number)
{
    return &context->steps[number & context->step_mask];
}

static inline struct store_queue_entry *queued_store_of(const struct context *context,
                                                        uint64_t number)
{
    return &context->stores[number & context->store_mask];
}

/* The context that is `place` after the one whose turn it is. */
static inline uint32_t index_in_turn(const struct pipeline *pipeline, uint32_t place)
{
    const uint32_t index = pipeline->turn + place;
    return index < pipeline->context_count ? index : index - pipeline->context_count;
}

static inline struct context *context_in_turn(const struct pipeline *pipeline, uint32_t place)
{
    return &pipeline->contexts[index_in_turn(pipeline, place)];
}

/* A stage that did something, or that waits for a known cycle, says when to run again. */
static inline void wake_at(struct pipeline *pipeline, uint64_t cycle)
{
    pipeline->wake = min(pipeline->wake, cycle);
}

static inline void take(struct context *context, resource_vector taken)
{
    context->used += taken;
    context->pipeline->used += taken;
}

static inline void release(struct context *context, enum resource resource)
{
    take(context, -one_of(resource));
}

/* Releases the resources that a uop holds until it retires or is squashed. */
static inline void release_rob_resources(struct context *context, const struct static_op *operation)
{
    const resource_vector apart =
        one_of(RESOURCE_ISSUE_QUEUE) + one_of(RESOURCE_STORE_QUEUE) + one_of(RESOURCE_BRANCHES);
    take(context, -(operation->needs & ~apart));
}

/*
 * OR this into a cycle to make it CYCLE_NEVER unless `condition` holds. It avoids a branch that the
 * host would mispredict.
 */
static inline uint64_t never_unless(bool condition)
{
    return (uint64_t)condition - 1;
}

/* Updates `waiting_since` after a change at the front of the fetch queue. */
static inline void note_waiting(struct context *context)
{
    const uint64_t fetched = uop_of(context, context->dispatched)->fetched;
    context->waiting_since = fetched | never_unless(context->dispatched != context->fetched);
}

/* The context with the lowest priority value goes first. `place` makes equal ranks take turns. */
static inline uint64_t priority_of(uint64_t rank, uint32_t place)
{
    return rank * MAX_CONTEXTS + place;
}

/*
 * A priority from here up, which the greatest rank gives, means that the context does not compete.
 */
#define NO_PRIORITY (UINT64_MAX - (MAX_CONTEXTS - 1))

static inline uint64_t best_priority(const uint64_t *priorities, uint32_t count)
{
    uint64_t least = UINT64_MAX;
    for (uint32_t i = 0; i < count; i++)
        least = min(least, priorities[i]);
    return least;
}

static inline void note_access(const struct accounting *accounting, const struct oracle_step *step,
                               uint16_t outcome)
{
    const struct static_op *operation = step->operation;
    accounting_miss(
        accounting, step->held,
        (struct tp_miss){step->position, operation->entry_index, operation->access_index, 0},
        outcome);
}

/* ---- rename.c ---- */

/* Finds its producers, and then makes it the writer of its destinations. */
void rename_uop(struct uop *uop);
void rename_add_producer(struct uop *uop, uint64_t number);

/* Rebuilds the map from the reorder buffer. */
void rename_recover(struct context *context);

/* Returns the producer `distance` uops back if its result is yet to come, and otherwise NULL. */
static inline struct uop *awaited_producer(const struct uop *uop, uint16_t distance)
{
    const uint64_t number = uop->number - distance;
    struct uop *producer = uop_of(uop->context, number);
    return number < uop->context->head || producer->available ? NULL : producer;
}

/* ---- issue.c ---- */

/*
 * Finds a free unit of this kind, skipping the first `busy`. Returns a pointer to the cycle from
 * which it is free, or NULL if there is none.
 */
uint64_t *free_unit(struct pipeline *pipeline, enum core_unit unit, uint32_t busy);

/* ---- writeback.c ---- */

void wheel_add(struct pipeline *pipeline, struct uop *uop, uint64_t cycle);
void wheel_remove(struct pipeline *pipeline, const struct uop *uop);

/* Returns a cycle no later than the next completion, or CYCLE_NEVER if the wheel is empty. */
uint64_t wheel_next(const struct pipeline *pipeline);

/* Puts it on the list of a producer that it waits for, or else among the ready. */
void await_sources(struct uop *uop);
void wait_for_producer(struct uop *uop, struct uop *producer);

/* Makes its result available to the operations that wait for it. */
void broadcast_result(struct uop *uop);
void finish_uop(struct uop *uop);

/* ---- queues.c: the load and store queues ---- */

void queue_access(struct uop *uop);
void unqueue_store(struct context *context, struct store_queue_entry *store);

/*
 * Each returns a bit for each byte of the load: those that a store writes, and those that it can
 * forward.
 */
uint64_t bytes_stored(const struct uop *load, uint64_t address, uint16_t size);
uint64_t bytes_forwarded(const struct uop *load, const struct store_queue_entry *store);

/* Returns false if it cannot issue yet, having put it where it will wait. */
bool issue_load(struct uop *uop);

/* Returns the oldest load that should have had this store's data and did not, or NULL. */
struct uop *issue_store(struct uop *uop);

/* ---- requests.c: the memory interface ---- */

/* Each of these returns false if memory refused. */
bool request_load(struct uop *uop);
bool request_store(struct context *context, uint64_t number);

/* Memory queues a prefetch that finds no port or MSHR. */
void request_prefetch(const struct uop *uop);
void request_fetch(struct context *context, uint64_t pc);
void request_answered(struct memory_client *client, uint64_t tag, struct memory_answer answer);
