/*
 * Events in order of cycle, and within a cycle in the order added, on a timing wheel. A miss takes
 * a dozen events that are all near, for which this is several times faster than a heap.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/system.h"

enum { AGENDA_SLOTS = 4096 };

/* Embed it as the first member. It is on at most one queue at a time. */
struct item {
    struct item *next;
    void (*action)(struct item *item, uint64_t cycle);
    uint64_t cycle;
};

typedef void item_action(struct item *item, uint64_t cycle);

/* First in, first out. Zeroed is empty. */
struct queue {
    struct item *first, *last;
};

static inline void queue_push(struct queue *queue, struct item *item)
{
    item->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = item;
    queue->last = item;
}

/* NULL if it is empty. */
static inline struct item *queue_pop(struct queue *queue)
{
    struct item *item = queue->first;
    if (item)
        queue->first = item->next;
    return item;
}

/* Leaves it empty. */
static inline struct queue queue_take_all(struct queue *queue)
{
    const struct queue all = *queue;
    queue->first = NULL;
    return all;
}

struct agenda {
    uint64_t now;
    uint64_t *next; /* where it keeps the cycle at which to run it next, or CYCLE_NEVER */
    uint64_t occupied[AGENDA_SLOTS / 64];
    struct queue slots[AGENDA_SLOTS];
};

/* A cycle in the past is taken to be now. One beyond the wheel goes round it again. */
static inline void agenda_add(struct agenda *agenda, struct item *item, uint64_t cycle,
                              item_action *action)
{
    item->cycle = max(cycle, agenda->now);
    item->action = action;
    const uint64_t visit = min(item->cycle, agenda->now + AGENDA_SLOTS - 1);
    const uint64_t slot = visit % AGENDA_SLOTS;
    queue_push(&agenda->slots[slot], item);
    agenda->occupied[slot / 64] |= UINT64_C(1) << slot % 64;
    *agenda->next = min(*agenda->next, visit);
}

/* Runs the items up to and including `cycle`, with any that they add. */
void agenda_run(struct agenda *agenda, uint64_t cycle);

/* Items of one size, which are used again and freed together. Zeroed is empty. */
struct pool {
    struct item *spare;
    struct item **all;
    size_t count, capacity;
};

struct item *pool_grow(struct pool *pool, size_t size);
void pool_free(struct pool *pool);

static inline struct item *pool_take(struct pool *pool, size_t size)
{
    struct item *item = pool->spare;
    if (!item)
        return pool_grow(pool, size);
    pool->spare = item->next;
    return item;
}

static inline void pool_give(struct pool *pool, struct item *item)
{
    item->next = pool->spare;
    pool->spare = item;
}
