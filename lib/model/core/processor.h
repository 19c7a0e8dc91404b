/*
 * The interface to every core model. A driver feeds a core some blocks and runs it until it needs
 * more input, advancing memory whenever the core waits. driver.c does this for one core. Retired
 * batches come back from accounting_take.
 */
#pragma once

#include "lib/model/core/accounting.h"
#include "lib/model/core/spec.h"

enum processor_status {
    /* It has taken all the blocks that were fed, though some may be in flight. Feed it more. */
    PROCESSOR_NEEDS_INPUT,
    /* It can do nothing until memory answers. Advance memory until `answered`, and run it again. */
    PROCESSOR_WAITING,
    /*
     * Its clock has reached the limit. It makes no request for an earlier cycle unless memory
     * answers it, so run it again, with any limit, whenever that happens.
     */
    PROCESSOR_AT_LIMIT,
    /* Only when draining: all that was fed has retired, and its stores are written, by `clock`. */
    PROCESSOR_DRAINED,
    PROCESSOR_FAILED, /* see `error` */
};

/* All of these outlive the core. */
struct processor_setup {
    const struct core_spec *spec;
    const struct config *config; /* for keys of a core's own */
    const json_t *header;        /* of the input */
    const struct tp_code *code;
    struct memory_system *memory;
    uint32_t index; /* the `core` of its requests */
    uint64_t warmup;
    bool annotate;
    /* NULL, or a core of the same kind, spec, code and memory, whose compiled blocks it may use. */
    struct processor *sibling;

    /* For the detailed core. */
    bool alone;                   /* no other core runs this stream, so no load can race */
    struct memory_images *images; /* shared by the cores that do; NULL for its own */
    struct pipeview *pipeview;    /* or NULL */
};

/* Each kind of core begins with this. */
struct processor {
    const struct processor_kind *kind;
    struct accounting accounting;
    uint64_t clock; /* the cycle that it has reached when `run` returns */
    bool answered;  /* set when memory completes a request of its own; `run` clears it */
    struct tp_error error;
};

struct processor_kind {
    const char *name; /* for --core */

    /* Also initialises the accounting. Returns NULL if it refuses the setup. */
    struct processor *(*create)(const struct processor_setup *setup, struct tp_error *error);
    void (*destroy)(struct processor *processor);

    /*
     * Lets the core run the blocks from `first` up to `end`. The core must be new, drained or in
     * need of input. Add a batch with accounting_add, then feed its parts in order with no other
     * batch between them. Drain the core between threads.
     */
    void (*feed)(struct processor *processor, struct held_batch *held, uint32_t first,
                 uint32_t end);

    /*
     * Runs until it has a status to return. Without `drain`, the timing does not depend on how the
     * input was divided. Only the detailed core advances memory itself, through the events before
     * `limit` that are due by its own next cycle.
     */
    enum processor_status (*run)(struct processor *processor, uint64_t limit, bool drain);

    /*
     * Makes a new or drained core fetch nothing before `cycle`. The wait is charged to STALL_SYNC.
     */
    void (*idle_until)(struct processor *processor, uint64_t cycle);

    /* Statistics and notes beyond core_totals_report. May be NULL. */
    void (*report)(const struct processor *processor, struct stats *stats);
};

extern const struct processor_kind processor_fast, processor_detailed, processor_simple,
    processor_simple_ix;

/* An UltraSPARC III whose loads block. It needs GROUPER_TABLES, and is in no list. */
extern const struct processor_kind processor_grouper;

/* Finds a kind in the list in processor.c, or says which there are. */
const struct processor_kind *processor_kind_named(const char *name, struct tp_error *error);
