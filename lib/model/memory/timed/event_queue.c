#include "lib/model/memory/timed/event_queue.h"

void event_queue_add_distant(struct event_queue *queue, struct event *event)
{
    struct event_list *distant = &queue->distant;
    if (!distant->first || distant->last->cycle <= event->cycle) {
        event_list_push(distant, event);
        return;
    }
    struct event **link = &distant->first;
    while ((*link)->cycle <= event->cycle)
        link = &(*link)->next;
    event->next = *link;
    *link = event;
}

static uint64_t find_next(const struct event_queue *queue)
{
    for (uint64_t cycle = queue->now; cycle < queue->now + EVENT_WHEEL_SLOTS;
         cycle += 64 - cycle % 64) {
        const uint64_t ahead = queue->occupied[cycle % EVENT_WHEEL_SLOTS / 64] >> cycle % 64;
        if (ahead != 0)
            return cycle + (uint64_t)__builtin_ctzll(ahead);
    }
    return queue->distant.first ? queue->distant.first->cycle : CYCLE_NEVER;
}

void event_queue_run(struct event_queue *queue, uint64_t cycle)
{
    while (*queue->next <= cycle && *queue->next != CYCLE_NEVER) {
        const uint64_t now = queue->now = *queue->next, slot = now % EVENT_WHEEL_SLOTS;
        while (queue->distant.first && queue->distant.first->cycle - now < EVENT_WHEEL_SLOTS) {
            struct event *event = event_list_pop(&queue->distant);
            event_queue_add(queue, event, event->cycle, event->action);
        }
        for (struct event *event; (event = event_list_pop(&queue->slots[slot]));)
            event->action(event, event->cycle);
        queue->occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
        *queue->next = find_next(queue);
    }
}
