/* One thread's branch prediction: directions, a return stack and a buffer of indirect targets. */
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
 * Another thread's, with the tables of `first` and a history and return stack of its own. Make it
 * before any prediction, and do not use predictor_run.
 */
struct predictor *predictor_share(struct predictor *first);

/*
 * Predicts the branch of the block with this id, learns the outcome, and returns whether it was
 * wrong. `next_pc` is where the thread went; if it is zero, any target counts as right.
 */
bool predictor_step(struct predictor *predictor, const struct branch_sites *sites, uint32_t block,
                    uint64_t next_pc);

/* After a step that was wrong about a target: the one that it predicted, or zero. */
uint64_t predictor_last_target(const struct predictor *predictor);

/* Starts a wrong path from the last step, which was a conditional branch if `reversed`. */
struct detour predictor_detour(const struct predictor *predictor, bool reversed);

/*
 * Predicts a branch on a wrong path, and sets `target` if it is indirect. Nothing is learnt, but
 * calls overwrite the return stack, of which only the top is put back.
 */
bool predictor_guess(struct predictor *predictor, struct branch_site site,
                     const struct branch_link *link, struct detour *detour, uint64_t *target);

/* predictor_step for each block of a run, several times faster. */
void predictor_run(struct predictor *predictor, const struct branch_run *run);
