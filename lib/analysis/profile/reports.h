/* The ways to print a finished profile. In each, a `top` of zero is no limit. */
#pragma once

#include "lib/analysis/profile/table.h"
#include "lib/base/stats.h"

#include <stdio.h>

/* Text reports, which start with the heading. print_call_graph needs NEED_CALLS. */
void print_table(FILE *out, const struct profile *profile, const struct table *table, uint64_t top);
void print_call_graph(FILE *out, const struct profile *profile, uint64_t top);

/* Source and disassembly of each function of that name. Needs NEED_LINES and NEED_ARCS. */
bool print_annotated(FILE *out, struct profile *profile, const char *name, struct tp_error *error);

void print_tsv(FILE *out, const struct profile *profile, const struct table *table, uint64_t top);

/* Needs NEED_CALLS, NEED_ARCS and NEED_LINES. */
void print_callgrind(FILE *out, const struct profile *profile);

/* Needs NEED_TREE. */
void print_folded(FILE *out, const struct profile *profile);

/* `top` limits the functions whose code is shown. Needs NEED_TREE, NEED_ARCS and NEED_LINES. */
void print_html(FILE *out, struct profile *profile, uint64_t top);

/* The totals and the characteristics of the program; its branches only with NEED_ARCS. */
void add_statistics(struct stats *stats, const struct profile *profile);

/* A new array with an object for each row. */
json_t *table_json(const struct profile *profile, const struct table *table, uint64_t top);
