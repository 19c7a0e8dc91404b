/*
 * One thread's call stack, rebuilt from its branches. Returns are matched to calls by address, so
 * leaf routines and register windows make no difference, and a frame that is skipped is dropped.
 */
#pragma once

#include "lib/analysis/profile/flow.h"
#include "lib/analysis/profile/graph.h"

/* Past this depth a recursive call is only counted, which costs no memory. */
enum { STACK_MAX_FRAMES = 1 << 16 };

/* What the stacks of all threads share. */
struct stack_context {
    const struct program *program;
    struct graph *graph;
    uint32_t *activation_of; /* by function, for the selected stack: an index plus one, or zero */
    size_t activation_capacity;
    bool counts_calls; /* false during the warm-up */
};

/* Control goes from the instruction `site`, which lies at `site_pc`, to `pc` in `function`. */
struct control_transfer {
    uint64_t site_pc, pc;
    uint32_t site, function;
    bool to_start; /* of the function */
};

struct stack {
    struct stack_context *context;
    struct frame *frames;
    struct activation *activations; /* the outermost frame of each function on the stack */
    uint64_t *entry_costs;          /* for each activation, `spent` as it began */
    size_t depth, activation_count, frame_capacity, activation_capacity, entry_cost_capacity;
    uint32_t running; /* a function, or TP_NONE if the stack is empty */
    uint64_t attributed[TREE_METRICS];
    /* The thread's costs so far. Update it before calling any function below. */
    uint64_t spent[MAX_METRICS];
};

struct stack *stack_new(struct stack_context *context);
void stack_free(struct stack *stack);

/* Only the selected stack may be used, and only one is selected. */
void stack_select(const struct stack *stack, bool selected);

/* Adds the open frames' costs so far to the graph, and leaves the frames open. */
void stack_flush(struct stack *stack);

/* Ends every frame. With stack_start, it then begins at a function whose callers are unknown. */
void stack_clear(struct stack *stack);
void stack_start(struct stack *stack, uint32_t function);

void stack_call(struct stack *stack, const struct control_transfer *transfer);
void stack_tail_call(struct stack *stack, const struct control_transfer *transfer);
void stack_jump(struct stack *stack, const struct control_transfer *transfer, bool indirect);
void stack_return(struct stack *stack, const struct control_transfer *transfer);

/*
 * Replaces the frame of a PLT stub or the resolver, as though its caller had called the target
 * directly. Returns false if it cannot.
 */
bool stack_redirect(struct stack *stack, const struct control_transfer *transfer);

/*
 * stack_signal enters a handler and saves `flow`. stack_end_signal returns it, or NO_FLOW if no
 * handler was entered.
 */
void stack_signal(struct stack *stack, const struct control_transfer *transfer,
                  struct flow_state flow);
struct flow_state stack_end_signal(struct stack *stack);

/* setjmp and longjmp. The second resumes in `function`. */
void stack_save_context(struct stack *stack, uint64_t stack_pointer);
void stack_restore_context(struct stack *stack, uint64_t stack_pointer, uint32_t function);
