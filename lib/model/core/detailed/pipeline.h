/*
 * The detailed out-of-order core, after Larson, Chatterjee and Austin's MASE. It runs every stage
 * in every cycle in which something can happen, by the rules of ../spec.h. It is the plain twin of
 * the core in ../fast, and shares no scheduling code with it.
 *
 * The trace is its oracle: oracle.c turns blocks into steps, which say what each operation on the
 * right path does. Fetch makes a uop from each step. If the trace has values the uops also execute,
 * on wrong paths too, and a checker compares them with their steps at commit. As approximations,
 * predictors learn at fetch, and a wrong path sees only the pages that the trace has given.
 *
 * A context is one hardware thread, and a pipeline may have many. Each cycle a driver does:
 *
 *     for each context: while (context_needs_input(context)) context_feed(...), or set `ending`;
 *     if (memory->next_event <= pipeline->now) memory->advance(memory, pipeline->now);
 *     if (!pipeline_cycle(pipeline, &error)) ...;
 *     pipeline->now = min(pipeline->wake, memory->next_event), but at least one more.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/describe.h"
#include "lib/model/core/detailed/images.h"
#include "lib/model/core/detailed/operation.h"
#include "lib/model/core/detailed/pipeview.h"
#include "lib/model/core/detailed/settings.h"
#include "lib/model/core/store_sets.h"

enum {
    MAX_CONTEXTS = 256,
    MAX_SOURCES = 20,    /* unfinished producers of one operation; no real instruction has more */
    RENAMED_WINDOWS = 8, /* a window trap drains the pipeline before any more are needed */
    WINDOW_PRIVATE_REGISTERS = 16,
    STORE_FILTER_SIZE = 1024,
    WHEEL_CYCLES = 256,
    HOST_LINE = 64,
};

enum step_event {
    STEP_LOOKED_UP = 1 << 0, /* the predictors have seen it, and will not again after a flush */
    STEP_MISPREDICTED = 1 << 1,
    STEP_MISSED_BTB = 1 << 2,
    STEP_NEW_REGISTERS = 1 << 3, /* its changes set registers, once all older ones have retired */
    /* It begins a batch, whose first change gives the registers to check. */
    STEP_CHECKPOINT = 1 << 4,
};

/* What the trace says of an operation: an entry of MASE's instruction state queue. */
struct oracle_step {
    const struct static_op *operation;
    struct held_batch *held;
    uint64_t address;
    uint64_t next_pc; /* of its block; once that is found mispredicted, the target predicted */
    const uint64_t *results;         /* NULL without values */
    const struct tp_change *changes; /* the first of those still to be made before it, or NULL */
    uint32_t position;
    uint16_t last_miss;                /* with recorded memory */
    uint16_t recorded, recorded_fetch; /* by an upstream cache */
    uint16_t outcome, fetch_outcome;   /* of all the times that it ran */
    uint8_t events;
};

enum uop_state {
    UOP_FETCHED,
    UOP_WAITING, /* on a producer's list */
    UOP_READY,
    UOP_REFUSED,   /* in the wheel, until memory may be asked again */
    UOP_ASKED,     /* memory has yet to answer */
    UOP_EXECUTING, /* in the wheel */
    UOP_DONE,
    UOP_SQUASHED,
};

/*
 * A uop is one execution of an operation, from fetch until it retires or is squashed, like gem5's
 * DynInst. On the right path it has the sequence number of its step. The fields fill three of the
 * host's cache lines: wakeup and writeback mostly touch the first, and only loads and stores the
 * last.
 */
struct uop {
    _Alignas(HOST_LINE) const struct static_op *operation;
    struct context *context;
    struct uop *next;    /* on a producer's list, or in the wheel */
    struct uop *waiters; /* for its result */
    uint64_t number;
    uint64_t age;                  /* orders the dispatches of all contexts; never reused */
    uint64_t done;                 /* the completion cycle, which also indexes the timing wheel */
    uint8_t state;                 /* enum uop_state */
    uint8_t dispatch_stall, stall; /* enum core_metric: for its dispatch, and for its execution */
    bool available;                /* its result may be used */
    bool forwarded;
    bool wrong_path, has_values;

    uint64_t pc, address;
    uint64_t fetched, dispatched, issued;
    uint64_t refused; /* when memory first refused a load, or CYCLE_NEVER */
    /*
     * The distances back to its producers. Those of a store's data come first, and do not delay its
     * issue.
     */
    uint8_t data_count, producer_count;
    uint16_t producers[MAX_SOURCES + 1]; /* the last is scratch */

    uint64_t store;    /* of a store, its store number; of a load, that of the next store */
    uint64_t supplier; /* of a load: the oldest store that it needed to get every byte, or zero */
    uint32_t prefetch; /* of a prefetch: its entry in the prefetch queue */
};

/* An entry of the prefetch queue. It outlives its uop, until memory has accepted the prefetch. */
struct prefetch_entry {
    uint64_t accepted; /* or CYCLE_NEVER */
    uint64_t age;      /* of its uop */
};

/* An entry of the store queue. It outlives its uop, until memory has written the store. */
struct store_queue_entry {
    uint64_t address;
    uint64_t number; /* of its operation */
    uint64_t retired;
    uint64_t written; /* or CYCLE_NEVER */
    uint16_t size;
    bool visible;            /* loads know its address */
    struct oracle_step step; /* copied at retirement */
};

/* For each register, the number of the last operation to write it. */
struct rename_map {
    uint64_t writer[RENAMED_REGISTERS];
    uint64_t callers[RENAMED_WINDOWS][WINDOW_PRIVATE_REGISTERS];
    uint32_t window;
};

/* An instruction met on a wrong path. */
struct decoded_word {
    struct static_op *operation;
    struct tp_entry entry;
    struct sparc_facts facts;
};

/* The blocks of one stream, decoded. Contexts that run that stream may share it. */
struct decoded_program {
    const struct tp_code *code;
    struct static_op **blocks; /* each NULL until first run */
    size_t capacity;
    struct branch_sites sites;
    struct decoded_word **words;
    size_t word_count, word_capacity;
    struct map word_index;
};

/* The position in the blocks that were fed and have not yet been turned into steps. */
struct input_cursor {
    struct held_batch *held;
    const uint64_t *addresses;
    uint32_t position, end;
    uint32_t miss;           /* for held_batch_recorded */
    const uint64_t *results; /* NULL without values */
    uint32_t change;
    bool continues; /* the context holds the registers that the batch begins with */
};

struct fetch_state {
    uint64_t earliest_fetch; /* no fetch is sooner; CYCLE_NEVER until memory answers */
    uint64_t line;           /* an address in the last one fetched */
    uint64_t serial;         /* of the request whose answer is wanted */
    bool requested;          /* memory has taken the request for the next operation */
    uint8_t dispatch_stall;  /* enum core_metric: what has held up the next operation */

    uint64_t mispredicted; /* the number of a mispredicted branch until it resolves, or zero */
    uint64_t wrong_from;   /* where the wrong path begins, once fetch is there; or zero */
    uint64_t redirected;   /* when fetch may follow the last branch to resolve */
};

enum flush_cause {
    FLUSH_BRANCH,
    FLUSH_ORDER,
    FLUSH_VALUE,
    FLUSH_CHECKER,
    FLUSH_POLICY, /* by an SMT fetch policy */
    FLUSH_CAUSE_COUNT
};

/* Since the warm-up. */
struct context_counts {
    uint64_t flushes[FLUSH_CAUSE_COUNT];
    uint64_t squashed, retries;
    uint64_t wrong_fetched, wrong_issued, wrong_loads;
    uint64_t checked, errors, faults, faults_caught, racy_loads, unknown_loads;
    uint64_t value_predictions;
};

/* The driver owns all of these, and may change them whenever the context is drained. */
struct context_setup {
    struct decoded_program *program;
    struct accounting *accounting;
    struct predictor *predictor;
    struct btb *btb;
    struct memory_images *images; /* of its stream; NULL to ignore any values */
    uint32_t caches;              /* the `core` of its requests */
    uint32_t space_base;          /* added to its batches' spaces */
};

struct context {
    struct pipeline *pipeline;
    uint32_t index;
    struct context_setup setup;
    bool ending; /* the driver will feed it no more until it has drained; context_feed clears it */
    resource_vector used;
    resource_vector share; /* the most that it may hold: at first, all */
    struct context_counts counts;

    /*
     * Sequence numbers, in rising order. The reorder buffer runs from `head` to `dispatched`, the
     * fetch queue on to `fetched`, and the steps not yet fetched on to `supplied`.
     */
    uint64_t head, dispatched, fetched, supplied;
    struct oracle_step *steps;
    struct uop *uops;
    uint64_t step_mask, uop_mask;
    uint64_t waiting_since; /* when the first in the fetch queue was fetched, or CYCLE_NEVER */
    struct input_cursor input;
    struct fetch_state front;
    uint32_t thread, space;

    struct rename_map map;
    struct datapath *datapath; /* NULL until it is fed values */
    uint8_t fence;      /* the enum core_metric of a fence before the next dispatch, or zero */
    uint64_t *branches; /* a ring of the predicted branches that hold RESOURCE_BRANCHES */
    uint64_t first_branch;

    /* Store numbers, in rising order. */
    uint64_t stores_freed, stores_sent, stores_retired, stores_dispatched;
    struct store_queue_entry *stores;
    uint64_t store_mask;
    uint64_t store_retry; /* memory has refused a store until then */
    /* Loads that memory has refused since `loads_refused` will ask again at `load_retry`. */
    uint64_t loads_refused, load_retry;
    uint32_t store_filter[STORE_FILTER_SIZE]; /* how many stores touch the words that hash here */
    struct store_sets sets;

    struct prefetch_entry *prefetches; /* a ring as long as the load queue */
    uint32_t next_prefetch;

    uint64_t retire_cycle;
    uint32_t retired_in_cycle;

    void *uop_storage; /* `uops`, before their alignment */
};

/* The executing uops, in lists indexed by their completion cycle modulo WHEEL_CYCLES. */
struct timing_wheel {
    struct uop *slots[WHEEL_CYCLES];
    uint64_t occupied[WHEEL_CYCLES / 64];
};

/*
 * The hooks by which a driver of several contexts shares out fetch and follows what they do. The
 * driver embeds this in its own struct.
 */
struct fetch_hooks {
    /*
     * Gives each context a rank below 2^55. The lowest ranks fetch first, and FETCH_BARRED does not
     * fetch. It may flush contexts.
     */
    void (*choose)(struct fetch_hooks *hooks, uint64_t *ranks);
    void (*miss)(struct fetch_hooks *hooks, const struct uop *load);
    void (*retire)(struct fetch_hooks *hooks, const struct uop *uop); /* before it is charged */
    void (*flush)(struct fetch_hooks *hooks, const struct context *context);
    uint32_t threads, each; /* contexts that fetch in a cycle, and the most that one fetches */
    bool shared_queue;      /* one fetch queue holds the operations of all */
};

#define FETCH_BARRED UINT64_MAX

struct pipeline {
    struct memory_client client;
    struct memory_system *memory;
    struct core_spec spec;
    struct detailed_settings settings;
    struct context *contexts;
    uint32_t context_count; /* a driver may lower it to leave out those that are drained */
    uint32_t context_capacity;
    struct fetch_hooks *hooks; /* needed if there are several */

    uint64_t now;         /* the cycle that pipeline_cycle runs */
    uint64_t wake;        /* the next cycle with anything to do, or CYCLE_NEVER; answers lower it */
    bool *answered;       /* NULL, or set at each answer */
    uint32_t outstanding; /* requests that memory has yet to answer */
    uint32_t turn;        /* the context that goes first in this cycle */
    uint32_t cycles_since_retirement; /* not counting skipped cycles */

    resource_vector used, size;
    uint64_t last_age;
    struct uop **ready; /* oldest first */
    uint32_t ready_count;
    uint32_t ready_read;                  /* how many of them issue has passed, while it runs */
    uint64_t *unit_free[CORE_UNIT_COUNT]; /* the cycle from which each unit is free */
    struct timing_wheel wheel;

    struct pipeview *pipeview; /* NULL, or told of each operation as it leaves */
    uint64_t errors_printed;
    bool stores_yielded;     /* in this cycle, to loads that memory refused before they retired */
    bool has_foreign_values; /* the trace has values for code that this core cannot execute */
};

struct pipeline *pipeline_new(const struct core_spec *spec, const struct config *config,
                              struct memory_system *memory, uint32_t context_count);
void pipeline_free(struct pipeline *pipeline);

/* Runs cycle `now`. If the pipeline has stopped making progress it fails, with a dump. */
bool pipeline_cycle(struct pipeline *pipeline, struct tp_error *error);

/* Prints the state on standard error, sets the error and returns false. */
bool pipeline_stuck(const struct pipeline *pipeline, struct tp_error *error);

/* As `feed` and `idle_until` in processor.h. */
void context_feed(struct context *context, struct held_batch *held, uint32_t first, uint32_t end);
void context_idle_until(struct context *context, uint64_t cycle);

/* Whether it has taken all that was fed, and could run short in the next cycle. */
bool context_needs_input(struct context *context);

/* Whether all that was fed has retired, and its stores are written. */
bool context_is_drained(const struct context *context);

/* Squashes the operations from `number` on, and fetches them again from `cycle`. */
void context_flush(struct context *context, uint64_t number, uint64_t cycle,
                   enum flush_cause cause);

/* Statistics beyond core_totals_report, under the prefix that is set. */
void context_report(const struct context *context, struct stats *stats);
void context_counts_report(const struct context_counts *counts, bool values, struct stats *stats);

void decoded_program_free(struct decoded_program *program);
