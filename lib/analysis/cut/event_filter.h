/*
 * Keeps the events of a cut consistent, so that a timer can replay it. Omitted instructions become
 * gap events. No thread waits for a wake event that was left out, and none runs while it is
 * waiting. A zeroed filter is empty.
 */
#pragma once

#include "formats/tracepipe.h"

struct event_filter {
    struct tp_event *events; /* of the batch being made; the caller resets `count` */
    uint32_t count;
    size_t capacity;
    uint64_t gap; /* instructions left out since the last gap event */
    struct thread_wait_state *threads;
    size_t thread_capacity;
};

void event_filter_free(struct event_filter *filter);

void event_filter_emit_gap(struct event_filter *filter);

/*
 * Adds a resume event if the thread is waiting. Call it before the events of a kept segment that
 * has blocks, unless that starts with a resume event.
 */
void event_filter_resume_thread(struct event_filter *filter, uint32_t thread);

/* These take an event from a segment that is kept, and from one that is left out. */
void event_filter_keep(struct event_filter *filter, uint32_t thread, struct tp_event event);
void event_filter_leave_out(struct event_filter *filter, struct tp_event event);
