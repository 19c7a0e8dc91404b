/*
 * How often control went from one place to another. As in Magnusson's compensation table, flow
 * that no branch explains is an arc with one end undefined, so every instruction balances.
 */
#pragma once

#include "lib/analysis/profile/flat.h"

/* The kinds below these are those of enum tp_branch_kind, taken. */
enum arc_kind {
    ARC_NOT_TAKEN = TP_BRANCH_KIND_COUNT,
    ARC_ENTER, /* a thread arrived at `to` from nowhere */
    ARC_LEAVE, /* a thread arrived at `to`, and went no further */
    ARC_KIND_COUNT
};

struct arc {
    uint64_t to; /* a pc, or zero if the trace does not say */
    uint64_t count;
    uint32_t from; /* an instruction; for the last two kinds, only one in the same object as `to` */
    uint32_t kind;
};

struct arcs {
    struct arc *items;
    size_t count, capacity;
    struct map index;
    uint32_t *recent; /* by block: one more than the indirect arc that it took last */
    struct arc_thread *threads;
    size_t recent_capacity, thread_count, thread_capacity;
};

void arcs_free(struct arcs *arcs);
void arcs_add(struct arcs *arcs, const struct span *span);

/* Adds the direct arcs, which are block counts, and sorts all by `from`, kind and `to`. */
void arcs_finish(struct arcs *arcs, const struct program *program, const struct flat *flat);

struct branching {
    uint64_t taken;
    const struct arc *busiest; /* of the arcs taken; NULL if there is none */
};

/* What an instruction did as a branch. Call it after arcs_finish. */
struct branching arcs_from(const struct arcs *arcs, uint32_t instruction);

const char *arc_kind_name(uint32_t kind);
