/*
 * An LRU stack that gives each access's stack distance (Mattson, Gecsei, Slutz and Traiger). The
 * most recent lines are in a short array, which is searched in order. Deeper lines are counted in a
 * Fenwick tree, so their distances take logarithmic time. The distances are exact.
 */
#pragma once

#include "lib/base/map.h"

#define DISTANCE_INFINITE UINT32_MAX

enum { STACK_TOP_LINES = 16 };

/* A zeroed struct is an empty stack. */
struct lru_stack {
    uint64_t top[STACK_TOP_LINES]; /* most references stop here */
    uint32_t top_count;

    /* Maps each deeper line to a position. Positions are given out as lines leave `top`. */
    struct map positions;
    uint64_t *lines;  /* by position */
    uint32_t *counts; /* a Fenwick tree that counts the occupied positions */
    uint32_t next_position, capacity;
};

/*
 * Moves the line to the top. Returns how many distinct other lines were used since its last use, or
 * DISTANCE_INFINITE for its first.
 */
uint32_t lru_stack_use(struct lru_stack *stack, uint64_t line);
void lru_stack_free(struct lru_stack *stack);
