/* Costs by the variable that was accessed. */
#pragma once

#include "lib/analysis/profile/meter.h"

/* A symbol, or a stretch of memory that has none. */
struct variable {
    char *name; /* safe to print */
    uint32_t object;
};

struct data {
    struct variable *variables;
    uint64_t *costs; /* a vector for each variable */
    size_t count, capacity, cost_capacity;
    struct map index;
    struct map present;            /* the modules of each address space */
    struct recent_symbol *recents; /* by instruction */
    size_t recent_capacity;
    uint64_t epoch; /* changes whenever an address may come to mean something else */
    uint32_t space;
};

void data_free(struct data *data);

/* An instruction and its charges go to the variable of its first access. Needs the addresses. */
void data_add(struct data *data, const struct span *span);
