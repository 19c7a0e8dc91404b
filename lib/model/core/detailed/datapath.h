/*
 * The micro-functional half of a context: its registers, and what each operation in flight read and
 * computed. The stages call these for operations whose batch has values.
 */
#pragma once

#include "lib/base/random.h"
#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/registers.h"
#include "lib/model/core/detailed/images.h"
#include "lib/model/core/detailed/stages.h"

enum { MAP_CALLERS = 8, MOST_RESULTS = SPARC_MAX_LISTED_REGISTERS };

/* The physical register behind each one of the trace's, and behind the callers' windows. */
struct register_map {
    uint32_t of[TP_SPARC_REGISTER_COUNT];
    uint32_t callers[MAP_CALLERS][TP_CALLER_REGISTERS]; /* a ring */
    uint32_t window;                                    /* where the next save goes */
};

/* Where fetch is on a wrong path. */
struct stray {
    uint64_t pc, npc;
    struct detour detour;
    bool annulled; /* the instruction at `pc` is */
    bool lost;     /* it can go no further */
};

/* The values of the flight with the same number. */
struct execution {
    uint64_t results[MOST_RESULTS]; /* in the order of the trace's */
    uint32_t sources[SPARC_MAX_LISTED_REGISTERS], destinations[SPARC_MAX_LISTED_REGISTERS];
    uint8_t destination_count;
    uint8_t exceptions; /* of an FPop */
    bool taken, trapped;
    bool predicted;    /* its destination holds a guess */
    bool racy, untold; /* a load that took the oracle's value, and why */
    uint32_t fault;    /* zero, or chooses the bit to flip */
    uint64_t target;   /* of an indirect jump */
    struct stray next; /* on a wrong path: where fetch went after it */
};

struct value_guess {
    uint64_t pc, value;
    uint8_t confidence;
};

struct datapath {
    struct execution *executions;
    uint64_t *physical;
    uint8_t *references; /* from the committed map */
    uint32_t *spare, spare_count;
    struct register_map speculative, committed;
    struct sparc_registers scratch; /* an operation sees only its own sources here */
    bool is_32_bit;
    uint32_t space; /* among the stream's */

    struct stray stray, first_stray;
    struct value_guess *guesses;
    struct random faults;
};

static inline struct execution *execution_of(const struct flight *flight)
{
    return &flight->context->datapath->executions[flight->number & flight->context->flight_mask];
}

/* ---- registers.c ---- */

struct datapath *datapath_new(const struct context *context);
void datapath_free(struct datapath *datapath);

/* Sets every register from TP_CHANGE_CHECKPOINT or TP_CHANGE_REGISTERS, with nothing in flight. */
void registers_load(struct datapath *datapath, const struct tp_change *change);

/* Whether the committed registers are as such a change says; if not, the first that differs. */
bool registers_match(const struct datapath *datapath, const struct tp_change *change,
                     uint64_t *held, uint64_t *wanted);

void registers_rename(const struct flight *flight);
void registers_write(const struct flight *flight, const uint64_t *results);
void registers_commit(const struct flight *flight);
void registers_squash(const struct flight *flight);
void registers_recover(struct context *context);

/* ---- execute.c ---- */

/* For an operation that makes no access. */
void execute_operation(const struct flight *flight);
void execute_address(struct flight *flight);

/* Returns false if it must not go to memory: it trapped, or strayed to a page never seen. */
bool execute_load(const struct flight *flight, bool overlapped);

/* A store's data is read when a load wants it, and here, as it commits. */
void execute_store(const struct flight *flight);

/* ---- checker.c ---- */

/* Applies what the trace says happened before a step. False until the pipeline has drained. */
bool checker_admit(struct context *context, struct oracle_step *step);

/* Commits the oracle's results. Returns whether the operation's own were the same. */
bool checker_commit(const struct flight *flight);

void checker_choose_fault(const struct flight *flight);
void checker_inject_fault(const struct flight *flight);

/* ---- value_prediction.c ---- */

/* Spends the issue slots that are left on operations that are still waiting. */
void guess_values(struct pipeline *pipeline, uint32_t slots);
void guess_learn(const struct flight *flight, uint64_t value);

/* ---- wrong_path.c ---- */

/* After the last step of a mispredicted block. */
void wrong_path_begin(struct context *context, const struct oracle_step *step);

/* The next operation, or NULL if the path is lost; and moves on, once that has been fetched. */
const struct operation *wrong_path_peek(struct context *context);
void wrong_path_advance(const struct flight *flight);

/* For a branch on a wrong path: turns fetch if it went the other way. */
void wrong_path_resolve(const struct flight *flight);
void wrong_path_recover(struct context *context);
