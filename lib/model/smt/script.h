/* What each thread of one input does next, in the order that lib/model/replay/order.h finds. */
#pragma once

#include "lib/model/core/work.h"

struct part {
    struct work *work;
    uint32_t first, end; /* blocks */
};

enum cue {
    CUE_BEGIN, /* take the part's work, which may have no blocks, and ask again */
    CUE_RUN,   /* run the part */
    CUE_DRAIN, /* ask again once drained */
    CUE_READ,  /* the script needs more of the input; if there is none, the thread is done */
    CUE_SLEEP, /* until script_take_woken gives it; only once drained */
    CUE_END,   /* the same, for a thread that has exited */
};

struct script;
struct strand; /* a thread's place in it */

/* If it `writes`, hand every work back with script_retire. */
struct script *script_new(const struct tp_code *code, bool writes);
void script_free(struct script *script);

void script_add(struct script *script, const struct tp_batch *batch);

/* A thread that can now go on, with its number; or NULL. Each is asleep until first given. */
struct strand *script_take_woken(struct script *script, uint32_t *thread);

enum cue script_next(struct strand *strand, bool drained, struct part *part);

/* Returns whether that may have woken a thread. */
bool script_retire_block(struct strand *strand);
void script_retire(struct strand *strand, struct work *work);

/* The next retired work in the input's order, to be freed; or NULL. `last` skips any not run. */
struct work *script_take_retired(struct script *script, bool last);
