/* The folder of results, each named by a hash of all that decides it, and the work still to do. */
#pragma once

#include "lib/analysis/sweep/study.h"

enum { DIGEST_TEXT_BYTES = 33 };

struct stored_point {
    char digest[DIGEST_TEXT_BYTES];
    size_t task; /* its number, if the result was missing */
};

struct store {
    const char *folder;
    char *work; /* a new folder in that one, whose task files are named 0, 1, 2... */
    size_t task_count;
    struct stored_point *points;
};

/* Names every point's result, and saves a task for each that is missing. Close it either way. */
bool store_open(struct store *store, const char *folder, const struct study *study,
                struct tp_error *error);

/* Removes the work folder. */
void store_close(struct store *store);

size_t store_tasks_left(const struct store *store);

/* A point's report, new; or NULL, and why it has none. */
json_t *store_result(const struct store *store, size_t point, struct tp_error *error);
