/* Takes instructions from each input in turn, and counts them. */
#include "lib/model/smt/interleave.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

static void count_batch(struct interleaver *interleaver, const struct tp_batch *batch)
{
    RESERVE(interleaver->threads, interleaver->thread_capacity, (size_t)batch->thread + 1);
    interleaver->threads[batch->thread].instructions += batch->instructions;
    interleaver->threads[batch->thread].input = interleaver->current;
    interleaver->given[interleaver->current] += batch->instructions;
    interleaver->used += batch->instructions;
}

enum tp_read_result interleaver_next(struct interleaver *interleaver, struct tp_batch *batch,
                                     struct tp_error *error)
{
    struct input_set *set = interleaver->set;
    while (interleaver->ended_count < (interleaver->stops_at_first ? 1 : set->count)) {
        const uint32_t index = interleaver->current;
        if (interleaver->ended[index] || interleaver->used == interleaver->length) {
            interleaver->current = (index + 1) % set->count;
            interleaver->used = 0;
            continue;
        }
        const enum tp_read_result result =
            input_next(&set->inputs[index], interleaver->length - interleaver->used, batch, error);
        if (result == TP_READ_BATCH)
            count_batch(interleaver, batch);
        if (result != TP_READ_END)
            return result;
        interleaver->ended[index] = true;
        interleaver->ended_count++;
    }
    return TP_READ_END;
}

void interleaver_report(const struct interleaver *interleaver, struct stats *stats)
{
    uint64_t total = 0;
    for (uint32_t index = 0; index < interleaver->set->count; index++)
        total += interleaver->given[index];
    stats_count(stats, "instructions", total, "instructions merged, without timing");
    for (uint32_t index = 0; index < interleaver->set->count; index++) {
        stats_prefix(stats, "input.%u.", index);
        stats_part(stats, "instructions", interleaver->given[index], total,
                   interleaver->set->inputs[index].path);
    }
    stats_heading(stats, "threads");
    for (size_t thread = 0; thread < interleaver->thread_capacity; thread++) {
        if (interleaver->threads[thread].instructions == 0)
            continue;
        stats_prefix(stats, "thread.%zu.", thread);
        stats_level(stats, "input", interleaver->threads[thread].input, "");
        stats_count(stats, "instructions", interleaver->threads[thread].instructions, "");
    }
    stats_prefix(stats, "%s", "");
}

void interleaver_free(struct interleaver *interleaver)
{
    free(interleaver->threads);
}
