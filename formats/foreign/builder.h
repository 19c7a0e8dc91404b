/*
 * Turns instructions and references, one at a time, into blocks and batches. However they are
 * interleaved, the number of blocks is bounded by the number of distinct instructions.
 */
#pragma once

#include "formats/tracepipe.h"

enum { STEP_REGISTERS = 8, STEP_ACCESSES = 64 };

/* It has no padding, so that it can be compared and hashed as bytes. Unused parts are zero. */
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
struct step {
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
bool builder_add_step(struct builder *builder, const struct step *step, struct tp_error *error);

/*
 * An access belongs to the instruction before it. An instruction that is followed neither by the
 * next in memory nor by itself is a taken TP_BRANCH_OTHER. Unless these are the `last`, the final
 * instruction is not known whole: it is moved to the front, and counted in `count`, to give again.
 */
bool builder_take_references(struct builder *builder, struct reference *references, size_t *count,
                             bool last, struct tp_error *error);

/* Hands over the last batch. */
bool builder_finish(struct builder *builder, struct tp_error *error);
