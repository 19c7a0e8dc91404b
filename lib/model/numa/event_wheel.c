#include "lib/model/numa/event_wheel.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

static uint64_t find_next(const struct event_wheel *events)
{
    for (uint64_t cycle = events->now; cycle < events->now + EVENT_WHEEL_SLOTS;
         cycle += 64 - cycle % 64) {
        const uint64_t ahead = events->occupied[cycle % EVENT_WHEEL_SLOTS / 64] >> cycle % 64;
        if (ahead != 0)
            return cycle + (uint64_t)__builtin_ctzll(ahead);
    }
    return CYCLE_NEVER;
}

void event_wheel_run(struct event_wheel *events, uint64_t cycle)
{
    while (*events->next <= cycle && *events->next != CYCLE_NEVER) {
        const uint64_t now = events->now = *events->next, slot = now % EVENT_WHEEL_SLOTS;
        for (struct wheel_event *item; (item = queue_pop(&events->slots[slot]));) {
            if (item->cycle == now)
                item->action(item, now);
            else
                event_wheel_add(events, item, item->cycle, item->action);
        }
        events->occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
        *events->next = find_next(events);
    }
}

struct wheel_event *free_list_grow(struct free_list *pool, size_t size)
{
    RESERVE(pool->all, pool->capacity, pool->count + 1);
    return pool->all[pool->count++] = alloc_zeroed(1, size);
}

void free_list_free(struct free_list *pool)
{
    for (size_t i = 0; i < pool->count; i++)
        free(pool->all[i]);
    free((void *)pool->all);
}
