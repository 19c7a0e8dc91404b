/*
 * The UltraSPARC III Cu cycle counter: an in-order, superscalar timing model. Each thread has a
 * processor and a clock of its own.
 *
 * A batch is timed in runs of blocks (run.h). Branch prediction does not depend on timing, so it is
 * worked out for the whole run first. Then the blocks go through the pipeline, either directly
 * (pipeline.h) or by looking up remembered timings (memo.h). Cache and TLB misses are either taken
 * from the stream, and then never overlap or contend, or come from a timed hierarchy
 * (memory_interface.h). Wrong paths are not fetched.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/base/intervals.h"

/* The preset file with the instruction tables, which must lie under whatever machine is used. */
#define GROUPER_TABLES "ultrasparc3cu/pipeline.machine"

enum grouper_method {
    GROUPER_MEMOISED,
    GROUPER_PLAIN,
    GROUPER_TINY_MEMO, /* memoised in a table so small that tests see it overflow */
};

struct grouper_options {
    uint64_t warmup;            /* instructions, of all threads, that are timed but not counted */
    enum grouper_method method; /* all methods give the same results */
    bool memory;                /* time the machine's hierarchy, and ignore recorded misses */
};

struct grouper;

/* Returns NULL if the machine is inconsistent. */
struct grouper *grouper_new(const struct config *config, struct grouper_options options,
                            struct tp_error *error);
void grouper_free(struct grouper *grouper);

/* Call before the first batch. `intervals`, which may be NULL, should use grouper_report_so_far. */
void grouper_watch(struct grouper *grouper, struct intervals *intervals);
model_report grouper_report_so_far;

/* Whether batches must be read with TP_READ_ADDRESSES. */
bool grouper_needs_addresses(const struct grouper *grouper);

/* Fails unless the stream is of SPARC code. Declares this model's columns in the header. */
bool grouper_join_stream(struct grouper *grouper, json_t *header, struct tp_error *error);

/*
 * Times a batch. `costs`, unless NULL, receives the cycles charged
 * to each instruction, and is valid until the next call.
 */
bool grouper_time(struct grouper *grouper, const struct tp_code *code, const struct tp_batch *batch,
                  struct tp_costs *costs, struct tp_error *error);

/* With a timed memory, replaces the misses of the batch just timed, until the next is timed. */
void grouper_annotate_misses(const struct grouper *grouper, struct tp_batch *batch);

/*
 * The cycle in which the thread's latest instruction dispatched, counted from the end of the
 * warm-up.
 */
uint64_t grouper_clock(const struct grouper *grouper, uint32_t thread);

/* Whether any instruction after the warm-up has been timed. */
bool grouper_is_warm(const struct grouper *grouper);

/* Call it after the last batch. */
void grouper_report(struct grouper *grouper, struct stats *stats);
