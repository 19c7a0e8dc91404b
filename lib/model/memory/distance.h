/* LRU stack distances (Mattson, Gecsei, Slutz and Traiger), in logarithmic time each. */
#pragma once

#include "lib/base/map.h"

#define DISTANCE_INFINITE UINT32_MAX

enum { STACK_TOP_LINES = 16 };

/* A zeroed one is empty. */
struct lru_stack {
    uint64_t top[STACK_TOP_LINES]; /* most references stop here */
    uint32_t top_count;

    /* Each deeper line has a place, which is later for those that left the top later. */
    struct map places;
    uint64_t *lines;  /* by place */
    uint32_t *counts; /* a Fenwick tree of the places that are taken */
    uint32_t next_place, capacity;
};

/* Returns how many other lines were used since this one last was. */
uint32_t lru_stack_use(struct lru_stack *stack, uint64_t line);
void lru_stack_free(struct lru_stack *stack);
