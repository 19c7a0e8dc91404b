/* A queue of events in order of cycle, and within a cycle in the order added. Zeroed is empty. */
#pragma once

#include "lib/model/memory/timed/system.h"

typedef void event_action(void *subject, uint64_t cycle);

struct event {
    uint64_t cycle, order;
    event_action *action;
    void *subject;
};

struct events {
    struct event *heap;
    size_t count, capacity;
    uint64_t added;
};

void events_add(struct events *events, uint64_t cycle, event_action *action, void *subject);

/* Runs those up to and including `cycle`, with any that they add. */
void events_run(struct events *events, uint64_t cycle);
void events_free(struct events *events);

static inline uint64_t events_next(const struct events *events)
{
    return events->count ? events->heap[0].cycle : CYCLE_NEVER;
}
