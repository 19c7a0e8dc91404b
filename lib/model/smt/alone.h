/*
 * Times one input alone on an empty chip, which is the baseline for its speed-up. Only the shared
 * run can tell at which of the input's instructions the warm-up and the measurement end.
 *
 * A regular file is read again after the shared run, so only one extra chip exists at a time. A
 * pipe can be read only once, so it feeds both chips, and its own chip follows just behind.
 */
#pragma once

#include "lib/model/smt/chip.h"
#include "lib/model/smt/input_set.h"

/* The caller sets the first three fields, and the rest start zeroed. */
struct alone_run {
    struct merge_input *input;
    struct chip *shared;
    const struct job *job; /* on the shared chip */

    struct chip *chip; /* NULL unless the run is under way */
    uint64_t cycles;   /* the result: for as many instructions as the shared chip counted */
};

/* Call it before the input is read. */
void alone_start(struct alone_run *run);
void alone_free(struct alone_run *run);

/* Reads the input's next part, and gives it to each chip that is running the input. */
bool alone_read_part(struct alone_run *run, struct tp_error *error);

/* Keeps a pipe's run just behind the shared run, so that little input is queued between them. */
bool alone_catch_up(struct alone_run *run, struct tp_error *error);

/* Once the shared run has ended: sets `cycles`, and frees the chip. */
bool alone_finish(struct alone_run *run, struct tp_error *error);
