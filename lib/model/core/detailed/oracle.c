/*
 * The oracle turns the trace's blocks into steps, just ahead of fetch. A step stays until it
 * retires, so that it can be fetched again after a flush.
 */
#include "lib/base/alloc.h"
#include "lib/model/core/detailed/datapath.h"
#include "lib/model/core/recorded_memory.h"

#include <stdlib.h>

/* The rings of several contexts outgrow the host's caches, so entries are prefetched. */
enum { STEPS_AHEAD = 16 };

void decoded_program_free(struct decoded_program *program)
{
    for (size_t block = 0; block < program->capacity; block++)
        free(program->blocks[block]);
    free(program->blocks);
    branch_sites_free(&program->sites);
    for (size_t i = 0; i < program->word_count; i++) {
        free(program->words[i]->operation);
        free(program->words[i]);
    }
    free(program->words);
    map_free(&program->word_index);
}

static void begin_batch(struct context *context, struct held_batch *held)
{
    const struct tp_batch *batch = &held->batch;
    struct memory_images *images = context->setup.images;
    const bool continues = context->input.results && !context_is_drained(context);
    context->input =
        (struct input_cursor){.held = held, .addresses = batch->addresses, .continues = continues};
    if (!images)
        return;
    images_note_batch(images, batch);
    if (!batch->values.bytes) {
        images_forget(images, batch->space);
        return;
    }
    if (!context->datapath)
        context->datapath = datapath_new(context);
    tp_values_decode(context->setup.program->code, batch, &held->values);
    context->input.results = held->values.results;
}

void context_feed(struct context *context, struct held_batch *held, uint32_t first, uint32_t end)
{
    struct decoded_program *program = context->setup.program;
    RESERVE(program->blocks, program->capacity, program->code->block_count);
    branch_sites_update(&program->sites, program->code);
    if (first == 0)
        begin_batch(context, held);
    context->input.position = first;
    context->input.end = end;
    context->ending = false;
}

static void look_up_recorded(struct context *context, struct oracle_step *step)
{
    struct input_cursor *input = &context->input;
    const struct static_op *operation = step->operation;
    struct tp_miss place = {step->position, operation->entry_index, operation->access_index, 0};
    if (operation->flags & (OPERATION_LOAD | OPERATION_STORE)) {
        step->recorded = held_batch_recorded(step->held, &input->miss, place);
        step->last_miss =
            recorded_memory_expect(context->pipeline->memory, step->address, step->recorded,
                                   operation->access.kind == TP_ACCESS_STORE);
    }
    place.access = TP_FETCH;
    if (operation->flags & OPERATION_FETCHED)
        step->recorded_fetch = held_batch_recorded(step->held, &input->miss, place);
}

/* Gives the steps of the block just supplied their results, and the first of them its changes. */
static void supply_values(struct context *context, uint64_t first)
{
    struct input_cursor *input = &context->input;
    const struct tp_values *values = &input->held->values;
    struct oracle_step *step = step_of(context, first);
    bool new_registers = step->position == 0 && !input->continues;
    for (; input->change != values->change_count; input->change++) {
        const struct tp_change *change = &values->changes[input->change];
        if (change->position != step->position)
            break;
        step->changes = step->changes ? step->changes : change;
        new_registers |= change->kind == TP_CHANGE_REGISTERS;
    }
    step->events = new_registers ? STEP_NEW_REGISTERS : step->position == 0 ? STEP_CHECKPOINT : 0;
    for (uint64_t number = first; number != context->supplied; number++) {
        step = step_of(context, number);
        step->results = input->results;
        context->pipeline->has_foreign_values |= (step->operation->flags & OPERATION_OPAQUE) != 0;
        input->results +=
            context->pipeline->has_foreign_values ? 0 : result_count_of(step->operation);
    }
}

static void supply_block(struct context *context)
{
    struct input_cursor *input = &context->input;
    struct decoded_program *program = context->setup.program;
    const struct tp_batch *batch = &input->held->batch;
    const uint32_t position = input->position++, id = batch->blocks[position];
    const struct tp_block *block = program->code->blocks[id];
    if (!program->blocks[id])
        program->blocks[id] = operations_of(block, &context->pipeline->spec);
    const uint64_t next_pc = input->position < batch->block_count
                                 ? program->sites.links[batch->blocks[input->position]].start
                                 : batch->next_pc;
    const uint64_t first = context->supplied;
    for (const struct static_op *operation = program->blocks[id];; operation++) {
        struct oracle_step *step = step_of(context, context->supplied++);
        __builtin_prefetch(step_of(context, context->supplied + STEPS_AHEAD), 1);
        *step = (struct oracle_step){
            .operation = operation, .held = input->held, .next_pc = next_pc, .position = position};
        if (operation->flags & (OPERATION_LOAD | OPERATION_STORE))
            step->address = tp_address(&operation->access, input->addresses);
        if (context->pipeline->memory->uses_recorded)
            look_up_recorded(context, step);
        if (operation->flags & OPERATION_ENDS_BLOCK)
            break;
    }
    input->addresses += block->slot_count;
    held_batch_prefetch_addresses(input->addresses);
    if (input->results)
        supply_values(context, first);
}

bool context_needs_input(struct context *context)
{
    const uint64_t next = context->front.wrong_from ? context->front.wrong_from : context->fetched;
    while (context->supplied - next < context->pipeline->spec.fetch_width) {
        if (context->input.position == context->input.end)
            return !context->ending;
        supply_block(context);
    }
    return false;
}

bool context_is_drained(const struct context *context)
{
    return context->input.position == context->input.end && context->head == context->supplied &&
           context->stores_freed == context->stores_dispatched;
}

void context_idle_until(struct context *context, uint64_t cycle)
{
    if (cycle <= context->front.earliest_fetch)
        return;
    context->front.earliest_fetch = cycle;
    context->front.dispatch_stall = STALL_SYNC;
}
