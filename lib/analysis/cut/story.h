/*
 * The events of a cut, made to agree with each other: gaps are counted, and no thread sleeps for
 * a waking that was left out, or runs while it sleeps. A zeroed story is empty.
 */
#pragma once

#include "formats/tracepipe.h"

struct story {
    struct tp_event *events; /* of the batch being made; the caller resets `count` */
    uint32_t count;
    size_t capacity;
    uint64_t gap; /* instructions left out and not yet told of */
    struct sleeper *threads;
    size_t thread_capacity;
};

void story_free(struct story *story);

void story_tell_gap(struct story *story);

/* Before the events of a kept part that has blocks, unless it starts by resuming. */
void story_run(struct story *story, uint32_t thread);

/* An event from a part of the trace that is kept, or from one that is not. */
void story_keep(struct story *story, uint32_t thread, struct tp_event event);
void story_leave_out(struct story *story, struct tp_event event);
