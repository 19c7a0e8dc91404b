/* Computes LRU stack distances. */
#include "lib/model/memory/lru_stack.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

enum { MIN_POSITIONS = 1024 };

static void add_to_position(struct lru_stack *stack, uint32_t position, uint32_t change)
{
    for (uint32_t node = position; node < stack->capacity; node |= node + 1)
        stack->counts[node] += change;
}

static uint32_t lines_before(const struct lru_stack *stack, uint32_t position)
{
    uint32_t taken = 0;
    for (uint32_t end = position; end > 0; end &= end - 1)
        taken += stack->counts[end - 1];
    return taken;
}

/* Renumbers the positions without gaps, so memory grows with the lines and not with the trace. */
static void compact(struct lru_stack *stack)
{
    const uint32_t capacity = 2 * (uint32_t)stack->positions.count + MIN_POSITIONS;
    uint64_t *lines = alloc_zeroed(capacity, sizeof *lines);
    uint32_t taken = 0;
    for (uint32_t position = 0; position < stack->next_position; position++)
        if (map_get(&stack->positions, stack->lines[position]) == position) {
            lines[taken] = stack->lines[position];
            map_put(&stack->positions, lines[taken], taken);
            taken++;
        }
    free(stack->lines);
    free(stack->counts);
    stack->lines = lines;
    stack->counts = alloc_zeroed(capacity, sizeof *stack->counts);
    stack->capacity = capacity;
    stack->next_position = taken;
    for (uint32_t node = 0; node < capacity; node++) {
        stack->counts[node] += node < taken;
        if ((node | (node + 1)) < capacity)
            stack->counts[node | (node + 1)] += stack->counts[node];
    }
}

static uint32_t remove_from_tree(struct lru_stack *stack, uint64_t line)
{
    const uint32_t position = map_get(&stack->positions, line);
    if (position == MAP_ABSENT)
        return DISTANCE_INFINITE;
    map_remove(&stack->positions, line);
    add_to_position(stack, position, UINT32_MAX);
    return STACK_TOP_LINES + (uint32_t)stack->positions.count - lines_before(stack, position);
}

static void push_to_tree(struct lru_stack *stack, uint64_t line)
{
    if (stack->next_position == stack->capacity)
        compact(stack);
    stack->lines[stack->next_position] = line;
    map_put(&stack->positions, line, stack->next_position);
    add_to_position(stack, stack->next_position++, 1);
}

uint32_t lru_stack_use(struct lru_stack *stack, uint64_t line)
{
    uint64_t displaced = line;
    for (uint32_t depth = 0; depth < stack->top_count; depth++) {
        const uint64_t found = stack->top[depth];
        stack->top[depth] = displaced;
        displaced = found;
        if (found == line)
            return depth;
    }
    if (stack->top_count < STACK_TOP_LINES) {
        stack->top[stack->top_count++] = displaced;
        return DISTANCE_INFINITE;
    }
    const uint32_t distance = remove_from_tree(stack, line);
    push_to_tree(stack, displaced);
    return distance;
}

void lru_stack_free(struct lru_stack *stack)
{
    map_free(&stack->positions);
    free(stack->lines);
    free(stack->counts);
    *stack = (struct lru_stack){0};
}
