/*
 * Events in order of cycle, and within a cycle in the order added, on a timing wheel. A miss takes
 * a dozen events that are all near, for which this is several times faster than a heap.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/system.h"

enum { EVENT_WHEEL_SLOTS = 4096 };

/* Embed it as the first member. It is on at most one queue at a time. */
struct wheel_event {
    struct wheel_event *next;
    void (*action)(struct wheel_event *item, uint64_t cycle);
    uint64_t cycle;
};

typedef void wheel_action(struct wheel_event *item, uint64_t cycle);

/* First in, first out. Zeroed is empty. */
struct event_fifo {
    struct wheel_event *first, *last;
};

static inline void queue_push(struct event_fifo *queue, struct wheel_event *item)
{
    item->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = item;
    queue->last = item;
}

/* NULL if it is empty. */
static inline struct wheel_event *queue_pop(struct event_fifo *queue)
{
    struct wheel_event *item = queue->first;
    if (item)
        queue->first = item->next;
    return item;
}

/* Leaves it empty. */
static inline struct event_fifo queue_take_all(struct event_fifo *queue)
{
    const struct event_fifo all = *queue;
    queue->first = NULL;
    return all;
}

struct event_wheel {
    uint64_t now;
    uint64_t *next; /* where it keeps the cycle at which to run it next, or CYCLE_NEVER */
    uint64_t occupied[EVENT_WHEEL_SLOTS / 64];
    struct event_fifo slots[EVENT_WHEEL_SLOTS];
};

/* A cycle in the past is taken to be now. One beyond the wheel goes round it again. */
static inline void event_wheel_add(struct event_wheel *events, struct wheel_event *item,
                                   uint64_t cycle, wheel_action *action)
{
    item->cycle = max(cycle, events->now);
    item->action = action;
    const uint64_t visit = min(item->cycle, events->now + EVENT_WHEEL_SLOTS - 1);
    const uint64_t slot = visit % EVENT_WHEEL_SLOTS;
    queue_push(&events->slots[slot], item);
    events->occupied[slot / 64] |= UINT64_C(1) << slot % 64;
    *events->next = min(*events->next, visit);
}

/* Runs the items up to and including `cycle`, with any that they add. */
void event_wheel_run(struct event_wheel *events, uint64_t cycle);

/* Items of one size, which are used again and freed together. Zeroed is empty. */
struct free_list {
    struct wheel_event *spare;
    struct wheel_event **all;
    size_t count, capacity;
};

struct wheel_event *free_list_grow(struct free_list *pool, size_t size);
void free_list_free(struct free_list *pool);

static inline struct wheel_event *free_list_take(struct free_list *pool, size_t size)
{
    struct wheel_event *item = pool->spare;
    if (!item)
        return free_list_grow(pool, size);
    pool->spare = item->next;
    return item;
}

static inline void free_list_give(struct free_list *pool, struct wheel_event *item)
{
    item->next = pool->spare;
    pool->spare = item;
}
