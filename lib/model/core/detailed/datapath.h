/*
 * The part of a context that executes, which MASE calls micro-functional: the physical registers,
 * and what each uop read and computed. The stages call these functions only for uops whose batch
 * has values.
 */
#pragma once

#include "lib/base/random.h"
#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/registers.h"
#include "lib/model/core/detailed/images.h"
#include "lib/model/core/detailed/stages.h"

enum { MAP_CALLERS = 8, MAX_RESULTS = SPARC_MAX_LISTED_REGISTERS };

/* Maps each architectural register, and the callers' register windows, to a physical register. */
struct register_map {
    uint32_t of[TP_SPARC_REGISTER_COUNT];
    uint32_t callers[MAP_CALLERS][TP_CALLER_REGISTERS]; /* a ring */
    uint32_t window;                                    /* where the next save goes */
};

/* Where fetch is on a wrong path. */
struct wrong_path_state {
    uint64_t pc, npc;
    struct wrong_path_history wrong_history;
    bool annulled; /* the instruction at `pc` is annulled */
    bool stopped;  /* fetch can go no further */
};

/* The operands and results of the uop with the same number. */
struct uop_execution {
    uint64_t results[MAX_RESULTS]; /* in the order of the trace's */
    uint32_t sources[SPARC_MAX_LISTED_REGISTERS], destinations[SPARC_MAX_LISTED_REGISTERS];
    uint8_t destination_count;
    uint8_t exceptions; /* of an FPop */
    bool taken, trapped;
    bool predicted;     /* its destination holds a predicted value */
    bool racy, unknown; /* a load took the trace's value: it raced, or its page is unknown */
    uint32_t fault;     /* zero, or chooses the bit to flip */
    uint64_t target;    /* of an indirect jump */
    struct wrong_path_state next; /* on a wrong path: where fetch went after it */
};

struct value_entry {
    uint64_t pc, value;
    uint8_t confidence;
};

struct datapath {
    struct uop_execution *executions;
    uint64_t *physical;
    uint8_t *references; /* from the committed map */
    uint32_t *free_list, free_count;
    struct register_map speculative, committed;
    struct sparc_registers scratch; /* an operation sees only its own sources here */
    bool is_32_bit;
    uint32_t space; /* among the stream's */

    struct wrong_path_state path, path_start;
    struct value_entry *value_table;
    struct random faults;
};

static inline struct uop_execution *execution_of(const struct uop *uop)
{
    return &uop->context->datapath->executions[uop->number & uop->context->uop_mask];
}

/* ---- registers.c ---- */

struct datapath *datapath_new(const struct context *context);
void datapath_free(struct datapath *datapath);

/* Sets every register from TP_CHANGE_CHECKPOINT or TP_CHANGE_REGISTERS, with nothing in flight. */
void registers_load(struct datapath *datapath, const struct tp_change *change);

/* Whether the committed registers are as such a change says; if not, the first that differs. */
bool registers_match(const struct datapath *datapath, const struct tp_change *change,
                     uint64_t *held, uint64_t *wanted);

void registers_rename(const struct uop *uop);
void registers_write(const struct uop *uop, const uint64_t *results);
void registers_commit(const struct uop *uop);
void registers_squash(const struct uop *uop);
void registers_recover(struct context *context);

/* ---- execute.c ---- */

/* For an operation that makes no access. */
void execute_operation(const struct uop *uop);
void execute_address(struct uop *uop);

/*
 * Returns false if the load must not go to memory: it trapped, or it is misspeculated and its page
 * is not in the image.
 */
bool execute_load(const struct uop *uop, bool overlapped);

/* Executes a store as it commits. Its data is also read earlier if a load needs it forwarded. */
void execute_store(const struct uop *uop);

/* ---- checker.c ---- */

/*
 * Applies the changes to memory and registers that precede a step, such as a system call's. If they
 * set registers, it returns false until the pipeline has drained.
 */
bool checker_admit(struct context *context, struct oracle_step *step);

/* Commits the oracle's results. Returns whether the operation's own were the same. */
bool checker_commit(const struct uop *uop);

void checker_choose_fault(const struct uop *uop);
void checker_inject_fault(const struct uop *uop);

/* ---- value_prediction.c ---- */

/* Spends the issue slots that are left on operations that are still waiting. */
void predict_values(struct pipeline *pipeline, uint32_t slots);
void value_predictor_train(const struct uop *uop, uint64_t value);

/* ---- wrong_path.c ---- */

/* After the last step of a mispredicted block. */
void wrong_path_begin(struct context *context, const struct oracle_step *step);

/*
 * The first returns the next operation, or NULL if the path has stopped. The second moves past it.
 */
const struct static_op *wrong_path_peek(struct context *context);
void wrong_path_advance(const struct uop *uop);

/* Resolves a branch on a wrong path, and redirects fetch if it was mispredicted. */
void wrong_path_resolve(const struct uop *uop);
void wrong_path_recover(struct context *context);
