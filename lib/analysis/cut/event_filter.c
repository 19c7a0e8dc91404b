/* Chooses and rewrites the events of a cut. See event_filter.h. */
#include "lib/analysis/cut/event_filter.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

/* Whether the output so far has a wait event for a thread, and a wake event for that wait. */
struct thread_wait_state {
    bool waiting, woken;
};

void event_filter_free(struct event_filter *filter)
{
    free(filter->events);
    free(filter->threads);
}

static void add(struct event_filter *filter, struct tp_event event)
{
    RESERVE(filter->events, filter->capacity, (size_t)filter->count + 1);
    filter->events[filter->count++] = event;
}

static struct thread_wait_state *wait_state_of(struct event_filter *filter, uint32_t thread)
{
    RESERVE(filter->threads, filter->thread_capacity, (size_t)thread + 1);
    return &filter->threads[thread];
}

void event_filter_emit_gap(struct event_filter *filter)
{
    if (filter->gap != 0)
        add(filter, (struct tp_event){0, TP_EVENT_GAP, 1, {filter->gap}});
    filter->gap = 0;
}

/*
 * Clears the thread's wait, and removes from a resume event a waker whose wake event was left out.
 * Returns whether the output has the wait.
 */
static bool resume(struct event_filter *filter, uint32_t thread, struct tp_event *event)
{
    struct thread_wait_state *state = wait_state_of(filter, thread);
    const bool was_waiting = state->waiting;
    if (!state->woken)
        event->arguments[0] = TP_NONE;
    *state = (struct thread_wait_state){0};
    return was_waiting;
}

void event_filter_resume_thread(struct event_filter *filter, uint32_t thread)
{
    struct tp_event event = {0, TP_EVENT_RESUME, 1, {TP_NONE}};
    if (thread < filter->thread_capacity && resume(filter, thread, &event))
        add(filter, event);
}

void event_filter_keep(struct event_filter *filter, uint32_t thread, struct tp_event event)
{
    if (event.kind == TP_EVENT_WAIT)
        wait_state_of(filter, thread)->waiting = true;
    if (event.kind == TP_EVENT_WAKE) {
        if (event.arguments[1] >= filter->thread_capacity ||
            !filter->threads[event.arguments[1]].waiting)
            return;
        filter->threads[event.arguments[1]].woken = true;
    }
    if (event.kind != TP_EVENT_RESUME || resume(filter, thread, &event))
        add(filter, event);
}

void event_filter_leave_out(struct event_filter *filter, struct tp_event event)
{
    event.position = 0;
    if (event.kind == TP_EVENT_GAP)
        filter->gap += event.arguments[0];
    else if (tp_event_lasts(event.kind))
        add(filter, event);
}
