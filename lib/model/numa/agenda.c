#include "lib/model/numa/agenda.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

static uint64_t find_next(const struct agenda *agenda)
{
    for (uint64_t cycle = agenda->now; cycle < agenda->now + AGENDA_SLOTS;
         cycle += 64 - cycle % 64) {
        const uint64_t ahead = agenda->occupied[cycle % AGENDA_SLOTS / 64] >> cycle % 64;
        if (ahead != 0)
            return cycle + (uint64_t)__builtin_ctzll(ahead);
    }
    return CYCLE_NEVER;
}

void agenda_run(struct agenda *agenda, uint64_t cycle)
{
    while (*agenda->next <= cycle && *agenda->next != CYCLE_NEVER) {
        const uint64_t now = agenda->now = *agenda->next, slot = now % AGENDA_SLOTS;
        for (struct item *item; (item = queue_pop(&agenda->slots[slot]));) {
            if (item->cycle == now)
                item->action(item, now);
            else
                agenda_add(agenda, item, item->cycle, item->action);
        }
        agenda->occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
        *agenda->next = find_next(agenda);
    }
}

struct item *pool_grow(struct pool *pool, size_t size)
{
    RESERVE(pool->all, pool->capacity, pool->count + 1);
    return pool->all[pool->count++] = alloc_zeroed(1, size);
}

void pool_free(struct pool *pool)
{
    for (size_t i = 0; i < pool->count; i++)
        free(pool->all[i]);
    free((void *)pool->all);
}
