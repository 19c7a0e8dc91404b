/*
 * A note says what was unusual about one entry's use of memory. None of it depends on timing, so
 * notes are worked out ahead of the pipeline, and are all that it needs to know of addresses.
 */
#pragma once

#include "formats/tracepipe.h"

#include <string.h>

struct note {
    uint32_t entry : 8;
    uint32_t data_level : 3; /* enum level */
    uint32_t fetch_level : 3;
    uint32_t data_tlb : 1;
    uint32_t fetch_tlb : 1;
    uint32_t wrote_through : 1;    /* it hit the first level, and only its write went further */
    uint32_t pcache_predicted : 1; /* the load hit the P-cache when it last ran */
    uint32_t pcache_hit : 1;
    uint32_t wcache_miss : 1;
    uint32_t overlapped_store : 12; /* n if the load cannot bypass the nth latest queue entry */
};

_Static_assert(sizeof(struct note) == sizeof(uint32_t), "a note is one word with no padding");

static inline uint32_t note_word(struct note note)
{
    uint32_t word = 0;
    memcpy(&word, &note, sizeof word);
    return word;
}

struct placed_note {
    uint32_t position; /* in the run */
    struct note note;
};

/* In order of position and then of entry, at most one for each entry. Zeroed is empty. */
struct notes {
    struct placed_note *items;
    size_t count, capacity;
};

enum { MISS_OUTCOMES = 2 * TP_MISSED_TLB };

/* The note for one miss, of data or of a fetch, by its outcome. */
struct miss_notes {
    struct note notes[2][MISS_OUTCOMES];
};

void miss_notes_init(struct miss_notes *table);

/*
 * Replaces `notes` by those of the run of a batch's blocks from `first` up to `end`, whose misses
 * start at index `miss`. Returns the index of the next run's misses.
 */
uint32_t notes_from_misses(struct notes *notes, const struct miss_notes *table,
                           const struct tp_batch *batch, uint32_t miss, uint32_t first,
                           uint32_t end);

/* The index of the first note at or after `position`. */
size_t notes_find(const struct notes *notes, uint32_t position);
