/*
 * The event queue of every timed model. Events run in order of cycle, and within a cycle in the
 * order added. Most are near, so they go on a timing wheel, which is several times as fast as a
 * heap. The few that lie beyond the wheel wait in a sorted list until it reaches them.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/system.h"

enum { EVENT_WHEEL_SLOTS = 4096 };

/* Embed it as the first member. It is on at most one queue or list at a time. */
struct event {
    struct event *next;
    void (*action)(struct event *event, uint64_t cycle);
    uint64_t cycle;
};

typedef void event_action(struct event *event, uint64_t cycle);

/* First in, first out. Zeroed is empty. */
struct event_list {
    struct event *first, *last;
};

static inline void event_list_push(struct event_list *list, struct event *event)
{
    event->next = NULL;
    *(list->first ? &list->last->next : &list->first) = event;
    list->last = event;
}

/* NULL if it is empty. */
static inline struct event *event_list_pop(struct event_list *list)
{
    struct event *event = list->first;
    if (event)
        list->first = event->next;
    return event;
}

/* Leaves it empty. */
static inline struct event_list event_list_take_all(struct event_list *list)
{
    const struct event_list all = *list;
    list->first = NULL;
    return all;
}

struct event_queue {
    uint64_t now;   /* the cycle of the latest event to run */
    uint64_t *next; /* where it keeps the cycle of its first event, or CYCLE_NEVER */
    struct event_list distant;
    uint64_t occupied[EVENT_WHEEL_SLOTS / 64];
    struct event_list slots[EVENT_WHEEL_SLOTS];
};

void event_queue_add_distant(struct event_queue *queue, struct event *event);

/* An event for a cycle that has passed runs with those of `now`, but is given its own cycle. */
static inline void event_queue_add(struct event_queue *queue, struct event *event, uint64_t cycle,
                                   event_action *action)
{
    event->cycle = cycle;
    event->action = action;
    cycle = max(cycle, queue->now);
    *queue->next = min(*queue->next, cycle);
    if (cycle - queue->now >= EVENT_WHEEL_SLOTS) {
        event_queue_add_distant(queue, event);
        return;
    }
    const uint64_t slot = cycle % EVENT_WHEEL_SLOTS;
    event_list_push(&queue->slots[slot], event);
    queue->occupied[slot / 64] |= UINT64_C(1) << slot % 64;
}

/* Runs the events up to and including `cycle`, with any that they add. */
void event_queue_run(struct event_queue *queue, uint64_t cycle);
