/*
 * Finds the flags that a loop's code does not reveal, by reading each thread's recorded accesses
 * under --feedback. There are two rules.
 *
 * A word that a thread keeps testing, while it yields, sleeps or touches little else, is watched:
 * the next store to it waits for its simulated time and makes it a flag.
 *
 * An access is ahead of simulated time until its thread is next granted permission to run. If
 * another thread makes a conflicting access before then, the two race, and may have run in the
 * wrong order. The race is counted, and the word becomes a flag if threads kept testing it.
 *
 * Only integer accesses within one address space are followed, in a direct-mapped table that can
 * forget them. The plain twin is --quantum 1, which orders every block and needs none of this.
 */
#pragma once

#include "lib/guest/emu/recorder.h"
#include "lib/guest/emu/space.h"

enum { RECENT_TESTS = 8 };

struct tested_word {
    uint64_t address; /* zero in a free entry */
    struct followed_access *first_load;
    uint32_t work;  /* the thread's, at the last read */
    uint16_t reads; /* since the thread last did other work */
    bool waited;    /* the thread has yielded or slept since it first read the word */
};

/* The words that one thread has most recently tested. Initialise it to zeros. */
struct recent_tests {
    struct tested_word words[RECENT_TESTS];
    uint32_t next;
    uint32_t work; /* a count of the blocks that did other work */
    bool yields;   /* its last wait was a yield */
};

/* The blocks that a thread has just run. */
struct thread_run {
    struct space *space;
    uint32_t space_number, thread;
    struct recent_tests *tests;
    struct batch_so_far before, after;
    bool on_time; /* the first block ran at the cycle of a grant */
};

struct race_detector;

struct race_detector *races_new(void);
void races_free(struct race_detector *races);

/* Simulated time has caught up with all that the thread has done. */
void races_catch_up(struct race_detector *races, uint32_t thread);

/* Returns whether the thread has begun to poll a word that was not yet watched. */
bool races_scan(struct race_detector *races, const struct thread_run *run);

/* The thread yields, or else sleeps for a limited time. */
void races_note_wait(struct recent_tests *tests, bool yields);

uint64_t races_count(const struct race_detector *races);
