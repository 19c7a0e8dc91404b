/*
 * The interface of a direction predictor, which says whether a conditional branch will be taken.
 * Each predictor is one file, and is listed in `kinds` and `kind_names` in predictor.c.
 */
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
    uint8_t *owner; /* where to save the history now loaded; see predictor_share */
};

/* Predicts a conditional branch, learns its outcome, and returns whether it was wrong. */
typedef bool direction_step(struct direction *direction, struct branch_site site);

/*
 * The branch history of a wrong path, kept as a difference from the predictor's own history so that
 * nothing has to be repaired after a flush.
 */
struct wrong_path_history {
    uint64_t outcomes;   /* of its conditional branches, the last in the lowest bit */
    uint32_t count;      /* of those outcomes, at most 63: earlier ones are dropped */
    uint32_t return_top; /* the wrong path's top of the return stack */
    bool reversed;       /* it began by taking the last conditional branch the other way */
};

static inline uint32_t history_on_wrong_path(const struct wrong_path_history *wrong_path,
                                             uint32_t history)
{
    return (uint32_t)((uint64_t)(history ^ wrong_path->reversed) << wrong_path->count |
                      wrong_path->outcomes);
}

struct direction_kind {
    struct direction *(*create)(struct direction_size size);
    direction_step *step;

    /* Calls direction_run_with on this kind's `step`, which is then inlined into the loop. */
    size_t (*run)(struct direction *direction, const struct branch_run *run, uint32_t *others);

    /* Predicts a branch on a wrong path without training. If NULL, the static hint is used. */
    bool (*guess)(const struct direction *direction, struct branch_site site,
                  const struct wrong_path_history *wrong_path);

    /* Which bytes of the state are private to a thread when threads share the tables. */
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
