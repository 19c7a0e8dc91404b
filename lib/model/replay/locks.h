/*
 * Recognises locks in a recording, so that a replay may run their critical sections in another
 * order. A word behaves as a lock if an atomic takes it from zero, and only the thread that did so
 * sets it back. Other threads may change it meanwhile to show that they wait, as long as it stays
 * non-zero. It is trusted once it has passed from one thread to another in this way, and never
 * again if it breaks the pattern.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/map.h"

struct recorded_lock {
    uint64_t address; /* with the space's mask applied */
    uint32_t owner;   /* the thread that holds it, or held it last */
    bool held, released, reorders, broken;

    /* For order.c. Times are its stamps. */
    uint64_t taken_at;                    /* of the latest critical section */
    uint64_t last_taken_at, last_release; /* of the one before, while the lock is held */
    uint64_t floor;  /* the last release that every later critical section must follow */
    bool is_mutex;   /* a pthread_mutex_t, whose other members are the lock's own business */
    bool is_barrier; /* no lock, but the first word of a pthread_barrier_t */
    bool timed;      /* the timer was told of this critical section */
    bool depends;    /* the latest critical section read a store of the one before */
};

/* A zeroed table is empty. A lock's number is its index. */
struct lock_table {
    struct recorded_lock *locks;
    size_t capacity;
    struct map by_address;
};

enum lock_action {
    LOCK_UNKNOWN, /* the word is not acting as a lock */
    LOCK_ATTEMPT,
    LOCK_ACQUIRE,
    LOCK_RELEASE,
};

/* These return NULL for a word that is not in the table. Adding may move the others. */
struct recorded_lock *locks_find(const struct lock_table *table, uint64_t address);
struct recorded_lock *locks_add(struct lock_table *table, uint64_t address);
void locks_free(struct lock_table *table);

/* Each of these follows one access to the lock's word, and says what it did. */
enum lock_action lock_see_atomic(struct recorded_lock *lock, uint32_t thread, uint64_t before,
                                 uint64_t after);
enum lock_action lock_see_store(struct recorded_lock *lock, uint32_t thread);

/* Whether the block is in one of the C library's functions for mutexes. It needs symbols. */
bool block_handles_mutex(const struct tp_code *code, const struct tp_block *block);
