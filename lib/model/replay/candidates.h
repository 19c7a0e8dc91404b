/*
 * Finds the accesses of a block that may synchronise threads. SPARC marks neither a release nor an
 * acquire, so any integer store may be a release, and any integer load whose result decides a
 * branch may be an acquire. A result is followed only through its own block and into the next. One
 * that is returned or put on the stack is assumed to decide a branch later.
 */
#pragma once

#include "formats/tracepipe.h"

/* An atomic, or an integer load or store. */
struct sync_candidate {
    struct tp_access access;
    bool atomic;
    bool likely;               /* false for a load that its block gives no reason to suspect */
    uint32_t result_registers; /* for such a load: the registers that it leaves its result in */
    uint32_t site;             /* for order.c: the same in every block that has this instruction */
    uint64_t pc;
};

/* What one block may have to do with synchronisation. */
struct block_sync {
    struct sync_candidate *candidates; /* in order; NULL until the block has been analysed */
    uint32_t count;
    uint32_t tested_inputs; /* integer registers whose values on entry decide the branch */
    bool writes;            /* it stores to memory, other than by an atomic */
};

/* The caller frees `candidates`. */
struct block_sync block_sync_of(const struct tp_block *block);

/* False for an access to or from a floating-point register. */
bool moves_integer(const struct tp_entry *entry);
