/*
 * What a block's accesses may have to do with synchronisation. SPARC marks neither a release nor
 * an acquire, so any integer store may be the one, and any integer load that decides a branch the
 * other.
 */
#pragma once

#include "formats/tracepipe.h"

struct suspect {
    struct tp_access access;
    bool atomic;
    uint32_t lands_in; /* for a load that its own block does not test: the registers that it sets */
};

struct idioms {
    struct suspect *suspects; /* in order; NULL until the block has been studied */
    uint32_t count;
    uint32_t tested_inputs; /* integer registers whose values on entry decide the branch */
    bool writes;            /* other than by an atomic */
};

/* Release its suspects with free. */
struct idioms idioms_of(const struct tp_block *block);
