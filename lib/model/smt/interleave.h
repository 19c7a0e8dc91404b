/* Merges with no timing: the inputs take turns of a fixed number of instructions. */
#pragma once

#include "lib/base/stats.h"
#include "lib/model/smt/mix.h"

struct interleaver {
    struct mix *mix;
    uint64_t length; /* of a turn */
    bool stops_at_first;

    /* The rest starts zeroed. */
    uint32_t current, ended_count;
    uint64_t used; /* of the current turn */
    bool ended[MIX_MOST_INPUTS];
    uint64_t given[MIX_MOST_INPUTS];
    struct thread_share {
        uint64_t instructions;
        uint32_t input;
    } * threads;
    size_t thread_capacity;
};

enum tp_read_result interleaver_next(struct interleaver *interleaver, struct tp_batch *batch,
                                     struct tp_error *error);
void interleaver_report(const struct interleaver *interleaver, struct stats *stats);
void interleaver_free(struct interleaver *interleaver);
