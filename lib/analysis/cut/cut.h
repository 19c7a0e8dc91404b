/* Writes chosen parts of a stage's input as a whole trace. These end the process if they fail. */
#pragma once

#include "lib/analysis/cut/columns.h"

/* The instructions after the first `from`, up to and including number `to`. */
struct range {
    uint64_t from, to;
};

/* None means all. */
struct numbers {
    uint64_t *items;
    size_t count;
};

struct choice {
    struct numbers threads, regions;
    bool in_regions; /* only while one of `regions` is open */

    /* These count what the above leave. At least one, in order. UINT64_MAX is the end. */
    const struct range *ranges;
    size_t range_count;
    bool primed; /* each range that follows a gap gets a primer */
};

struct cut_counts {
    uint64_t input;
    uint64_t eligible; /* in the threads and regions, as far as the last range's end */
    uint64_t kept;
    bool saw_region;
};

/*
 * Opens the output, reads to the end, and sets aside the earlier stages' statistics. Seeks where
 * the input allows. Columns that cannot be divided are dropped, whatever `drops` says. `code` is
 * new, becomes the output's, and must last until stage_finish.
 */
struct cut_counts cut_write(struct stage *stage, const struct choice *choice, struct drops drops,
                            const struct tp_writer_options *options, struct tp_code *code);

/* Says it on standard error, and in the report. */
void cut_warn(struct stage *stage, const char *warning);
