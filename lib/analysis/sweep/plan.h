/*
 * The plan of a sweep: one pipeline, run on every trace with every combination of the variables'
 * values. Each such run is a "point".
 */
#pragma once

#include "lib/analysis/sweep/task.h"
#include "lib/base/options.h"

#include <jansson.h>

enum { MAX_POINTS = 100000 };

struct sweep_variable {
    char *name;
    struct strings values; /* as typed */
    json_t *shown;         /* the same as JSON for the table, with integers parsed */
    bool is_key;           /* a machine key; otherwise it fills a {name} placeholder */
};

/* Points are numbered with the trace changing slowest, and the last variable fastest. */
struct sweep_plan {
    const char *pipeline;
    char *const *traces;
    size_t trace_count, point_count;
    struct sweep_variable *variables;
    size_t variable_count;

    struct pipeline_step steps[MAX_STEPS]; /* with their placeholders */
    bool has_machine[MAX_STEPS];
    size_t step_count;
    bool names_trace; /* the pipeline has {trace}, so the trace is not its standard input */
};

/* `operands` are the pipeline and then the traces. `variations` are NAME=VALUE,VALUE... */
bool sweep_plan_read(struct sweep_plan *plan, char *const *operands, size_t operand_count,
                     const struct text_list *variations, struct tp_error *error);
void sweep_plan_free(struct sweep_plan *plan);

/* Whether every table has a column of this name. */
bool sweep_plan_reserves(const char *name);

const char *sweep_plan_trace(const struct sweep_plan *plan, size_t point);

/* The index of the value that a variable has at a point. */
size_t sweep_plan_value(const struct sweep_plan *plan, size_t point, size_t variable);

/* The commands of a point, with no result or stamps yet. */
struct task sweep_plan_task(const struct sweep_plan *plan, size_t point);
