/* The runs and sweeps that a report shows. */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>
#include <stdio.h>

/* Returns an empty collection, whose structure page/page.js describes. `title` may be NULL. */
json_t *collection_new(const char *title);

/* Adds a trace, a command's JSON report or a sweep's JSON table. "-" is standard input. */
bool collection_add_file(json_t *collection, const char *path, struct tp_error *error);

/* Prints the page, and takes ownership of the collection. */
void collection_print_html(FILE *out, json_t *collection);
