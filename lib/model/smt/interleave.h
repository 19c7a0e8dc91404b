/* Merges traces without timing: the inputs take turns of a fixed number of instructions. */
#pragma once

#include "lib/base/stats.h"
#include "lib/model/smt/input_set.h"

struct interleaver {
    struct input_set *set;
    uint64_t length; /* instructions in a turn */
    bool stops_at_first;

    /* The other fields start zeroed. */
    uint32_t current, ended_count;
    uint64_t used; /* instructions given in the current turn */
    bool ended[MAX_MERGE_INPUTS];
    uint64_t given[MAX_MERGE_INPUTS];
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
