/* Taking annotations out of a trace, and out of what its header claims. */
#pragma once

#include "lib/stage/stage.h"

struct drops {
    bool misses, costs, values;
    bool others; /* the columns of anyone's own filters, and a sample's primers */
};

/* Takes the claims out of the stage's header. Returns those that there were. */
struct drops columns_unclaim(struct stage *stage, struct drops drops);
void columns_drop(struct tp_batch *batch, struct drops drops);
