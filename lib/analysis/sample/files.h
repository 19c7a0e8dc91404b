/* SimPoint's own files. They may be compressed, and are text as people save it. */
#pragma once

#include "lib/analysis/sample/picks.h"

/* A .bb file, which must have about as many intervals as `division` gives. */
bool read_bb(const char *path, struct division division, struct vectors *vectors,
             struct tp_error *error);

struct pick_files {
    const char *simpoints, *weights;
};

/* Pairs the two files' lines by cluster. */
bool read_picks(struct pick_files files, struct division division, struct picks *picks,
                struct tp_error *error);

void print_simpoints(FILE *out, const struct picks *picks);
void print_weights(FILE *out, const struct picks *picks);
