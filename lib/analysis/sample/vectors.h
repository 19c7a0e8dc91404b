/* Each interval's basic block vector, normalised and projected at random onto a few dimensions. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

enum { DIMENSIONS = 15, MOST_VECTORS = 100000 };

struct point {
    double at[DIMENSIONS];
};

/* Set `seed` and zero the rest. Free `points`. */
struct vectors {
    uint64_t seed;
    struct point *points;
    size_t count, capacity;

    struct point open; /* the sum so far for the next */
    double open_instructions;
};

/* Adds instructions of one basic block to the next vector, and completes it. */
void vectors_add(struct vectors *vectors, uint64_t block, uint64_t instructions);
void vectors_close(struct vectors *vectors);

/*
 * Reads a trace to its end, making a vector of each `length` instructions and one of any that are
 * left. Also prints the whole ones to `bb`, unless that is NULL.
 */
bool vectors_from_trace(struct vectors *vectors, struct tp_reader *reader, uint64_t length,
                        FILE *bb, struct tp_error *error);
