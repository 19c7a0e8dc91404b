/*
 * One thread's in-order pipeline, timed an instruction at a time: the cycle counter of Strazdins,
 * Clarke and Over, "Efficient Cycle-Accurate Simulation of the UltraSPARC III CPU".
 *
 * The instructions that dispatch in one cycle form a group. The stages are not simulated. The model
 * keeps only the time at which each register, functional unit and store buffer entry becomes
 * available, and an instruction dispatches at the latest of the times that it needs. This is the
 * plain method; memo.h caches its results.
 *
 * With recorded misses, each has a fixed latency and the store buffer is modelled here. With a
 * timed memory, the pipeline asks memory_interface.h how long each access and store must wait.
 */
#pragma once

#include "lib/model/core/costs.h"
#include "lib/model/core/grouper/decoded.h"
#include "lib/model/core/grouper/metrics.h"
#include "lib/model/core/grouper/outcome.h"

enum {
    WINDOW_STRIDE = 16,
    WINDOWED_REGISTERS = 8 * WINDOW_STRIDE,
    PIPELINE_REGISTERS = 256, /* the windowed ones, then the rest by their numbers in the stream */
};

_Static_assert(WINDOWED_REGISTERS + TP_SPARC_REGISTER_COUNT <= PIPELINE_REGISTERS, "they all fit");

/* Only the differences between these times matter. Add any new field to snapshot.c too. */
struct inorder_pipeline {
    int64_t now; /* when the latest instruction dispatched */

    int64_t group_start;  /* before `now` only after a stall with regrouping off */
    uint32_t group_room;  /* free places; zero once the group has ended */
    uint32_t group_units; /* a mask of the functional units that the group has taken */
    bool group_steered;   /* it has a load steered to the P-cache's second port */
    int64_t blocked_until;

    int64_t next_fetch;              /* when the next fetch group can dispatch */
    enum grouper_metric fetch_cause; /* of a wait for next_fetch */
    uint32_t fetch_room;             /* instructions left in the current fetch group */
    bool fetched_branch;

    int64_t all_units_free;
    int64_t unit_free[TABLE_MAX_UNITS];

    uint32_t stores; /* the number of stores so far, which indexes the ring */
    int64_t store_leaves[MAX_STORE_ENTRIES];

    uint32_t window;                           /* the index of %o0 */
    uint64_t written[PIPELINE_REGISTERS / 64]; /* a mask of those whose results may be pending */
    int64_t written_at[PIPELINE_REGISTERS];
    uint8_t writer[PIPELINE_REGISTERS]; /* the category of the last writer */
};

/* One execution of a block. */
struct block_execution {
    uint32_t block;
    bool mispredicted;
    const struct placed_outcome *outcomes;
    size_t outcome_count;
    uint32_t first_counted; /* earlier entries are warm-up: timed, but not charged */
    uint32_t left_out;      /* so many entries at the end are not timed; for a trial only */
};

/* What all threads share. */
struct grouper_model {
    struct grouper_settings settings;
    struct decoded_code decoded;
    struct costs *costs;
    struct memory_interface *memory; /* NULL unless memory is timed */
    uint32_t fetch_line;             /* that memory's; zero if it needs no fetches */
};

void pipeline_reset(struct inorder_pipeline *pipeline);

/*
 * Returns the number of the block's timing in the model's costs. With a timed memory, the block
 * must be that memory's current one.
 */
uint32_t pipeline_time(struct inorder_pipeline *pipeline, const struct grouper_model *model,
                       const struct block_execution *execution);

/* When the nth latest store leaves the store buffer; the latest is n = 1. */
static inline int64_t pipeline_store_leaves(const struct inorder_pipeline *pipeline, uint32_t n)
{
    return pipeline->store_leaves[(pipeline->stores - n) % MAX_STORE_ENTRIES];
}
