#include "lib/analysis/cut/story.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

/* What the cut has said of a thread. */
struct sleeper {
    bool waiting, woken;
};

void story_free(struct story *story)
{
    free(story->events);
    free(story->threads);
}

static void add(struct story *story, struct tp_event event)
{
    RESERVE(story->events, story->capacity, (size_t)story->count + 1);
    story->events[story->count++] = event;
}

static struct sleeper *sleeper_of(struct story *story, uint32_t thread)
{
    RESERVE(story->threads, story->thread_capacity, (size_t)thread + 1);
    return &story->threads[thread];
}

void story_tell_gap(struct story *story)
{
    if (story->gap != 0)
        add(story, (struct tp_event){0, TP_EVENT_GAP, 1, {story->gap}});
    story->gap = 0;
}

/* Returns whether the cut has the thread's going to sleep. */
static bool resume(struct story *story, uint32_t thread, struct tp_event *event)
{
    struct sleeper *sleeper = sleeper_of(story, thread);
    const bool was_waiting = sleeper->waiting;
    if (!sleeper->woken)
        event->arguments[0] = TP_NONE;
    *sleeper = (struct sleeper){0};
    return was_waiting;
}

void story_run(struct story *story, uint32_t thread)
{
    struct tp_event event = {0, TP_EVENT_RESUME, 1, {TP_NONE}};
    if (thread < story->thread_capacity && resume(story, thread, &event))
        add(story, event);
}

void story_keep(struct story *story, uint32_t thread, struct tp_event event)
{
    if (event.kind == TP_EVENT_WAIT)
        sleeper_of(story, thread)->waiting = true;
    if (event.kind == TP_EVENT_WAKE) {
        if (event.arguments[1] >= story->thread_capacity ||
            !story->threads[event.arguments[1]].waiting)
            return;
        story->threads[event.arguments[1]].woken = true;
    }
    if (event.kind != TP_EVENT_RESUME || resume(story, thread, &event))
        add(story, event);
}

void story_leave_out(struct story *story, struct tp_event event)
{
    event.position = 0;
    if (event.kind == TP_EVENT_GAP)
        story->gap += event.arguments[0];
    else if (tp_event_lasts(event.kind))
        add(story, event);
}
