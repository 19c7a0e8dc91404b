#include "lib/analysis/profile/calls.h"

#include "lib/analysis/profile/stack.h"
#include "lib/base/alloc.h"

#include <stdlib.h>

/* How the thread will come to its next block. */
enum arrival { BY_FLOW, BY_SIGNAL, BY_RESTORING };

struct thread {
    struct stack *stack; /* NULL while it is not running */
    uint64_t restored_stack_pointer;
    struct trail trail;
    enum arrival arrival;
};

struct calls {
    struct stack_context context;
    struct thread *threads;
    size_t thread_capacity;
};

struct calls *calls_new(const struct program *program, struct graph *graph)
{
    struct calls *calls = alloc_zeroed(1, sizeof *calls);
    calls->context = (struct stack_context){.program = program, .graph = graph};
    return calls;
}

void calls_free(struct calls *calls)
{
    if (!calls)
        return;
    for (size_t i = 0; i < calls->thread_capacity; i++)
        if (calls->threads[i].stack)
            stack_free(calls->threads[i].stack);
    free(calls->threads);
    free(calls->context.activation_of);
    free(calls);
}

void calls_finish(struct calls *calls)
{
    for (size_t i = 0; i < calls->thread_capacity; i++) {
        struct thread *thread = &calls->threads[i];
        if (!thread->stack)
            continue;
        stack_select(thread->stack, true);
        stack_clear(thread->stack);
        thread->trail = NO_TRAIL;
    }
}

/* One batch being followed. */
struct walk {
    struct calls *calls;
    const struct program *program;
    struct thread *thread;
    struct meter meter;
};

static void catch_up(struct walk *walk, struct place place)
{
    meter_advance(&walk->meter, place, walk->thread->stack->spent);
    walk->calls->context.counts_calls |= place_is_before(walk->meter.span->start, place);
}

static struct transfer transfer_between(const struct program *program, uint32_t from_block,
                                        uint32_t from_entry, uint32_t block, uint32_t entry)
{
    const struct instruction *target = &program->instructions[program_site(program, block, entry)];
    return (struct transfer){
        .site_pc = program->code->blocks[from_block]->entries[from_entry].pc,
        .pc = program->code->blocks[block]->entries[entry].pc,
        .site = program_site(program, from_block, from_entry),
        .function = target->function,
        .to_start = target->address == program->functions[target->function].address,
    };
}

/* A PLT is on the way to every library function, and the resolver to each one's first call. */
static bool leaves_glue(const struct stack *stack, const struct transfer *transfer,
                        enum block_exit exit)
{
    const struct function *from = &stack->context->program->functions[stack->running];
    const struct function *to = &stack->context->program->functions[transfer->function];
    if (from->is_plt)
        return from != to && exit != EXIT_RETURN;
    return exit == EXIT_INDIRECT_JUMP && from->object != to->object && transfer->to_start;
}

static void branch(struct stack *stack, const struct transfer *transfer, enum block_exit exit)
{
    const bool within_function = transfer->function == stack->running && !transfer->to_start;
    if (leaves_glue(stack, transfer, exit) && stack_redirect(stack, transfer))
        return;
    if (exit == EXIT_RETURN)
        stack_return(stack, transfer);
    else if (exit == EXIT_CALL)
        stack_call(stack, transfer);
    else if (exit == EXIT_TAIL_CALL && !within_function)
        stack_tail_call(stack, transfer);
    else if (transfer->function != stack->running)
        stack_jump(stack, transfer, exit == EXIT_INDIRECT_JUMP);
}

static void arrive(struct walk *walk, uint32_t position, uint32_t block)
{
    struct thread *thread = walk->thread;
    const uint32_t function = walk->program->shapes[block].function;
    const enum arrival arrival = thread->arrival;
    thread->arrival = BY_FLOW;
    catch_up(walk, (struct place){position, 0});
    if (thread->trail.last == TP_NONE) {
        stack_start(thread->stack, function);
        return;
    }
    const struct departure from = trail_departure(walk->program, thread->trail);
    const struct transfer transfer = transfer_between(
        walk->program, from.block, walk->program->shapes[from.block].exit_entry, block, 0);
    if (arrival == BY_SIGNAL)
        stack_signal(thread->stack, &transfer, thread->trail);
    else if (arrival == BY_RESTORING)
        stack_restore_context(thread->stack, thread->restored_stack_pointer, function);
    else
        branch(thread->stack, &transfer, from.exit);
}

/* Hand-written code may run off the end of one function into the next. */
static void cross_functions(struct walk *walk, uint32_t position, uint32_t block)
{
    struct stack *stack = walk->thread->stack;
    for (uint32_t entry = 1; entry < walk->program->code->blocks[block]->entry_count; entry++) {
        const struct transfer transfer =
            transfer_between(walk->program, block, entry - 1, block, entry);
        if (transfer.function != stack->running) {
            catch_up(walk, (struct place){position, entry});
            stack_jump(stack, &transfer, false);
        }
    }
}

static void follow_blocks(struct walk *walk, uint32_t first, uint32_t end)
{
    struct thread *thread = walk->thread;
    const struct shape *shapes = walk->program->shapes;
    const uint32_t *blocks = walk->meter.span->batch->blocks;
    for (uint32_t position = first; position < end; position++) {
        const uint32_t block = blocks[position];
        if (!shape_fetches(&shapes[block]) && thread->trail.last != TP_NONE)
            continue;
        if (shapes[block].function != thread->stack->running || thread->arrival != BY_FLOW ||
            trail_departure(walk->program, thread->trail).exit >= EXIT_CALL)
            arrive(walk, position, block);
        if (shapes[block].spans_functions)
            cross_functions(walk, position, block);
        thread->trail = trail_after(walk->program, thread->trail, block);
    }
}

static void forget_stack(struct thread *thread)
{
    stack_clear(thread->stack);
    thread->trail = NO_TRAIL;
}

static void see_event(struct walk *walk, const struct tp_event *event)
{
    struct thread *thread = walk->thread;
    catch_up(walk, (struct place){event->position, 0});
    switch (event->kind) {
    case TP_EVENT_SIGNAL:
        thread->arrival = BY_SIGNAL;
        break;
    case TP_EVENT_SIGNAL_RETURN:
        /* The branch that the signal held up now goes ahead. */
        thread->trail = stack_end_signal(thread->stack);
        if (thread->trail.last == TP_NONE)
            forget_stack(thread);
        break;
    case TP_EVENT_CONTEXT_SAVE:
        stack_save_context(thread->stack, event->arguments[0]);
        break;
    case TP_EVENT_CONTEXT_RESTORE:
        thread->arrival = BY_RESTORING;
        thread->restored_stack_pointer = event->arguments[0];
        break;
    case TP_EVENT_SPACE:
    case TP_EVENT_THREAD_END:
        forget_stack(thread);
        break;
    case TP_EVENT_GAP:
        forget_stack(thread);
        calls_finish(walk->calls);
        break;
    default:
        break;
    }
}

void calls_add(struct calls *calls, const struct span *span)
{
    const struct tp_batch *batch = span->batch;
    struct stack_context *context = &calls->context;
    RESERVE(context->activation_of, context->activation_capacity, span->program->function_count);
    graph_reserve_functions(context->graph, span->program->function_count);
    RESERVE(calls->threads, calls->thread_capacity, batch->thread + 1);
    struct thread *thread = &calls->threads[batch->thread];
    if (!thread->stack)
        *thread = (struct thread){.stack = stack_new(context), .trail = NO_TRAIL};

    struct walk walk = {calls, span->program, thread, meter_start(span)};
    stack_select(thread->stack, true);
    uint32_t position = 0;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        follow_blocks(&walk, position, batch->events[i].position);
        position = batch->events[i].position;
        see_event(&walk, &batch->events[i]);
    }
    follow_blocks(&walk, position, batch->block_count);
    catch_up(&walk, (struct place){batch->block_count, 0});
    stack_select(thread->stack, false);
    if (thread->trail.last == TP_NONE) {
        stack_free(thread->stack);
        thread->stack = NULL;
    }
}
