/*
 * SimPoint's file formats. Inputs may be compressed, and in UTF-8 or UTF-16 with any line ending.
 */
#pragma once

#include "lib/analysis/sample/simpoints.h"

/* A .bb file, which must have about as many intervals as `partition` gives. */
bool read_bb(const char *path, struct partition partition, struct vectors *vectors,
             struct tp_error *error);

struct simpoint_files {
    const char *simpoints, *weights;
};

/* Pairs the two files' lines by cluster. */
bool read_simpoints(struct simpoint_files files, struct partition partition,
                    struct simpoints *simpoints, struct tp_error *error);

void print_simpoints(FILE *out, const struct simpoints *simpoints);
void print_weights(FILE *out, const struct simpoints *simpoints);
