/* Writes batches in other tools' formats. A failed write shows in the stream's error flag. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

enum din_dialect { DIN_TRADITIONAL, DIN_EXTENDED };

bool din_export(FILE *stream, enum din_dialect dialect, const struct tp_code *code,
                const struct tp_batch *batch, struct tp_error *error);

/* Start it from zeros, with `sparc` set for a SPARC trace. */
struct champsim_exporter {
    bool sparc;
    bool started;
    uint32_t thread;
    unsigned window;
    uint64_t lost_accesses; /* that a record has no place for */
};

bool champsim_export(FILE *stream, struct champsim_exporter *exporter, const struct tp_code *code,
                     const struct tp_batch *batch, struct tp_error *error);
