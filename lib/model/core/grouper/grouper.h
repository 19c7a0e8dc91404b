/* The UltraSPARC III Cu cycle counter. Each thread has a processor, and a clock, of its own. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/base/intervals.h"

/* The preset file with the instruction tables, which must lie under whatever machine is used. */
#define GROUPER_TABLES "ultrasparc3cu/pipeline.machine"

enum grouper_method {
    GROUPER_MEMOISED,
    GROUPER_PLAIN,
    GROUPER_FORGETFUL, /* memoised with so little room that tests see it overflow */
};

struct grouper_options {
    uint64_t warmup;            /* instructions, of all threads, that are timed but not counted */
    enum grouper_method method; /* every one gives the same results */
};

struct grouper;

/* Returns NULL if the machine is inconsistent. */
struct grouper *grouper_new(const struct config *config, struct grouper_options options,
                            struct tp_error *error);
void grouper_free(struct grouper *grouper);

/* Before the first batch. `intervals`, which may be NULL, should read grouper_report_so_far. */
void grouper_watch(struct grouper *grouper, struct intervals *intervals);
model_report grouper_report_so_far;

/* Whether batches must be read with TP_READ_ADDRESSES. */
bool grouper_needs_addresses(const struct grouper *grouper);

/* Fails unless the stream is of SPARC code. Claims the costs for the header's last stage. */
bool grouper_join_stream(struct grouper *grouper, json_t *header, struct tp_error *error);

/*
 * Times a batch, taking its misses as given. `costs`, unless NULL, gets its annotation, which is
 * valid until the next call.
 */
bool grouper_time(struct grouper *grouper, const struct tp_code *code, const struct tp_batch *batch,
                  struct tp_costs *costs, struct tp_error *error);

/* The cycle in which the thread's latest instruction dispatched, counting from the warm-up's end.
 */
uint64_t grouper_clock(const struct grouper *grouper, uint32_t thread);

/* False for as long as every instruction has been warm-up. */
bool grouper_is_warm(const struct grouper *grouper);

void grouper_report(struct grouper *grouper, struct stats *stats);
