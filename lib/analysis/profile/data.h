/* Gathers costs by the variable that was accessed, for profile --by data. */
#pragma once

#include "lib/analysis/profile/cost_cursor.h"

/* A symbol, or an area of memory that has none, such as the stack. */
struct data_variable {
    char *name; /* safe to print */
    uint32_t object;
};

struct data {
    struct data_variable *variables;
    uint64_t *costs; /* a vector for each variable */
    size_t count, capacity, cost_capacity;
    struct map index;
    struct map present;            /* the modules of each address space */
    struct recent_symbol *recents; /* by instruction */
    size_t recent_capacity;
    uint64_t epoch; /* changes with the address space or its modules, to invalidate `recents` */
    uint32_t space;
};

void data_free(struct data *data);

/* An instruction and its charges go to the variable of its first access. Needs the addresses. */
void data_add(struct data *data, const struct counted_batch *counted);
