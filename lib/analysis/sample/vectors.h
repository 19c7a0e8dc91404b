/* Each interval's basic block vector, normalised and projected at random onto a few dimensions. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

enum { DIMENSIONS = 15, MAX_VECTORS = 100000 };

struct point {
    double at[DIMENSIONS];
};

/* Set `seed` and zero the rest. Free `points`. */
struct vectors {
    uint64_t seed;
    struct point *points;
    size_t count, capacity;

    struct point open; /* the unfinished vector of the current interval */
    double open_instructions;
};

/*
 * vectors_add counts instructions of one basic block in the current vector, and vectors_close
 * completes that vector.
 */
void vectors_add(struct vectors *vectors, uint64_t block, uint64_t instructions);
void vectors_close(struct vectors *vectors);

/*
 * Reads a trace to its end, making a vector for every `length` instructions and one for any
 * remainder. Unless `bb` is NULL, the full-length ones are also written to it in SimPoint's format.
 */
bool vectors_from_trace(struct vectors *vectors, struct tp_reader *reader, uint64_t length,
                        FILE *bb, struct tp_error *error);
