/* Hands a store's tasks to GNU parallel or to Slurm, and waits for them. */
#pragma once

#include "lib/analysis/sweep/store.h"

struct dispatch_options {
    bool slurm;
    uint64_t jobs; /* at once; zero leaves it to the scheduler */
    struct text_list slurm_options;
};

/*
 * A failed task does not make this fail. On SIGHUP, SIGINT or SIGTERM it stops the tasks, sets
 * `interruption` to the signal's number and fails; otherwise `interruption` is zero.
 */
bool dispatch(const struct result_store *store, const struct dispatch_options *options,
              int *interruption, struct tp_error *error);
