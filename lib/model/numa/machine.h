/* What the parts of a multiprocessor's driver share. */
#pragma once

#include "lib/model/numa/coherence.h"
#include "lib/model/numa/multiprocessor.h"
#include "lib/model/replay/order.h"

/* How often a thread looks whether the stores that it waits for have been made. */
enum { POLL_CYCLES = 4 };

enum { MAX_POLLS = 8 };

/* The accesses of the loop that a thread sleeps in, if it does. */
struct spin {
    struct poll polls[MAX_POLLS];
    uint32_t count, space;
};

struct numa_thread {
    struct event
        event; /* on a node's ready queue, among another's waiters, or on the event queue */
    struct multiprocessor *machine;
    struct numa_node *node; /* NULL until it first can run; then it stays there */
    struct replay_queue pending, retired;
    struct replay_step next; /* taken from `pending`, if `has_next` */
    struct event_list waiters;
    uint64_t least_awaited; /* by those, in blocks */
    uint64_t blocks_fed, ticket, instructions;
    uint32_t number;
    struct spin spin;
    struct thread_waits waits;
    bool blocked; /* it waits for another thread, or has no steps */
    enum tp_pause pause;
    bool has_next, paused, ended;
    bool yielded; /* the yield at the start of `next` has been acted on */
    bool parked;  /* it has no steps, and none is expected */
};

/* In a replay, a lock whose critical sections run in the order in which threads reach them. */
struct numa_lock {
    struct numa_thread *owner; /* the last to take it, or NULL */
    uint64_t until;            /* the owner's blocks up to its release; UINT64_MAX until known */
};

struct numa_node {
    struct event event; /* wakes it when its core's clock is reached */
    struct multiprocessor *machine;
    struct processor *core;
    struct numa_thread *current, *last; /* on its core, and the latest to leave it */
    struct held_batch *unfinished;      /* NULL, or its last block is still to be fed */
    struct event_list ready;
    uint32_t index, live; /* threads */
    uint64_t slice_end;
    uint64_t in_step_until;    /* its core may not run ahead before this cycle */
    uint64_t credited;         /* instructions */
    uint64_t idle, idle_since; /* cycles without a live thread */
    struct core_totals before; /* the warm-up's */
    uint64_t idle_before;
    bool alarmed, due;
    enum { CORE_DRAINED, CORE_NEEDS_INPUT, CORE_RUNNING, CORE_DRAINING } state;
};

struct multiprocessor {
    struct answer_listener listener;
    struct replay_sink sink;
    struct multiprocessor_setup setup;
    struct memory_system *memory;
    struct event_queue *events;
    struct feedback *feedback;
    struct order *order;
    struct spill_file spill;
    struct replay_queue to_write; /* the threads of the batches not yet written, in order */
    struct numa_thread *writing;  /* the one before those, or NULL */
    bool input_ended;

    struct numa_node *nodes;
    uint32_t due[MEMORY_MAX_CORES], first_due, due_count; /* a ring of nodes to run now */
    uint32_t lookahead;
    uint32_t running; /* nodes that have a thread on their core */
    struct numa_thread **threads;
    struct numa_lock *locks;
    size_t thread_capacity, lock_capacity;

    uint64_t instructions, unretired_batches;
    uint64_t warm_cycle, warm_instructions, end_cycle, waits, switches;
    bool warm;
};

/* What stands between a thread and its next batch. */
enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_INPUT,
    OBSTACLE_THREAD,
    OBSTACLE_STORES, /* with feedback: that thread has retired them, but they are on their way */
    OBSTACLE_DRAIN,  /* it has reached a lock, but its core has not */
    OBSTACLE_TIME,
    OBSTACLE_DORMANT
};

/* threads.c */
void threads_add_step(struct replay_sink *sink, uint32_t number, struct replay_step step);
enum obstacle thread_obstacle(struct numa_thread *thread);

/* Puts a thread that is on no core where it belongs. */
void thread_dispatch(struct numa_thread *thread);

/* After its core has run. */
void thread_release_waiters(struct numa_thread *thread);
uint64_t thread_blocks_retired(const struct numa_thread *thread);

/* spinning.c. With feedback, spin_note is told of each batch that is fed. */
void spin_note(struct numa_thread *thread, const struct tp_batch *batch);
bool spin_is_polling(const struct numa_node *node);
void spin_poll(const struct numa_node *node);

/* multiprocessor.c */
void node_make_due(struct numa_node *node);

/* report.c */
void multiprocessor_end_warmup(struct multiprocessor *machine);
