/* Splits one input's batches into parts, and renumbers their threads, spaces and objects. */
#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/model/smt/input_set.h"

#include <stdlib.h>
#include <string.h>

bool input_name_error(const struct merge_input *input, struct tp_error *error)
{
    const struct tp_error cause = *error;
    if (strstr(cause.message, input->path) || strcmp(input->path, "-") == 0)
        return error_set(error, "input %u: %s", input->index, cause.message);
    return error_set(error, "input %u: %s: %s", input->index, input->path, cause.message);
}

static uint32_t renumber(struct merge_input *input, enum numbered kind, uint64_t own)
{
    if (own == (kind == NUMBERED_OBJECTS ? 0 : TP_NONE))
        return (uint32_t)own;
    struct map *numbers = &input->numbers[kind];
    uint32_t number = map_get(numbers, own);
    if (number == MAP_ABSENT) {
        const bool first = numbers->count == 0 && kind != NUMBERED_OBJECTS;
        number = first ? (uint32_t)(input - input->set->inputs) : input->set->numbered[kind]++;
        map_put(numbers, own, number);
    }
    return number;
}

static void renumber_argument(struct merge_input *input, struct tp_event *event, unsigned argument,
                              enum numbered kind)
{
    if (argument < event->argument_count)
        event->arguments[argument] = renumber(input, kind, event->arguments[argument]);
}

static void renumber_event(struct merge_input *input, struct tp_event *event)
{
    switch (event->kind) {
    case TP_EVENT_THREAD_CREATE:
    case TP_EVENT_THREAD_START:
    case TP_EVENT_RESUME:
        renumber_argument(input, event, 0, NUMBERED_THREADS);
        break;
    case TP_EVENT_WAKE:
        renumber_argument(input, event, 1, NUMBERED_THREADS);
        break;
    case TP_EVENT_SPACE:
        renumber_argument(input, event, 0, NUMBERED_SPACES);
        break;
    case TP_EVENT_MAP:
        renumber_argument(input, event, 2, NUMBERED_OBJECTS);
        break;
    case TP_EVENT_MODULE:
        event->arguments[0] = slicer_module(input->slicer, event->arguments[0]);
        break;
    default:
        break;
    }
}

static void take_events(struct merge_input *input, struct place end, struct tp_batch *part)
{
    const struct tp_batch *batch = &input->batch;
    RESERVE(input->events, input->event_capacity, batch->event_count);
    part->events = input->events;
    for (; input->event < batch->event_count; input->event++) {
        struct tp_event event = batch->events[input->event];
        if (event.position > end.position)
            break;
        event.position -= input->place.position;
        renumber_event(input, &event);
        input->events[part->event_count++] = event;
    }
}

/* Copies the part's values. Such a part starts its batch, so it needs a prefix of the values. */
static void take_values(struct merge_input *input, struct tp_batch *part)
{
    struct tp_values values = {0};
    tp_values_decode(tp_reader_code(input->reader), &input->batch, &values);
    while (values.changes[values.change_count - 1].position >= part->block_count)
        values.change_count--;
    for (uint32_t i = 0; i < values.change_count; i++)
        if (values.changes[i].kind == TP_CHANGE_FORGET)
            values.changes[i].address = renumber(input, NUMBERED_SPACES, values.changes[i].address);
    free((void *)input->values.bytes);
    part->values = input->values = tp_values_encode(input->set->code, part, &values);
    tp_values_free(&values);
}

/* Returns where the next `most` instructions end, and sets `count` to how many there really are. */
static struct place end_of_part(const struct merge_input *input, uint64_t most, uint64_t *count)
{
    const struct tp_code *code = tp_reader_code(input->reader);
    const struct tp_batch *batch = &input->batch;
    uint64_t given = 0, reached = 0;
    for (uint8_t entry = 0; entry < input->place.entry; entry++)
        given += code->blocks[batch->blocks[input->place.position]]->entries[entry].role ==
                 TP_ROLE_EXECUTED;
    const uint64_t limit = most > UINT64_MAX - given ? UINT64_MAX : given + most;
    const uint32_t position = tp_blocks_within(code, batch, input->place.position, &reached, limit);
    if (position == batch->block_count || (input->set->timed && most != input->left)) {
        *count = reached - given;
        return (struct place){position, 0};
    }
    *count = most;
    return (struct place){
        position, tp_instruction_entry(code->blocks[batch->blocks[position]], limit - reached)};
}

static enum tp_read_result begin_batch(struct merge_input *input, struct tp_error *error)
{
    const enum tp_read_result result = tp_reader_next(input->reader, &input->batch, error);
    if (result != TP_READ_BATCH)
        return result;
    input->batch.miss_count = 0;
    input->batch.costs = (struct tp_costs){0};
    input->place = (struct place){0};
    input->event = 0;
    return slicer_begin(input->slicer, &input->batch, error) ? TP_READ_BATCH : TP_READ_FAILED;
}

static enum tp_read_result take_part(struct merge_input *input, uint64_t most,
                                     struct tp_batch *part, struct tp_error *error)
{
    const enum tp_read_result result = input->within ? TP_READ_BATCH : begin_batch(input, error);
    if (result != TP_READ_BATCH)
        return result;
    if (most > input->left || (input->set->timed && input->batch.values.bytes))
        most = input->left;
    uint64_t count;
    const struct place end = end_of_part(input, most, &count);
    if (!slicer_take(input->slicer, end, part, error))
        return TP_READ_FAILED;
    part->instructions = count;
    const struct map *threads = &input->numbers[NUMBERED_THREADS];
    input->unannounced += threads->count != 0 && map_get(threads, part->thread) == MAP_ABSENT;
    part->thread = renumber(input, NUMBERED_THREADS, part->thread);
    part->space = renumber(input, NUMBERED_SPACES, part->space);
    part->sequence = input->set->sequence++;
    take_events(input, end, part);
    if (input->set->timed && input->batch.values.bytes && part->block_count != 0)
        take_values(input, part);
    input->place = end;
    input->within = end.position != input->batch.block_count;
    input->left -= count;
    return TP_READ_BATCH;
}

enum tp_read_result input_next(struct merge_input *input, uint64_t most, struct tp_batch *part,
                               struct tp_error *error)
{
    if (input->left == 0 || tp_reader_trailer(input->reader))
        return TP_READ_END;
    const enum tp_read_result result = take_part(input, most, part, error);
    if (result == TP_READ_FAILED)
        input_name_error(input, error);
    return result;
}
