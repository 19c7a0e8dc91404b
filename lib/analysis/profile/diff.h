/* Compares two profiles, whose rows are matched by name. */
#pragma once

#include "lib/analysis/profile/table.h"

#include <stdio.h>

struct diff_options {
    enum view view;
    bool inclusive, as_tsv;
    uint64_t top;
};

/* Whether rows of this view can be matched between two builds of a program. */
bool view_can_be_compared(enum view view);

/* Only the metrics that both have are compared. */
void print_diff(FILE *out, const struct profile *a, const struct profile *b,
                const struct diff_options *options);
