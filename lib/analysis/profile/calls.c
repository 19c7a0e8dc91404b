/*
 * Finds the calls, returns and signals in each batch, and applies them to the thread's call stack.
 */
#include "lib/analysis/profile/calls.h"

#include "lib/analysis/profile/stack.h"
#include "lib/base/alloc.h"

#include <stdlib.h>

/* How the thread reaches its next block: by ordinary control flow, by a signal, or by longjmp. */
enum arrival { BY_FLOW, BY_SIGNAL, BY_RESTORING };

struct call_thread {
    struct stack *stack; /* NULL while it is not running */
    uint64_t restored_stack_pointer;
    struct flow_state flow;
    enum arrival arrival;
};

struct calls {
    struct stack_context context;
    struct call_thread *threads;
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

void calls_flush(struct calls *calls)
{
    for (size_t i = 0; i < calls->thread_capacity; i++) {
        struct stack *stack = calls->threads[i].stack;
        if (!stack)
            continue;
        stack_select(stack, true);
        stack_flush(stack);
        stack_select(stack, false);
    }
}

static void forget_all_stacks(struct calls *calls)
{
    for (size_t i = 0; i < calls->thread_capacity; i++) {
        struct call_thread *thread = &calls->threads[i];
        if (!thread->stack)
            continue;
        stack_select(thread->stack, true);
        stack_clear(thread->stack);
        thread->flow = NO_FLOW;
    }
}

/* The state of a pass over one batch. */
struct call_walk {
    struct calls *calls;
    const struct program *program;
    struct call_thread *thread;
    struct cost_cursor cursor;
};

static void add_costs_up_to(struct call_walk *walk, struct batch_offset place)
{
    cost_cursor_advance(&walk->cursor, place, walk->thread->stack->spent);
    walk->calls->context.counts_calls |= offset_is_before(walk->cursor.counted->start, place);
}

static struct control_transfer transfer_between(const struct program *program, uint32_t from_block,
                                                uint32_t from_entry, uint32_t block, uint32_t entry)
{
    const struct static_instruction *target =
        &program->instructions[program_site(program, block, entry)];
    return (struct control_transfer){
        .site_pc = program->code->blocks[from_block]->entries[from_entry].pc,
        .pc = program->code->blocks[block]->entries[entry].pc,
        .site = program_site(program, from_block, from_entry),
        .function = target->function,
        .to_start = target->address == program->functions[target->function].address,
    };
}

/*
 * Whether control passes from a PLT stub, or from the dynamic linker's resolver, to the library
 * function that was really called.
 */
static bool leaves_linker_stub(const struct stack *stack, const struct control_transfer *transfer,
                               enum exit_kind exit)
{
    const struct function *from = &stack->context->program->functions[stack->running];
    const struct function *to = &stack->context->program->functions[transfer->function];
    if (from->is_plt)
        return from != to && exit != EXIT_RETURN;
    return exit == EXIT_INDIRECT_JUMP && from->object != to->object && transfer->to_start;
}

static void branch(struct stack *stack, const struct control_transfer *transfer,
                   enum exit_kind exit)
{
    const bool within_function = transfer->function == stack->running && !transfer->to_start;
    if (leaves_linker_stub(stack, transfer, exit) && stack_redirect(stack, transfer))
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

static void arrive(struct call_walk *walk, uint32_t position, uint32_t block)
{
    struct call_thread *thread = walk->thread;
    const uint32_t function = walk->program->block_infos[block].function;
    const enum arrival arrival = thread->arrival;
    thread->arrival = BY_FLOW;
    add_costs_up_to(walk, (struct batch_offset){position, 0});
    if (thread->flow.last == TP_NONE) {
        stack_start(thread->stack, function);
        return;
    }
    const struct flow_exit from = flow_exit_of(walk->program, thread->flow);
    const struct control_transfer transfer = transfer_between(
        walk->program, from.block, walk->program->block_infos[from.block].exit_entry, block, 0);
    if (arrival == BY_SIGNAL)
        stack_signal(thread->stack, &transfer, thread->flow);
    else if (arrival == BY_RESTORING)
        stack_restore_context(thread->stack, thread->restored_stack_pointer, function);
    else
        branch(thread->stack, &transfer, from.exit);
}

/* Hand-written code may run off the end of one function into the next. */
static void cross_functions(struct call_walk *walk, uint32_t position, uint32_t block)
{
    struct stack *stack = walk->thread->stack;
    for (uint32_t entry = 1; entry < walk->program->code->blocks[block]->entry_count; entry++) {
        const struct control_transfer transfer =
            transfer_between(walk->program, block, entry - 1, block, entry);
        if (transfer.function != stack->running) {
            add_costs_up_to(walk, (struct batch_offset){position, entry});
            stack_jump(stack, &transfer, false);
        }
    }
}

static void follow_blocks(struct call_walk *walk, uint32_t first, uint32_t end)
{
    struct call_thread *thread = walk->thread;
    const struct block_info *block_infos = walk->program->block_infos;
    const uint32_t *blocks = walk->cursor.counted->batch->blocks;
    for (uint32_t position = first; position < end; position++) {
        const uint32_t block = blocks[position];
        if (!block_has_fetches(&block_infos[block]) && thread->flow.last != TP_NONE)
            continue;
        if (block_infos[block].function != thread->stack->running || thread->arrival != BY_FLOW ||
            flow_exit_of(walk->program, thread->flow).exit >= EXIT_CALL)
            arrive(walk, position, block);
        if (block_infos[block].spans_functions)
            cross_functions(walk, position, block);
        thread->flow = flow_after(walk->program, thread->flow, block);
    }
}

static void forget_stack(struct call_thread *thread)
{
    stack_clear(thread->stack);
    thread->flow = NO_FLOW;
}

static void handle_event(struct call_walk *walk, const struct tp_event *event)
{
    struct call_thread *thread = walk->thread;
    add_costs_up_to(walk, (struct batch_offset){event->position, 0});
    switch (event->kind) {
    case TP_EVENT_SIGNAL:
        thread->arrival = BY_SIGNAL;
        break;
    case TP_EVENT_SIGNAL_RETURN:
        /* The branch that the signal held up now goes ahead. */
        thread->flow = stack_end_signal(thread->stack);
        if (thread->flow.last == TP_NONE)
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
        forget_all_stacks(walk->calls);
        break;
    default:
        break;
    }
}

void calls_add(struct calls *calls, const struct counted_batch *counted)
{
    const struct tp_batch *batch = counted->batch;
    struct stack_context *context = &calls->context;
    RESERVE(context->activation_of, context->activation_capacity, counted->program->function_count);
    graph_reserve_functions(context->graph, counted->program->function_count);
    RESERVE(calls->threads, calls->thread_capacity, batch->thread + 1);
    struct call_thread *thread = &calls->threads[batch->thread];
    if (!thread->stack)
        *thread = (struct call_thread){.stack = stack_new(context), .flow = NO_FLOW};

    struct call_walk walk = {calls, counted->program, thread, cost_cursor_start(counted)};
    stack_select(thread->stack, true);
    uint32_t position = 0;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        follow_blocks(&walk, position, batch->events[i].position);
        position = batch->events[i].position;
        handle_event(&walk, &batch->events[i]);
    }
    follow_blocks(&walk, position, batch->block_count);
    add_costs_up_to(&walk, (struct batch_offset){batch->block_count, 0});
    stack_select(thread->stack, false);
    if (thread->flow.last == TP_NONE) {
        stack_free(thread->stack);
        thread->stack = NULL;
    }
}
