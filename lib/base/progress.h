/* A status line for long work. It shows only on a terminal, and only after the first second. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool enabled, shown;
    double started, due; /* in seconds */
};

struct progress progress_start(void);

/* Cheap enough to call for each batch. `share` is from 0 to 1, or negative if unknown. */
void progress_show(struct progress *progress, uint64_t done, const char *unit, double share);

/* Erases the line and shows no more. */
void progress_stop(struct progress *progress);
