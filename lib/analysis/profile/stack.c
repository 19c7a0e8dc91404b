/* Rebuilds one thread's call stack, and adds inclusive costs to the call graph as frames end. */
#include "lib/analysis/profile/stack.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

/*
 * How many bytes after a call its return may land. This covers a delay slot and a SPARC structure
 * return, or the longest x86 call.
 */
enum { RETURN_REACH = 16 };

enum frame_kind {
    FRAME_ROOT,
    FRAME_CALL,
    FRAME_TAIL,        /* ends with the frame below it */
    FRAME_INTERRUPTED, /* what a signal found running */
    FRAME_HANDLER,
};

struct frame {
    uint64_t site_pc;
    uint64_t saved_stack_pointer; /* by a setjmp called from this frame, at `saved_site` */
    uint64_t hidden_calls;        /* recursive calls above this frame, beyond STACK_MAX_FRAMES */
    uint32_t function, site, saved_site;
    struct flow_state flow; /* of FRAME_INTERRUPTED */
    enum frame_kind kind;
    bool outermost;
};

/*
 * The outermost frame of a function. Only this one gathers inclusive costs, so recursion is counted
 * once.
 */
struct activation {
    uint32_t function, node;
    uint32_t call; /* or TP_NONE */
    bool hides_calls;
};

struct stack *stack_new(struct stack_context *context)
{
    struct stack *stack = alloc_zeroed(1, sizeof *stack);
    stack->context = context;
    stack->running = TP_NONE;
    return stack;
}

void stack_free(struct stack *stack)
{
    free(stack->frames);
    free(stack->activations);
    free(stack->entry_costs);
    free(stack);
}

void stack_select(const struct stack *stack, bool selected)
{
    for (uint32_t i = 0; i < stack->activation_count; i++)
        stack->context->activation_of[stack->activations[i].function] = selected ? i + 1 : 0;
}

/* NULL unless the function is on the stack. */
static struct activation *activation_of(const struct stack *stack, uint32_t function)
{
    const uint32_t number = stack->context->activation_of[function];
    return number ? &stack->activations[number - 1] : NULL;
}

static uint32_t function_at(const struct stack *stack, uint32_t site)
{
    return stack->context->program->instructions[site].function;
}

/*
 * Adds the costs since the last control transfer to the running function's node in the call tree.
 */
static void attribute_to_tree(struct stack *stack)
{
    struct graph *graph = stack->context->graph;
    const struct activation *running =
        stack->running == TP_NONE ? NULL : activation_of(stack, stack->running);
    for (uint32_t i = 0; running && i < graph->tree_metrics.count; i++) {
        const uint64_t spent = stack->spent[graph->tree_metrics.items[i]];
        graph->nodes[running->node].own[i] += spent - stack->attributed[i];
        stack->attributed[i] = spent;
    }
}

static void activate(struct stack *stack, uint32_t function, uint32_t site, uint32_t call)
{
    struct graph *graph = stack->context->graph;
    const struct activation *caller =
        site == TP_NONE ? NULL : activation_of(stack, function_at(stack, site));
    const uint32_t node = graph_node(graph, caller ? caller->node : TREE_ROOT, function);
    const size_t index = stack->activation_count++, width = graph->metrics->count;
    RESERVE(stack->activations, stack->activation_capacity, index + 1);
    RESERVE(stack->entry_costs, stack->entry_cost_capacity, (index + 1) * width);
    stack->activations[index] = (struct activation){function, node, call, false};
    memcpy(stack->entry_costs + index * width, stack->spent, width * sizeof *stack->spent);
    stack->context->activation_of[function] = (uint32_t)index + 1;
}

static void add_difference(uint64_t *restrict sum, const uint64_t *restrict now,
                           const uint64_t *restrict before, size_t width)
{
    for (size_t i = 0; i < width; i++)
        sum[i] += now[i] - before[i];
}

static inline void add_inclusive_costs(const struct stack *stack, size_t index)
{
    const struct graph *graph = stack->context->graph;
    const size_t width = graph->metrics->count;
    const struct activation *activation = &stack->activations[index];
    const uint64_t *before = stack->entry_costs + index * width;
    add_difference(graph_inclusive(graph, activation->function), stack->spent, before, width);
    if (activation->call != TP_NONE)
        add_difference(graph_call_costs(graph, activation->call), stack->spent, before, width);
}

static void deactivate(struct stack *stack)
{
    add_inclusive_costs(stack, --stack->activation_count);
    stack->context->activation_of[stack->activations[stack->activation_count].function] = 0;
}

void stack_flush(struct stack *stack)
{
    const size_t width = stack->context->graph->metrics->count;
    attribute_to_tree(stack);
    for (size_t i = 0; i < stack->activation_count; i++) {
        add_inclusive_costs(stack, i);
        memcpy(stack->entry_costs + i * width, stack->spent, width * sizeof *stack->spent);
    }
}

static void push(struct stack *stack, struct frame frame, uint32_t call)
{
    frame.outermost = !activation_of(stack, frame.function);
    if (frame.outermost)
        activate(stack, frame.function, frame.site, call);
    RESERVE(stack->frames, stack->frame_capacity, stack->depth + 1);
    stack->frames[stack->depth++] = frame;
}

static void pop_to(struct stack *stack, size_t depth)
{
    for (; stack->depth > depth; stack->depth--)
        if (stack->frames[stack->depth - 1].outermost)
            deactivate(stack);
}

static uint32_t count_call(struct stack *stack, uint32_t site, uint32_t callee)
{
    struct graph *graph = stack->context->graph;
    const uint32_t call = graph_call(graph, site, callee);
    graph->calls[call].count += stack->context->counts_calls;
    return call;
}

/*
 * Makes `function` the running one. If it is not on the stack, it is pushed as though `site` had
 * jumped to it.
 */
static void run(struct stack *stack, uint32_t function, uint32_t site)
{
    stack->running = function;
    if (activation_of(stack, function))
        return;
    if (stack->depth == 0 || site == TP_NONE)
        push(stack,
             (struct frame){.function = function,
                            .site = TP_NONE,
                            .kind = stack->depth ? FRAME_TAIL : FRAME_ROOT},
             TP_NONE);
    else
        push(stack, (struct frame){.function = function, .site = site, .kind = FRAME_TAIL},
             count_call(stack, site, function));
}

void stack_clear(struct stack *stack)
{
    attribute_to_tree(stack);
    pop_to(stack, 0);
    stack->running = TP_NONE;
}

void stack_start(struct stack *stack, uint32_t function)
{
    stack_clear(stack);
    run(stack, function, TP_NONE);
}

static void enter(struct stack *stack, const struct control_transfer *transfer,
                  enum frame_kind kind)
{
    const uint32_t call = count_call(stack, transfer->site, transfer->function);
    struct activation *caller = activation_of(stack, stack->running);
    const bool recursive = activation_of(stack, transfer->function);
    stack->running = transfer->function;
    if (recursive && kind == FRAME_TAIL)
        return;
    if (recursive && stack->depth >= STACK_MAX_FRAMES) {
        stack->frames[stack->depth - 1].hidden_calls++;
        caller->hides_calls = true;
        return;
    }
    push(stack,
         (struct frame){.site_pc = transfer->site_pc,
                        .function = transfer->function,
                        .site = transfer->site,
                        .kind = kind},
         call);
}

void stack_call(struct stack *stack, const struct control_transfer *transfer)
{
    attribute_to_tree(stack);
    enter(stack, transfer, FRAME_CALL);
}

void stack_tail_call(struct stack *stack, const struct control_transfer *transfer)
{
    attribute_to_tree(stack);
    enter(stack, transfer, FRAME_TAIL);
}

bool stack_redirect(struct stack *stack, const struct control_transfer *transfer)
{
    const struct frame stub = stack->frames[stack->depth - 1];
    if (stub.function != stack->running || stub.hidden_calls || stub.kind == FRAME_INTERRUPTED)
        return false;
    if (stub.kind == FRAME_ROOT) {
        stack_start(stack, transfer->function);
        return true;
    }
    if (stub.site == TP_NONE)
        return false;
    attribute_to_tree(stack);
    pop_to(stack, stack->depth - 1);
    run(stack, function_at(stack, stub.site), TP_NONE);
    enter(stack,
          &(struct control_transfer){
              .site_pc = stub.site_pc, .site = stub.site, .function = transfer->function},
          stub.kind);
    return true;
}

/*
 * The depth after removing the tail-call frames on top, which a return ends along with their
 * caller.
 */
static size_t depth_before_tail_calls(const struct stack *stack)
{
    size_t depth = stack->depth;
    while (stack->frames[depth - 1].kind == FRAME_TAIL && !stack->frames[depth - 1].hidden_calls)
        depth--;
    return depth;
}

/* The depth at which the function's innermost frame is on top. It must be on the stack. */
static size_t depth_of(const struct stack *stack, uint32_t function)
{
    size_t depth = stack->depth;
    while (stack->frames[depth - 1].function != function &&
           (stack->frames[depth - 1].kind != FRAME_CALL ||
            function_at(stack, stack->frames[depth - 1].site) != function))
        depth--;
    return stack->frames[depth - 1].function == function ? depth : depth - 1;
}

void stack_jump(struct stack *stack, const struct control_transfer *transfer, bool indirect)
{
    attribute_to_tree(stack);
    if (transfer->to_start || !activation_of(stack, transfer->function)) {
        enter(stack, transfer, FRAME_TAIL);
        return;
    }
    /*
     * A jump into the middle of a function that is on the stack is either the end of that
     * function's cold section or a longjmp.
     */
    const size_t depth = depth_of(stack, transfer->function);
    if (indirect || depth >= depth_before_tail_calls(stack))
        pop_to(stack, depth);
    run(stack, transfer->function, TP_NONE);
}

static bool returns_from(const struct frame *frame, const struct control_transfer *transfer)
{
    return frame->kind == FRAME_CALL && transfer->pc - frame->site_pc - 1 < RETURN_REACH;
}

void stack_return(struct stack *stack, const struct control_transfer *transfer)
{
    attribute_to_tree(stack);
    const size_t depth = depth_before_tail_calls(stack);
    struct frame *frame = &stack->frames[depth - 1];
    const struct activation *target = activation_of(stack, transfer->function);
    const bool expected = returns_from(frame, transfer) || frame->kind == FRAME_HANDLER;
    if (frame->hidden_calls && target && target->hides_calls) {
        frame->hidden_calls--;
        pop_to(stack, depth);
    } else if (!expected && transfer->to_start) {
        enter(stack, transfer, FRAME_TAIL);
        return;
    } else if (!expected && target) {
        pop_to(stack, depth_of(stack, transfer->function)); /* an exception, or a frame skipped */
    } else {
        pop_to(stack, depth - 1); /* as expected, or to a caller that the trace has not shown */
    }
    run(stack, transfer->function, frame->site);
}

void stack_signal(struct stack *stack, const struct control_transfer *transfer,
                  struct flow_state flow)
{
    attribute_to_tree(stack);
    if (stack->depth < STACK_MAX_FRAMES)
        push(stack,
             (struct frame){.function = stack->running,
                            .site = transfer->site,
                            .flow = flow,
                            .kind = FRAME_INTERRUPTED},
             TP_NONE);
    enter(stack, transfer, FRAME_HANDLER);
}

struct flow_state stack_end_signal(struct stack *stack)
{
    attribute_to_tree(stack);
    for (size_t depth = stack->depth; depth > 0; depth--) {
        const struct frame frame = stack->frames[depth - 1];
        if (frame.kind == FRAME_INTERRUPTED) {
            pop_to(stack, depth - 1);
            run(stack, frame.function, TP_NONE);
            return frame.flow;
        }
    }
    return NO_FLOW;
}

void stack_save_context(struct stack *stack, uint64_t stack_pointer)
{
    const size_t depth = stack->depth ? depth_before_tail_calls(stack) : 0;
    if (depth < 2)
        return;
    stack->frames[depth - 2].saved_stack_pointer = stack_pointer;
    stack->frames[depth - 2].saved_site = stack->frames[depth - 1].site;
}

void stack_restore_context(struct stack *stack, uint64_t stack_pointer, uint32_t function)
{
    size_t depth = stack->depth;
    while (depth > 0 && stack->frames[depth - 1].saved_stack_pointer != stack_pointer)
        depth--;
    if (depth == 0 || stack_pointer == 0) {
        stack_start(stack, function);
        return;
    }
    attribute_to_tree(stack);
    pop_to(stack, depth);
    stack->frames[depth - 1].hidden_calls = 0;
    const uint32_t site = stack->frames[depth - 1].saved_site;
    if (site == TP_NONE) {
        run(stack, function, TP_NONE);
        return;
    }
    stack->running = function;
    push(stack, (struct frame){.function = function, .site = site, .kind = FRAME_CALL},
         count_call(stack, site, function));
}
