/* The interface of a direction predictor. Each is one file, and one row in predictor.c. */
#pragma once

#include "lib/model/branch/site.h"

#include <stddef.h>

/* The branch.* keys that size a direction predictor. */
struct direction_size {
    uint32_t entries; /* a power of two */
    uint32_t history_bits;
};

/* Each predictor's state begins with this, and is one allocation that `free` releases. */
struct direction {
    const struct direction_kind *kind;
    uint8_t *owner; /* where the history that it now holds belongs; see predictor_share */
};

/* Predicts a conditional branch, learns its outcome, and returns whether it was wrong. */
typedef bool direction_step(struct direction *direction, struct branch_site site);

/* How a wrong path's history differs from the predictor's own, which it leaves as it is. */
struct detour {
    uint64_t outcomes;   /* of its conditional branches, the last in the lowest bit */
    uint32_t count;      /* of those, at most 63: earlier ones are dropped */
    uint32_t return_top; /* its place in the return stack */
    bool reversed;       /* it began by taking the last conditional branch the other way */
};

static inline uint32_t detour_history(const struct detour *detour, uint32_t history)
{
    return (uint32_t)((uint64_t)(history ^ detour->reversed) << detour->count | detour->outcomes);
}

struct direction_kind {
    struct direction *(*create)(struct direction_size size);
    direction_step *step;

    /* direction_run_with the kind's own step, so that no branch costs a call. */
    size_t (*run)(struct direction *direction, const struct branch_run *run, uint32_t *others);

    /* Predicts a branch on a wrong path, and learns nothing. NULL is the site's hint. */
    bool (*guess)(const struct direction *direction, struct branch_site site,
                  const struct detour *detour);

    /* The bytes of its state that are a thread's own, when threads share the tables. */
    size_t history_offset, history_size;
};

/*
 * Steps through a run's conditional branches. Lists in `others` the positions of the calls,
 * returns and indirect jumps, and returns how many there are.
 */
static inline __attribute__((always_inline)) size_t direction_run_with(direction_step *step,
                                                                       struct direction *direction,
                                                                       struct branch_run run,
                                                                       uint32_t *others)
{
    size_t other_count = 0;
    for (uint32_t position = 0; position < run.count; position++) {
        const struct branch_site site = run.sites[run.blocks[position]];
        run.wrong[position] = site.conditional && step(direction, site);
        others[other_count] = position;
        other_count += site.needs_target;
    }
    return other_count;
}

extern const struct direction_kind direction_perfect, direction_static, direction_last_outcome,
    direction_gshare, direction_bimodal, direction_tournament, direction_tage;
