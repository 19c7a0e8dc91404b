/*
 * The return address stack. It is circular, so overflow overwrites the oldest entry, as in
 * hardware.
 */
#pragma once

#include <stdint.h>

struct return_stack {
    uint64_t *addresses;
    uint32_t size; /* at least one */
    uint32_t top;
};

static inline void return_stack_push(struct return_stack *stack, uint64_t address)
{
    stack->top = stack->top + 1 == stack->size ? 0 : stack->top + 1;
    stack->addresses[stack->top] = address;
}

static inline uint64_t return_stack_pop(struct return_stack *stack)
{
    const uint64_t address = stack->addresses[stack->top];
    stack->top = (stack->top ? stack->top : stack->size) - 1;
    return address;
}
