/*
 * Samples an archive by the method of SimPoint (Sherwood, Perelman, Hamerly and Calder).
 *
 * One pass makes a basic block vector for each interval (vectors.h). The vectors are clustered
 * (clusters.h), and one interval is chosen from each cluster (simpoints.h). A second pass writes
 * those intervals, each after a primer and a warm-up (lib/analysis/cut).
 *
 * The method assumes that intervals which run the same code perform alike. The exact result comes
 * from timing the whole trace; tracepipe-validation(7) compares the two. sampler_run ends the
 * process if it fails.
 */
#pragma once

#include "lib/analysis/sample/files.h"

#define DEFAULT_WARMUP UINT64_MAX

struct sampler_options {
    const char *path; /* of the stage's input, which must be a regular file */
    uint64_t length;  /* of an interval, or zero for the default */
    uint64_t warmup, max_clusters, seed;
    const char *bb;              /* to be read in place of the trace's own vectors, or NULL */
    struct simpoint_files files; /* to be read in place of choosing, or NULLs */
    const char *export_stem;     /* or NULL */
};

/* `code` is as for cut_write. */
void sampler_run(struct stage *stage, const struct sampler_options *options, struct tp_code *code);
