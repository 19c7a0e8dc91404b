#include "lib/model/memory/timed/events.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

static inline bool precedes(const struct event *a, const struct event *b)
{
    return (a->cycle < b->cycle) | ((a->cycle == b->cycle) & (a->order < b->order));
}

void events_add(struct events *events, uint64_t cycle, event_action *action, void *subject)
{
    RESERVE(events->heap, events->capacity, events->count + 1);
    struct event *heap = events->heap;
    size_t at = events->count++;
    for (; at > 0 && cycle < heap[(at - 1) / 2].cycle; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = (struct event){cycle, events->added++, action, subject};
}

static void remove_first(struct events *events)
{
    struct event *heap = events->heap;
    const size_t count = --events->count;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
}

void events_run(struct events *events, uint64_t cycle)
{
    while (events->count != 0 && events->heap[0].cycle <= cycle) {
        const struct event first = events->heap[0];
        remove_first(events);
        first.action(first.subject, first.cycle);
    }
}

void events_free(struct events *events)
{
    free(events->heap);
    *events = (struct events){0};
}
