/* The header's "sample": which stretches of a trace stand for a longer one. */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>
#include <stdint.h>

enum { SAMPLE_MOST_STRETCHES = 1000 };

struct stretch {
    uint64_t start, length; /* in the sample's instructions; the rest are warm-up */
    uint64_t origin;        /* its start in the whole trace */
    double weight;          /* the share of the whole that it stands for */
};

struct sample {
    uint64_t instructions;     /* of the whole trace */
    struct stretch *stretches; /* in order and not overlapping; to be freed */
    size_t count;
};

bool header_has_sample(const json_t *header);
bool sample_from_header(const json_t *header, struct sample *sample, struct tp_error *error);

/* NULL takes it out. */
void sample_to_header(json_t *header, const struct sample *sample);
