/*
 * The folder of a sweep's results, which is a cache: each result is named by a hash of all that
 * determines it. Tasks for the missing results are kept in a temporary work folder.
 */
#pragma once

#include "lib/analysis/sweep/plan.h"

enum { DIGEST_TEXT_BYTES = 33 };

struct stored_point {
    char digest[DIGEST_TEXT_BYTES];
    size_t task; /* its number, if the result was missing */
};

struct result_store {
    const char *folder;
    char *work; /* a new folder in that one, whose task files are named 0, 1, 2... */
    size_t task_count;
    struct stored_point *points;
};

/*
 * Names every point's result, and saves a task for each that is missing. Call store_close even if
 * this fails.
 */
bool store_open(struct result_store *store, const char *folder, const struct sweep_plan *plan,
                struct tp_error *error);

/* Removes the work folder. */
void store_close(struct result_store *store);

size_t store_tasks_left(const struct result_store *store);

/* Returns a point's report as a new object, or NULL with the reason in `error`. */
json_t *store_result(const struct result_store *store, size_t point, struct tp_error *error);
