/*
 * A memory outcome says what was unusual about one entry's fetch or data access, such as a cache or
 * TLB miss. An entry that simply hits has none. Outcomes do not depend on timing, so they are
 * worked out ahead of the pipeline, which therefore never sees an address.
 */
#pragma once

#include "formats/tracepipe.h"

#include <string.h>

struct memory_outcome {
    uint32_t entry : 8;
    uint32_t data_level : 3; /* enum level */
    uint32_t fetch_level : 3;
    uint32_t data_tlb : 1;
    uint32_t fetch_tlb : 1;
    uint32_t wrote_through : 1;    /* it hit the first level, and only its write went further */
    uint32_t pcache_predicted : 1; /* the load hit the P-cache when it last ran */
    uint32_t pcache_hit : 1;
    uint32_t wcache_miss : 1;
    uint32_t overlapped_store : 12; /* n if the load must wait for the nth latest store */
};

_Static_assert(sizeof(struct memory_outcome) == sizeof(uint32_t),
               "an outcome is one word with no padding");

static inline uint32_t outcome_word(struct memory_outcome outcome)
{
    uint32_t word = 0;
    memcpy(&word, &outcome, sizeof word);
    return word;
}

struct placed_outcome {
    uint32_t position; /* of its block in the run */
    struct memory_outcome outcome;
};

/* Sorted by position and then by entry, with at most one for each entry. A zeroed list is empty. */
struct outcome_list {
    struct placed_outcome *items;
    size_t count, capacity;
};

enum { MISS_FLAG_COMBINATIONS = 2 * TP_MISSED_TLB };

/* The outcome for each combination of a tp_miss's flags: row 0 for data, and row 1 for a fetch. */
struct outcome_table {
    struct memory_outcome outcomes[2][MISS_FLAG_COMBINATIONS];
};

void outcome_table_init(struct outcome_table *table);

/*
 * Fills `outcomes` from the batch's miss records for the blocks from `first` up to `end`. `miss` is
 * the index of the first such record. Returns the index of the next run's first record.
 */
uint32_t outcomes_from_misses(struct outcome_list *outcomes, const struct outcome_table *table,
                              const struct tp_batch *batch, uint32_t miss, uint32_t first,
                              uint32_t end);

/* The index of the first outcome at or after `position`. */
size_t outcomes_find(const struct outcome_list *outcomes, uint32_t position);
