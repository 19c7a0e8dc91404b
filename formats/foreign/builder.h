/*
 * Turns another tool's instructions and memory references, given one at a time, into blocks and
 * batches. A step is one executed instruction with its accesses, as ChampSim records it. A
 * reference is one fetch or access, as a text trace records it. However these are interleaved, the
 * number of blocks is bounded by the number of distinct instructions.
 */
#pragma once

#include "formats/tracepipe.h"

enum { STEP_REGISTERS = 8, STEP_ACCESSES = 64 };

/*
 * The static part of a step. It has no padding and its unused parts are zero, so that it can be
 * compared and hashed as bytes.
 */
struct step_facts {
    uint64_t pc;
    uint64_t target;
    uint8_t registers[STEP_REGISTERS]; /* the sources, then the destinations */
    uint16_t length;
    uint8_t role;   /* enum tp_role */
    uint8_t branch; /* enum tp_branch_kind */
    bool taken;
    uint8_t source_count, destination_count, access_count;
};

struct step_access {
    uint16_t size;
    uint16_t kind; /* enum tp_access_kind */
};

/* One execution of what becomes one entry of a block. */
struct import_step {
    struct step_facts facts;
    struct step_access accesses[STEP_ACCESSES];
    uint64_t addresses[STEP_ACCESSES];
};

/* In place of an access kind: an instruction. */
enum { REFERENCE_FETCH = TP_ACCESS_KIND_COUNT };

/* All that a trace of addresses says on one line. */
struct reference {
    uint64_t address;
    struct step_access access;
};

struct batch_sink {
    void (*put)(void *context, const struct tp_batch *batch);
    void *context;
};

struct builder;

struct builder *builder_new(struct tp_code *code, struct batch_sink sink);
void builder_free(struct builder *builder);

/* Give a builder steps or references, not both. They fail only when `code` is full. */
bool builder_add_step(struct builder *builder, const struct import_step *step,
                      struct tp_error *error);

/*
 * An access belongs to the instruction before it. An instruction that is followed neither by the
 * next in memory nor by itself is a taken TP_BRANCH_OTHER. Unless these are the `last` references,
 * the final instruction may have more accesses to come. Its references are then moved to the front
 * of the array, and `count` is set to their number, for the caller to append to.
 */
bool builder_take_references(struct builder *builder, struct reference *references, size_t *count,
                             bool last, struct tp_error *error);

/* Hands over the last batch. */
bool builder_finish(struct builder *builder, struct tp_error *error);
