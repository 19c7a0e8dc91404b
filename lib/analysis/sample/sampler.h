/* From an archive to its sample. It ends the process if it fails. */
#pragma once

#include "lib/analysis/sample/files.h"

#define USUAL_WARMUP UINT64_MAX

struct sampler_options {
    const char *path; /* of the stage's input, which must be a regular file */
    uint64_t length;  /* or zero for the usual one */
    uint64_t warmup, most_clusters, seed;
    const char *bb;          /* to be read in place of the trace's own vectors, or NULL */
    struct pick_files picks; /* to be read in place of choosing, or NULLs */
    const char *export_stem; /* or NULL */
};

/* `code` is as for cut_write. */
void sampler_run(struct stage *stage, const struct sampler_options *options, struct tp_code *code);
