/* An output file that appears under its name only once it is whole. */
#pragma once

#include "lib/base/error.h"

#include <stddef.h>
#include <stdio.h>

struct output;

/*
 * NULL or "-" is standard output. A device or FIFO is written in place. Anything else is written
 * apart, and is gone if the process ends before output_commit.
 */
struct output *output_open(const char *path, struct tp_error *error);

/* Whether writing `path` would replace `other`, which may be NULL. */
bool output_is_same_file(const char *path, const char *other);

/* For messages: the path, or "standard output". */
const char *output_name(const struct output *output);

/* Write through the descriptor or through the stream, not both. Close neither. */
int output_fd(const struct output *output);
FILE *output_stream(struct output *output);

/* Each of these frees the output. Committing reports any earlier failure of the stream. */
bool output_commit(struct output *output, struct tp_error *error);
void output_discard(struct output *output);
