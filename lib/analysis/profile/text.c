/* Prints tables and the call graph as text. */
#include "lib/analysis/profile/reports.h"

#include "lib/analysis/profile/grid.h"
#include "lib/base/alloc.h"

#include <stdlib.h>

static const char *sort_name(const struct profile *profile)
{
    return profile->metrics.items[profile->sort].name;
}

static int count_width(const struct table *table)
{
    uint64_t largest = 0;
    for (size_t i = 0; i < table->row_count; i++)
        largest = table->rows[i].count > largest ? table->rows[i].count : largest;
    return table->count_name ? column_width(table->count_name, largest) : 0;
}

void print_table(FILE *out, const struct profile *profile, const struct table *table, uint64_t top)
{
    const bool has_costs = table->view != BY_ARC;
    const bool adds_up = !table->count_name; /* so the rows left out can be shown as one */
    const size_t shown = rows_within(table->row_count, top);
    struct grid grid = grid_make(profile, GRID_CPI | (adds_up ? GRID_CAUSE : 0));
    uint64_t rest[MAX_METRICS] = {0}, spare[MAX_METRICS];
    for (size_t i = 0; i < shown; i++)
        grid_make_room(&grid, table_costs(profile, table, i, spare));
    for (size_t i = shown; adds_up && i < table->row_count; i++)
        costs_add(&profile->metrics, rest, table_costs(profile, table, i, spare));
    grid_make_room(&grid, rest);
    const int width = count_width(table);
    print_heading(out, profile);
    if (has_costs) {
        fprintf(out, "By %s%s, most %s first\n\n", view_names[table->view],
                table->inclusive ? " with all that it calls" : "", sort_name(profile));
        grid_print_names(out, &grid);
    }
    if (width)
        fprintf(out, "%*s  ", width, table->count_name);
    fprintf(out, "%s\n", view_names[table->view]);

    for (size_t i = 0; i < shown; i++) {
        if (has_costs)
            grid_print_costs(out, &grid, table_costs(profile, table, i, spare));
        if (width)
            print_count(out, width, table->rows[i].count);
        print_title(out, table->rows[i].title);
    }
    if (shown < table->row_count && adds_up)
        grid_print_costs(out, &grid, rest);
    if (shown < table->row_count)
        print_omitted(out, table->row_count - shown);
}

struct call_graph {
    const struct profile *profile;
    struct grid grid;
    struct table calls;
    int count_width;
};

static void print_callers_or_callees(FILE *out, const struct call_graph *graph, uint32_t function,
                                     bool callers)
{
    const struct profile *profile = graph->profile;
    for (size_t i = 0; i < graph->calls.row_count; i++) {
        const struct table_row *row = &graph->calls.rows[i];
        const struct call_edge *call = &profile->graph.calls[row->index];
        const uint32_t caller = profile->program.instructions[call->site].function;
        if ((callers ? call->callee : caller) != function || (callers && caller == function))
            continue;
        const bool recursive = costs_are_zero(&profile->metrics, row->costs);
        grid_print_costs(out, &graph->grid, recursive ? NULL : row->costs);
        print_count(out, graph->count_width, row->count);
        fprintf(out, "  %s%s ", recursive ? "recursively " : "", callers ? "from" : "calls");
        print_title(out, row->labels[callers ? 0 : 1]);
    }
}

void print_call_graph(FILE *out, const struct profile *profile, uint64_t top)
{
    struct table functions = table_make(profile, BY_FUNCTION, true);
    struct call_graph graph = {profile, grid_make(profile, 0), table_make(profile, BY_CALL, false),
                               count_width(&functions)};
    print_heading(out, profile);
    fprintf(out, "Each function with all that it calls, most %s first\n\n", sort_name(profile));
    grid_print_names(out, &graph.grid);
    fprintf(out, "%*s  function\n", graph.count_width, functions.count_name);
    const size_t shown = rows_within(functions.row_count, top);
    for (size_t i = 0; i < shown; i++) {
        const struct table_row *row = &functions.rows[i];
        fputc('\n', out);
        grid_print_costs(out, &graph.grid, row->costs);
        print_count(out, graph.count_width, row->count);
        print_title(out, row->title);
        print_callers_or_callees(out, &graph, row->index, true);
        grid_print_costs(out, &graph.grid, profile_function_costs(profile, row->index));
        fprintf(out, "%*s    itself\n", graph.count_width, "");
        print_callers_or_callees(out, &graph, row->index, false);
    }
    if (shown < functions.row_count) {
        fputc('\n', out);
        print_omitted(out, functions.row_count - shown);
    }
    table_free(&graph.calls);
    table_free(&functions);
}
