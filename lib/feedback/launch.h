/* Runs a pipeline whose first and last commands share a FIFO for feedback. */
#pragma once

#include "lib/base/error.h"

/*
 * `words` ends with NULL, and has "--" between commands. Returns the status of the last command
 * that failed, or 0; or -1 if they could not be started. Signals that end a run are passed on.
 */
int launch_with_feedback(char *const *words, struct tp_error *error);

/* Whether `words` holds two commands or more, and no empty one. */
bool launch_is_pipeline(char *const *words);
