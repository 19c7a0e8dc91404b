/*
 * Writes selected parts of a stage's input as a complete trace. These functions end the process if
 * they fail.
 */
#pragma once

#include "lib/analysis/cut/columns.h"

/* The instructions after the first `from`, up to and including number `to`. */
struct range {
    uint64_t from, to;
};

/* A set of thread or region numbers. An empty set selects all. */
struct numbers {
    uint64_t *items;
    size_t count;
};

struct cut_selection {
    struct numbers threads, regions;
    bool in_regions; /* only while one of `regions` is open */

    /*
     * Ranges count only the instructions in the selected threads and regions. There must be at
     * least one, and they must be in order. UINT64_MAX means the end of the trace.
     */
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
 * Opens the output, writes the selection, and marks the earlier stages' statistics as "uncut". It
 * seeks where the input allows. Columns that cannot be divided are dropped, whatever `drops` says.
 * `code` must be new; it becomes the output's, and must last until stage_finish.
 */
struct cut_counts cut_write(struct stage *stage, const struct cut_selection *selection,
                            struct dropped_columns drops, const struct tp_writer_options *options,
                            struct tp_code *code);

/* Prints a warning on standard error and adds it to the report's notes. */
void cut_warn(struct stage *stage, const char *warning);
