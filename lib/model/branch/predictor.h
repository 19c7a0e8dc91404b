/*
 * One thread's branch prediction: a direction predictor, a return address stack, and an untagged
 * table of the last target of each indirect branch. A prediction and its training happen in one
 * step, so there is no delay before an update takes effect.
 */
#pragma once

#include "lib/base/config.h"
#include "lib/model/branch/direction.h"

extern const struct key_group branch_keys;

struct predictor_settings {
    const struct direction_kind *kind;
    struct direction_size size;
    uint32_t return_stack, target_buffer; /* entries; zero if there is none */
    uint32_t penalty;                     /* for the core to apply */
};

bool predictor_read_settings(const struct config *config, struct predictor_settings *settings,
                             struct tp_error *error);

struct predictor;

struct predictor *predictor_new(const struct predictor_settings *settings);
void predictor_free(struct predictor *predictor);

/*
 * Makes a predictor for another thread, which shares the tables of `first` but has its own history
 * and return stack. Call it before any prediction, and do not use predictor_run on either.
 */
struct predictor *predictor_share(struct predictor *first);

/*
 * Predicts the branch of the block with this id, learns the outcome, and returns whether it was
 * wrong. `next_pc` is where the thread went; if it is zero, any target counts as right.
 */
bool predictor_step(struct predictor *predictor, const struct branch_sites *sites, uint32_t block,
                    uint64_t next_pc);

/* After a step that mispredicted a target: the target that it predicted, or zero if none. */
uint64_t predictor_last_target(const struct predictor *predictor);

/* Starts a wrong path after the last step. Set `reversed` if that was a conditional branch. */
struct wrong_path_history predictor_begin_wrong_path(const struct predictor *predictor,
                                                     bool reversed);

/*
 * Returns whether a branch on a wrong path is predicted taken, and sets `target` if it is indirect.
 * No table is trained, but calls overwrite entries of the return stack, of which only the
 * top-of-stack pointer is restored.
 */
bool predictor_guess(struct predictor *predictor, struct branch_site site,
                     const struct branch_link *link, struct wrong_path_history *wrong_path,
                     uint64_t *target);

/*
 * The fast path: the same results as predictor_step on each block of a run, several times as fast.
 * It predicts all the directions in one loop and then all the targets, which are independent of
 * them.
 */
void predictor_run(struct predictor *predictor, const struct branch_run *run);
