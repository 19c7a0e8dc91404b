/*
 * The flat profile: each instruction's own costs, without those of its callees.
 *
 * This is the profiler's fast path, and it is exact. It does not visit each executed instruction.
 * It counts how often each block runs and how often each of the timer's cost patterns occurs, and
 * multiplies them out: patterns once per batch, and blocks once at the end.
 * test/unit/profile_test.c checks it against a plain count that visits every entry.
 */
#pragma once

#include "lib/analysis/profile/cost_cursor.h"

/*
 * Most metrics are zero for any one instruction, so each instruction has a short linked list of
 * counters. Index 0 ends a list.
 */
struct flat_counter {
    uint64_t amount;
    uint32_t key; /* says what it counts */
    uint32_t next;
};

struct flat;

struct flat *flat_new(void);
void flat_free(struct flat *flat);

void flat_add(struct flat *flat, const struct counted_batch *counted);

/* Moves the block counts to the instructions' counters. Call it before reading those. */
void flat_flush(struct flat *flat, const struct program *program);

/* All the counters, for a caller that weights their amounts. */
struct flat_counter *flat_counters(struct flat *flat, size_t *count);

/* How often an entry of a block was counted since the last flush. */
uint64_t flat_runs(const struct flat *flat, uint32_t block, uint32_t entry);

/* Adds an instruction's costs to `costs`, and says whether it has any. */
bool flat_costs(const struct flat *flat, const struct metrics *metrics, uint32_t instruction,
                uint64_t *costs);
