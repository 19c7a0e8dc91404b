/*
 * The resources that contexts compete for. Their counts form one SIMD vector, so dispatch tests
 * them all without a branch.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum resource {
    RESOURCE_ROB,
    RESOURCE_ISSUE_QUEUE,
    RESOURCE_LOAD_QUEUE,
    RESOURCE_STORE_QUEUE,
    RESOURCE_MEMORY_QUEUE,
    RESOURCE_BRANCHES,
    RESOURCE_INTEGER_REGISTERS, /* for renaming: each context has its committed ones besides */
    RESOURCE_FLOATING_REGISTERS,
    RESOURCE_COUNT
};

/* Indexed by enum resource. No key allows more than 16k of any. */
typedef int16_t resource_vector __attribute__((vector_size(RESOURCE_COUNT * sizeof(int16_t))));

static inline resource_vector one_of(enum resource resource)
{
    return ((resource_vector){0, 1, 2, 3, 4, 5, 6, 7} == (int16_t)resource) & 1;
}

static inline bool any_of(resource_vector all)
{
    const union {
        resource_vector all;
        uint64_t halves[2];
    } view = {all};
    return (view.halves[0] | view.halves[1]) != 0;
}
