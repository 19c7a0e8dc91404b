/* Slices a sample's batches at the ends of its stretches, and weights each stretch's counts. */
#include "lib/analysis/profile/estimate.h"

#include "formats/slicer.h"
#include "lib/analysis/profile/weights.h"
#include "lib/base/alloc.h"
#include "lib/base/sample.h"

#include <inttypes.h>
#include <stdlib.h>

struct estimator {
    struct sample sample;
    double total_weight;
    const struct tp_code *input;
    struct tp_code *code;
    struct slicer *slicer;
    struct weighted_counts *weighted;
    struct tp_event *events; /* of the current slice */
    size_t event_capacity;

    size_t point; /* the current stretch, or else the next */
    bool measuring;
    uint64_t done, measured; /* instructions of the batches before, and of the stretches ended */
};

struct estimator *estimator_new(const json_t *header, const struct tp_code *code,
                                struct tp_error *error)
{
    struct sample sample;
    if (!sample_from_header(header, &sample, error))
        return NULL;
    struct estimator *estimator = alloc_zeroed(1, sizeof *estimator);
    estimator->sample = sample;
    for (size_t i = 0; i < sample.count; i++)
        estimator->total_weight += sample.points[i].weight;
    estimator->input = code;
    estimator->code = tp_code_new();
    estimator->slicer = slicer_new(header, code, estimator->code);
    estimator->weighted = weighted_counts_new();
    /* At the whole trace's start, whatever stands before the first instruction counts too. */
    estimator->measuring = sample.points->start == 0 && sample.points->origin == 0;
    return estimator;
}

void estimator_free(struct estimator *estimator)
{
    if (!estimator)
        return;
    weighted_counts_free(estimator->weighted);
    slicer_free(estimator->slicer);
    tp_code_free(estimator->code);
    free(estimator->events);
    free(estimator->sample.points);
    free(estimator);
}

const struct tp_code *estimator_code(const struct estimator *estimator)
{
    return estimator->code;
}

/* How many of the sample's instructions precede the next start or end of a stretch. */
static uint64_t next_boundary(const struct estimator *estimator)
{
    if (estimator->point == estimator->sample.count)
        return UINT64_MAX;
    const struct sample_point *point = &estimator->sample.points[estimator->point];
    return point->start + (estimator->measuring ? point->length : 0);
}

static void pass_boundary(struct estimator *estimator, struct profile *profile)
{
    double factor = 0;
    if (estimator->measuring) {
        const struct sample_point *point = &estimator->sample.points[estimator->point++];
        factor = point->weight / estimator->total_weight * (double)estimator->sample.instructions /
                 (double)point->length;
        estimator->measured += point->length;
    }
    weighted_counts_take(estimator->weighted, profile, factor);
    estimator->measuring = !estimator->measuring;
}

/* How far a batch has been sliced. */
struct slice_start {
    uint32_t position, event;
};

static bool add_slice(struct estimator *estimator, struct profile *profile,
                      const struct tp_batch *batch, struct slice_start *start, struct place end,
                      struct tp_error *error)
{
    struct tp_batch slice;
    if (!slicer_take(estimator->slicer, end, &slice, error))
        return false;
    RESERVE(estimator->events, estimator->event_capacity, batch->event_count);
    slice.events = estimator->events;
    while (start->event < batch->event_count &&
           batch->events[start->event].position <= end.position) {
        estimator->events[slice.event_count] = batch->events[start->event++];
        estimator->events[slice.event_count++].position -= start->position;
    }
    start->position = end.position;
    profile_set_counting(profile, estimator->measuring);
    profile_add(profile, &slice);
    return true;
}

bool estimator_add(struct estimator *estimator, struct profile *profile,
                   const struct tp_batch *batch, struct tp_error *error)
{
    if (!slicer_begin(estimator->slicer, batch, error))
        return false;
    for (struct slice_start start = {0};; pass_boundary(estimator, profile)) {
        /* `done` moves by whole blocks, so it stops at the start of a block that is divided. */
        const uint64_t boundary = next_boundary(estimator);
        struct place end = {
            tp_blocks_within(estimator->input, batch, start.position, &estimator->done, boundary),
            0};
        const bool is_last = end.position == batch->block_count;
        if (!is_last)
            end.entry = tp_instruction_entry(estimator->input->blocks[batch->blocks[end.position]],
                                             boundary - estimator->done);
        if (!add_slice(estimator, profile, batch, &start, end, error))
            return false;
        if (is_last)
            return true;
    }
}

bool estimator_finish(struct estimator *estimator, struct profile *profile, struct tp_error *error)
{
    if (estimator->measuring && next_boundary(estimator) == estimator->done)
        pass_boundary(estimator, profile);
    if (estimator->point < estimator->sample.count)
        return error_set(error,
                         "the sample ends after %" PRIu64
                         " instructions, before the stretches that its header lists",
                         estimator->done);
    weighted_counts_take(estimator->weighted, profile, 0);
    weighted_counts_put_back(estimator->weighted, profile);
    profile_set_counting(profile, true);
    profile->estimate = (struct profile_estimate){.instructions = estimator->sample.instructions,
                                                  .measured = estimator->measured,
                                                  .run = estimator->done,
                                                  .stretches = estimator->sample.count};
    return true;
}
