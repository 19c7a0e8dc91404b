#include "lib/model/memory/distance.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

enum { FEWEST_PLACES = 1024 };

static void add_to_place(struct lru_stack *stack, uint32_t place, uint32_t change)
{
    for (uint32_t node = place; node < stack->capacity; node |= node + 1)
        stack->counts[node] += change;
}

static uint32_t taken_before(const struct lru_stack *stack, uint32_t place)
{
    uint32_t taken = 0;
    for (uint32_t end = place; end > 0; end &= end - 1)
        taken += stack->counts[end - 1];
    return taken;
}

/* Closes the gaps, so that memory follows the number of lines and not the length of the trace. */
static void compact(struct lru_stack *stack)
{
    const uint32_t capacity = 2 * (uint32_t)stack->places.count + FEWEST_PLACES;
    uint64_t *lines = alloc_zeroed(capacity, sizeof *lines);
    uint32_t taken = 0;
    for (uint32_t place = 0; place < stack->next_place; place++)
        if (map_get(&stack->places, stack->lines[place]) == place) {
            lines[taken] = stack->lines[place];
            map_put(&stack->places, lines[taken], taken);
            taken++;
        }
    free(stack->lines);
    free(stack->counts);
    stack->lines = lines;
    stack->counts = alloc_zeroed(capacity, sizeof *stack->counts);
    stack->capacity = capacity;
    stack->next_place = taken;
    for (uint32_t node = 0; node < capacity; node++) {
        stack->counts[node] += node < taken;
        if ((node | (node + 1)) < capacity)
            stack->counts[node | (node + 1)] += stack->counts[node];
    }
}

static uint32_t take_from_depths(struct lru_stack *stack, uint64_t line)
{
    const uint32_t place = map_get(&stack->places, line);
    if (place == MAP_ABSENT)
        return DISTANCE_INFINITE;
    map_remove(&stack->places, line);
    add_to_place(stack, place, UINT32_MAX);
    return STACK_TOP_LINES + (uint32_t)stack->places.count - taken_before(stack, place);
}

static void sink(struct lru_stack *stack, uint64_t line)
{
    if (stack->next_place == stack->capacity)
        compact(stack);
    stack->lines[stack->next_place] = line;
    map_put(&stack->places, line, stack->next_place);
    add_to_place(stack, stack->next_place++, 1);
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
    const uint32_t distance = take_from_depths(stack, line);
    sink(stack, displaced);
    return distance;
}

void lru_stack_free(struct lru_stack *stack)
{
    map_free(&stack->places);
    free(stack->lines);
    free(stack->counts);
    *stack = (struct lru_stack){0};
}
