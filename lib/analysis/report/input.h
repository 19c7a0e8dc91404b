/* Reads a trace or a JSON document, told apart by content. */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>

/*
 * Returns a new JSON document; for a trace, its report. `path` may be a pipe or "-". `name` is used
 * in messages.
 */
json_t *report_input_read(const char *path, const char *name, struct tp_error *error);
