/* Encodes and decodes the records that copy a batch's lasting events. */
#include "formats/event_copy.h"

#include "formats/record.h"

#include <stdlib.h>

bool tp_event_lasts(uint16_t kind)
{
    return (kind >= TP_EVENT_THREAD_CREATE && kind <= TP_EVENT_THREAD_END) ||
           (kind >= TP_EVENT_SPACE && kind <= TP_EVENT_GAP);
}

bool event_copy_put(struct buffer *records, uint64_t number, const struct tp_batch *batch,
                    struct tp_error *error)
{
    struct tp_event *events = NULL;
    size_t capacity = 0;
    uint32_t count = 0;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        if (!tp_event_lasts(batch->events[i].kind))
            continue;
        RESERVE(events, capacity, (size_t)count + 1);
        events[count] = batch->events[i];
        events[count++].position = 0;
    }
    if (count == 0)
        return true;
    const size_t start = record_begin(records, RECORD_EVENT_COPY);
    put_varint(records, number);
    put_varint(records, batch->thread);
    put_varint(records, batch->space);
    put_varint(records, batch->sequence);
    events_put(records, &(struct tp_batch){.events = events, .event_count = count});
    free(events);
    return record_end(records, start, error);
}

bool event_copy_take(struct cursor *payload, struct annotation_storage *storage, uint64_t *number,
                     struct tp_batch *batch)
{
    *batch = (struct tp_batch){0};
    *number = take_varint(payload);
    batch->thread = take_up_to(payload, TP_MAX_THREADS - 1);
    batch->space = take_up_to(payload, TP_MAX_THREADS - 1);
    batch->sequence = take_varint(payload);
    events_take(payload, storage, batch);
    return cursor_finished(payload);
}
