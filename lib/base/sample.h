/* The "sample" member of a header, which says what parts of a longer trace a sample stands for. */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>
#include <stdint.h>

enum { SAMPLE_MAX_POINTS = 1000 };

/* A stretch is a measured interval of a sample: a simulation point, in SimPoint's terms. */
struct sample_point {
    uint64_t start, length; /* in the sample's instructions; the rest are warm-up */
    uint64_t origin;        /* its start in the whole trace */
    double weight;          /* the share of the whole that it stands for */
};

struct sample {
    uint64_t instructions;       /* of the whole trace */
    struct sample_point *points; /* in order and not overlapping; to be freed */
    size_t count;
};

bool header_has_sample(const json_t *header);
bool sample_from_header(const json_t *header, struct sample *sample, struct tp_error *error);

/* A NULL `sample` removes the member. */
void sample_to_header(json_t *header, const struct sample *sample);
