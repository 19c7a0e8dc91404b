/*
 * One thread's in-order pipeline, timed an instruction at a time: the cycle counter of Strazdins,
 * Clarke and Over, "Efficient Cycle-Accurate Simulation of the UltraSPARC III CPU".
 */
#pragma once

#include "lib/model/core/costs.h"
#include "lib/model/core/grouper/decoded.h"
#include "lib/model/core/grouper/metrics.h"
#include "lib/model/core/grouper/note.h"

enum {
    WINDOW_STRIDE = 16,
    WINDOWED_REGISTERS = 8 * WINDOW_STRIDE,
    PIPELINE_REGISTERS = 256, /* the windowed ones, then the rest by their numbers in the stream */
};

_Static_assert(WINDOWED_REGISTERS + TP_SPARC_REGISTER_COUNT <= PIPELINE_REGISTERS, "they all fit");

/* Only differences between its times matter. A field added here goes into snapshot.c too. */
struct pipeline {
    int64_t now; /* when the latest instruction dispatched */

    int64_t group_start; /* before `now` only if a stall did not regroup */
    uint32_t group_room; /* zero once the group has ended */
    uint32_t group_units;
    bool group_steered;
    int64_t blocked_until;

    int64_t next_fetch;
    enum metric fetch_cause; /* of a wait for next_fetch */
    uint32_t fetch_room;
    bool fetched_branch;

    int64_t all_units_free;
    int64_t unit_free[TABLE_MOST_UNITS];

    uint32_t stores; /* the count of all so far, which indexes the ring */
    int64_t store_leaves[MOST_STORE_ENTRIES];

    uint32_t window;                           /* the index of %o0 */
    uint64_t written[PIPELINE_REGISTERS / 64]; /* the others have settled */
    int64_t written_at[PIPELINE_REGISTERS];
    uint8_t writer[PIPELINE_REGISTERS]; /* a category */
};

/* One execution of a block. */
struct execution {
    uint32_t block;
    bool mispredicted;
    const struct placed_note *notes;
    size_t note_count;
    uint32_t first_counted; /* earlier entries are warm-up: timed, but not charged */
};

/* What all threads share. */
struct grouper_model {
    struct grouper_settings settings;
    struct decoded_code decoded;
    struct costs *costs;
};

void pipeline_reset(struct pipeline *pipeline);

/* Returns the number of the block's timing in the model's costs. */
uint32_t pipeline_time(struct pipeline *pipeline, const struct grouper_model *model,
                       const struct execution *execution);

/* When the nth latest store leaves the buffer, for n from one. */
static inline int64_t pipeline_store_leaves(const struct pipeline *pipeline, uint32_t n)
{
    return pipeline->store_leaves[(pipeline->stores - n) % MOST_STORE_ENTRIES];
}
