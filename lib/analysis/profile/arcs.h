/*
 * An arc is an edge of the control-flow graph, with the number of times that it was followed. Flow
 * that no branch explains, such as a thread's start, becomes an arc with one end undefined, as in
 * Magnusson's compensation table. The flow into each instruction then equals the flow out of it.
 */
#pragma once

#include "lib/analysis/profile/flat.h"

/* Smaller values are those of enum tp_branch_kind, and stand for a taken branch of that kind. */
enum arc_kind {
    ARC_NOT_TAKEN = TP_BRANCH_KIND_COUNT,
    ARC_ENTER, /* a thread began or resumed at `to` */
    ARC_LEAVE, /* a thread was about to run `to`, and did not */
    ARC_KIND_COUNT
};

struct arc {
    uint64_t to; /* a pc, or zero if the trace does not say */
    uint64_t count;
    /*
     * The branch's instruction. For ARC_ENTER and ARC_LEAVE it only identifies the object that
     * holds `to`.
     */
    uint32_t from;
    uint32_t kind;
};

struct arcs {
    struct arc *items;
    size_t count, capacity;
    struct map index;
    uint32_t *recent; /* by block: the index plus one of the last indirect arc taken */
    struct arc_thread *threads;
    size_t recent_capacity, thread_count, thread_capacity;
};

void arcs_free(struct arcs *arcs);
void arcs_add(struct arcs *arcs, const struct counted_batch *counted);

/* Ends every thread's flow, and adds the direct arcs, which are block counts. Flush `flat` next. */
void arcs_flush(struct arcs *arcs, const struct program *program, const struct flat *flat);

/* After the last flush: drops the arcs with no count, and sorts all by `from`, kind and `to`. */
void arcs_finish(struct arcs *arcs);

struct branch_summary {
    uint64_t taken;
    const struct arc *most_taken; /* of the arcs taken; NULL if there is none */
};

/* Summarises the taken branches of one instruction. Call it after arcs_finish. */
struct branch_summary arcs_from(const struct arcs *arcs, uint32_t instruction);

const char *arc_kind_name(uint32_t kind);
