/*
 * Lets the threads of one stream run at their own speeds, in the recorded order of their
 * synchronisation: a start follows its creation, a resumption its waking, and an atomic the one
 * before it at its address. All of these point back in the stream, so there is no deadlock.
 */
#pragma once

#include "lib/core/work.h"

struct part {
    struct work *work;
    uint32_t first, end; /* blocks */
};

/* What a thread does next. */
enum cue {
    CUE_BEGIN, /* take the part's work, which may have no blocks, and ask again */
    CUE_RUN,   /* run the part */
    CUE_DRAIN, /* ask again once drained */
    CUE_READ,  /* the script needs more of the stream; if there is none, the thread is done */
    CUE_SLEEP, /* until script_take_woken names it; given only once drained */
    CUE_END,   /* the same, for a thread that has exited */
    CUE_FAILED,
};

struct script;

struct script *script_new(void);
void script_free(struct script *script);

bool script_add(struct script *script, const struct tp_batch *batch, struct tp_error *error);

/* A thread that can now go on, or TP_NONE. Each is asleep until it has first been named. */
uint32_t script_take_woken(struct script *script);

/* `drained` says that all that the thread was given has retired, and its stores are written. */
enum cue script_next(struct script *script, uint32_t thread, bool drained, struct part *part,
                     struct tp_error *error);
