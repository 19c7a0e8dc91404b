/*
 * Judges whether a replay can be trusted, and says so in the report. order.c counts what the
 * recording shows, and the timer tells it how long threads waited.
 *
 * A wait is incidental if the program did not ask for it: the thread waits only because another
 * came first in the recording. It does no harm if the thread then waits for the others anyway, as
 * at a barrier. So its cycles are counted only once the thread has gone on to more work. This is an
 * estimate of how doubtful the result is, and not a correction to it.
 */
#pragma once

#include "lib/base/stats.h"
#include "lib/model/replay/queue.h"

/* One thread's waits. Initialise it to zeros. */
struct thread_waits {
    enum step_kind kind;      /* of the wait in progress */
    uint64_t since, distance; /* its first cycle, and how many blocks it then had to wait for */
    uint64_t awaited_before;  /* the other thread's `incidental` at that time */
    bool waiting, spins;
    uint64_t incidental;      /* cycles, in all */
    uint64_t unsettled;       /* those that a wait for the others may still cancel */
    uint64_t unsettled_until; /* a count of the thread's blocks */
};

/* Initialise it to zeros. */
struct replay_trust {
    /* From the recording. */
    uint64_t instructions; /* all that were read */
    uint64_t spinning;     /* those that were dropped */
    uint64_t polling;      /* those of waiting loops that were kept */
    uint64_t sleeps;       /* other than on locks that the timer hands over */
    uint64_t timed_sleeps;
    bool has_threads, has_processes, has_channels; /* a channel is a pipe or a shared mapping */

    /* From the timer, in cycles summed over the threads. */
    uint64_t ordering;     /* incidental waits that were followed by work */
    uint64_t handoffs;     /* waits for a lock or word that another thread was using just then */
    uint64_t short_spins;  /* waits in spin loops, for a thread that had little left to do */
    uint64_t shared_spins; /* for which spinning threads would have kept others from a processor */
};

/* A thread that has retired `blocks` starts to wait for `step`, which is `distance` blocks off. */
void trust_begin_wait(struct replay_trust *trust, struct thread_waits *waits, uint64_t blocks,
                      const struct replay_step *step, const struct thread_waits *awaited,
                      uint64_t distance, uint64_t cycle);

/*
 * For a thread that shares its processor, just before trust_end_wait. Here it gave the processor
 * up, but one that spins keeps it. `least` is how long it would have done so at least.
 */
void trust_share_wait(struct replay_trust *trust, const struct thread_waits *waits, uint64_t least,
                      uint64_t cycle);

/* The awaited thread, having retired `awaited_blocks`, lets it go on. */
void trust_end_wait(struct replay_trust *trust, struct thread_waits *waits,
                    struct thread_waits *awaited, uint64_t awaited_blocks, uint64_t cycle);

void trust_add(struct replay_trust *sum, const struct replay_trust *part);

/*
 * Adds the statistics and notes. `thread_cycles` is the run's time, summed over the processors or
 * contexts that it used. `remedy` follows "use feedback" in a note.
 */
void trust_report(const struct replay_trust *trust, uint64_t thread_cycles, const char *remedy,
                  struct stats *stats);
