/* Reads other tools' traces. See trace-import(1). */
#pragma once

#include "formats/foreign/builder.h"
#include "formats/foreign/unpack.h"

enum import_format {
    IMPORT_DIN,
    IMPORT_XDIN,
    IMPORT_LACKEY,
    IMPORT_RW,
    IMPORT_CHAMPSIM,
    IMPORT_UNDECIDED,
};

/* By format; ends with NULL. */
extern const char *const import_format_names[];

/* Refuses what is plainly no trace to import, and decides a `format` that is undecided. */
bool import_examine(const struct unpacker *input, enum import_format *format,
                    struct tp_error *error);

/* Adds blocks to `code`, which starts empty, and gives batches to `sink`. */
bool import_run(struct unpacker *input, enum import_format format, struct tp_code *code,
                struct batch_sink sink, struct tp_error *error);
