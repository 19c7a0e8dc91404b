/* A sweep's results, a row for each point. Only one point's report is in memory at a time. */
#pragma once

#include "lib/analysis/sweep/store.h"

struct sweep_table {
    const struct sweep_plan *plan;
    const struct result_store *store;
    json_t *columns; /* an object whose keys are the statistics to show, in order */
    json_t *found;   /* the same, of all that some point has */
    size_t failures;
};

/*
 * Reads every result to find the columns, and warns of each failed point. `chosen` holds
 * comma-separated lists of statistics; if it is empty, all are shown.
 */
struct sweep_table sweep_table_collect(const struct sweep_plan *plan,
                                       const struct result_store *store,
                                       const struct text_list *chosen);
void sweep_table_free(struct sweep_table *table);

/* Fails for a chosen statistic that no point has, unless no point has any. */
bool sweep_table_check(const struct sweep_table *table, struct tp_error *error);

void sweep_table_print_csv(const struct sweep_table *table, FILE *out);

/* `argv` is the command that repeats the sweep. */
void sweep_table_print_json(const struct sweep_table *table, const json_t *argv, FILE *out);
