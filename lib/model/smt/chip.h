/*
 * A chip of simultaneous multithreading (SMT) cores over one memory system, and the threads that
 * run on it. Each core is the detailed core's pipeline with several hardware contexts, and a fetch
 * policy (policy.h) that chooses among them. The chip advances all cores and the memory cycle by
 * cycle. Between cycles, schedule.c acts as the operating system and gives contexts to threads. No
 * kernel instructions are run: a context switch is a drain and a fixed delay.
 */
#pragma once

#include "lib/model/smt/replayer.h"
#include "lib/model/smt/spec.h"

/* The state that is saved when a thread leaves a context, and restored in its next one. */
struct saved_context {
    struct input_cursor input;
    struct datapath *datapath;
    uint64_t retire_cycle;
    uint32_t retired_in_cycle;
};

/* A software thread of one input. */
struct smt_thread {
    uint32_t number;
    struct job *job;
    struct replay_thread *replay;
    struct smt_thread *next_ready;
    struct context_slot *slot; /* its current or latest context, or NULL */
    struct accounting accounting;
    struct saved_context saved; /* while it has no context */
    struct block_range range;   /* the blocks that it was last given, or has left to run */
    bool interrupted;           /* it was preempted before the end of `range` */
    bool yields;                /* it calls sched_yield within `range` or at its end */
    bool migrating;             /* it was preempted in order to move to another core */
    uint64_t flushes, switches;
};

/* A job is one input, with all of its threads, on one chip. */
struct job {
    struct replayer *replayer;
    struct memory_images *images;
    uint32_t awake;  /* threads that are ready or running */
    bool read, done; /* the input has ended; all of it has retired */
    bool has_values;
    uint64_t retired, warm_retired; /* instructions: in all, and in the warm-up */
    uint64_t last_retire;
};

/* A hardware context, as the scheduler sees it. */
struct context_slot {
    struct smt_core *core;
    struct context *context;
    struct smt_thread *thread;     /* or NULL */
    const struct smt_thread *last; /* the thread whose registers it holds */
    uint64_t quantum_end;          /* the cycle in which the thread's quantum ends */
    bool preempting;
    bool within_block; /* the last operation to retire did not end its block */
};

struct smt_core {
    struct fetch_hooks hooks;
    struct chip *chip;
    struct pipeline *pipeline;
    struct policy *policy;
    struct context_slot *slots;
    struct btb *btbs;
    uint32_t running;
    uint64_t steady_since; /* the cycle in which `running` last changed */
};

struct chip_setup {
    const struct chip_spec *spec;
    struct decoded_program *program;
    uint32_t job_count;
    uint32_t first_space; /* the address space that this chip numbers zero */
    bool stops_at_first;

    /* Receives each batch once it has retired. If NULL, batches are not annotated. */
    void (*write)(void *owner, const struct tp_batch *batch);
    /*
     * Called when `pause` instructions have retired and another is about to. It may set `pause`
     * anew.
     */
    void (*paused)(void *owner, struct chip *chip);
    void *owner;
};

struct chip {
    struct chip_setup setup;
    struct memory_system *memory; /* NULL until the chip first runs */
    struct smt_core *cores;
    uint32_t core_count; /* those built: every core that has been used, and one more */
    struct job *jobs;
    uint32_t jobs_left;
    struct job *needs_input; /* see CHIP_NEEDS_INPUT */

    struct smt_thread **threads; /* in order of first appearance */
    size_t thread_count, thread_capacity;
    struct map thread_index;
    struct smt_thread *first_ready, *last_ready;
    uint32_t ready_count, running;
    uint32_t preemptions;     /* threads that are draining to make room */
    uint64_t next_preemption; /* no quantum ends before this cycle */
    uint64_t next_balance;    /* no thread moves to another core before this cycle */
    bool needs_scheduling;    /* a context may be free, or a job may have no thread awake */
    bool stopping;            /* a job is done, and the chip stops at the first */
    uint64_t stop_cycle;

    uint64_t now; /* the last cycle run */
    uint64_t retired, pause;
    uint64_t last_retire, warm_cycle;
    struct tp_error error;
};

enum chip_status {
    CHIP_NEEDS_INPUT, /* call chip_feed for the job `needs_input` */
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

/* For schedule.c: builds the next core, unless the chip has them all. */
void chip_add_core(struct chip *chip);

/* ---- schedule.c, for chip.c ---- */

/*
 * Before each cycle: assigns contexts, preempts threads and supplies instructions. Returns false if
 * a job needs more input first.
 */
bool schedule(struct chip *chip);

/* Once every context has drained: writes the retired part of each unfinished batch. */
void schedule_finish(struct chip *chip);
