/* Finds a thread's calls of sched_yield, which end its time slice in a timer's scheduler. */
#pragma once

#include "formats/tracepipe.h"

enum { SPARC_LINUX_SCHED_YIELD = 245 };

/* Whether the thread yields after at least `least` and at most `most` of the batch's blocks. */
static inline bool batch_yields(const struct tp_batch *batch, uint32_t least, uint32_t most)
{
    for (uint32_t i = 0; i < batch->event_count; i++) {
        const struct tp_event *event = &batch->events[i];
        if (event->kind == TP_EVENT_SYSCALL && event->arguments[0] == SPARC_LINUX_SCHED_YIELD &&
            event->position >= least && event->position <= most)
            return true;
    }
    return false;
}
