/* Reads a trace or a JSON document, told apart by content. */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>

/* A new document; for a trace, its report. `path` may be a pipe, or "-"; `name` is for messages. */
json_t *report_input_read(const char *path, const char *name, struct tp_error *error);
