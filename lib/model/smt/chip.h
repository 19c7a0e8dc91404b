/* Cores of several contexts over one memory, and the threads that they run. */
#pragma once

#include "lib/model/smt/script.h"
#include "lib/model/smt/spec.h"

/* What a thread takes with it from one context to the next. */
struct baggage {
    struct supply supply;
    struct datapath *datapath;
    uint64_t retire_cycle;
    uint32_t retired_in_cycle;
};

struct thread {
    uint32_t number;
    struct job *job;
    struct strand *strand;
    struct thread *next_ready;
    struct seat *seat; /* its last, or NULL */
    struct ledger ledger;
    struct baggage baggage; /* while it has no seat */
    struct part part;       /* what it was last given, from where it must go on */
    bool interrupted;       /* some of that is still to run */
    uint64_t flushes, switches;
};

/* One input on one chip. */
struct job {
    struct script *script;
    struct memory_images *images;
    uint32_t awake; /* threads that are ready or seated */
    bool read, done;
    uint64_t retired, warm_retired; /* instructions: in all, and in the warm-up */
    uint64_t last_retire;
};

/* A context, as the scheduler sees it. */
struct seat {
    struct core *core;
    struct context *context;
    struct thread *thread;     /* or NULL */
    const struct thread *last; /* whose registers it holds */
    uint64_t slice_end;
    bool evicting;
};

struct core {
    struct steering steering;
    struct chip *chip;
    struct pipeline *pipeline;
    struct policy *policy;
    struct seat *seats;
    struct btb *btbs;
    uint32_t seated;
};

struct chip_setup {
    const struct chip_spec *spec;
    struct decoded_program *program;
    uint32_t job_count;
    uint32_t first_space; /* becomes space zero */
    bool stops_at_first;

    /* Is given each batch once it has retired. NULL if none need be annotated. */
    void (*write)(void *owner, const struct tp_batch *batch);
    /* Called when `pause` instructions have retired and another is about to. It sets the next. */
    void (*paused)(void *owner, struct chip *chip);
    void *owner;
};

struct chip {
    struct chip_setup setup;
    struct memory_system *memory;
    struct core *cores;
    struct job *jobs;
    uint32_t jobs_left;
    struct job *hungry; /* see CHIP_HUNGRY */

    struct thread **threads; /* as met */
    size_t thread_count, thread_capacity;
    struct map thread_index;
    struct thread *first_ready, *last_ready;
    uint32_t ready_count, seated;
    uint32_t evictions;     /* threads that are draining to make room */
    uint64_t next_eviction; /* no slice ends sooner */
    bool unsettled;         /* a seat may be given, or a job may have no thread awake */
    bool stopping, has_values;

    uint64_t now; /* the last cycle run */
    uint64_t retired, pause;
    uint64_t last_retire, warm_cycle;
    struct tp_error error;
};

enum chip_status {
    CHIP_HUNGRY, /* give job `hungry` its next batch, or its end */
    CHIP_AT_LIMIT,
    CHIP_DONE,
    CHIP_FAILED, /* see `error` */
};

struct chip *chip_new(const struct chip_setup *setup);
void chip_free(struct chip *chip);

/* A NULL batch is the end of the job's input. */
void chip_feed(struct chip *chip, struct job *job, const struct tp_batch *batch);

/* Runs whole cycles while fewer than `limit` instructions have retired. */
enum chip_status chip_run(struct chip *chip, uint64_t limit);

/* Ends the warm-up. */
void chip_restart_counts(struct chip *chip);

void chip_report(const struct chip *chip, struct stats *stats);

/* ---- schedule.c, for chip.c ---- */

/* Before each cycle: feeds, seats and unseats threads. False if the chip is hungry.
 */
bool schedule(struct chip *chip);

/* Once all has drained: writes what has retired of the batches that were begun. */
void schedule_finish(struct chip *chip);
