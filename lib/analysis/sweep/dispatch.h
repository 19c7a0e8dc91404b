/* Hands a store's tasks to GNU parallel or to Slurm, and waits for them. */
#pragma once

#include "lib/analysis/sweep/store.h"

struct dispatch_options {
    bool slurm;
    uint64_t jobs; /* at once; zero leaves it to the scheduler */
    struct text_list slurm_options;
};

/*
 * A task that fails is no failure here. If a signal asks the process to end, this ends the tasks
 * first, fails, and gives the signal's number; otherwise that is zero.
 */
bool dispatch(const struct store *store, const struct dispatch_options *options, int *interruption,
              struct tp_error *error);
