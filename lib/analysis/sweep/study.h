/* What a sweep is to do: traces, times the values of each variable, through one pipeline. */
#pragma once

#include "lib/analysis/sweep/task.h"
#include "lib/base/options.h"

#include <jansson.h>

enum { MOST_POINTS = 100000 };

struct variable {
    char *name;
    struct strings values; /* as typed */
    json_t *shown;         /* the same for the table, where a number is a number */
    bool is_key;           /* of the machine; otherwise the pipeline holds {name} */
};

/* Points are numbered with the trace changing slowest, and the last variable fastest. */
struct study {
    const char *pipeline;
    char *const *traces;
    size_t trace_count, point_count;
    struct variable *variables;
    size_t variable_count;

    struct step steps[MOST_STEPS]; /* with their placeholders */
    bool has_machine[MOST_STEPS];
    size_t step_count;
    bool names_trace; /* by {trace}, and so does not read it from standard input */
};

/* `operands` are the pipeline and then the traces. `variations` are NAME=VALUE,VALUE... */
bool study_read(struct study *study, char *const *operands, size_t operand_count,
                const struct text_list *variations, struct tp_error *error);
void study_free(struct study *study);

/* Whether every table has a column of this name. */
bool study_reserves(const char *name);

const char *study_trace(const struct study *study, size_t point);

/* Which of its values a variable has. */
size_t study_value(const struct study *study, size_t point, size_t variable);

/* The commands of a point, with no result or stamps yet. */
struct task study_task(const struct study *study, size_t point);
