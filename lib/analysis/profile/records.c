/* Tables and stacks for other programs: tab-separated values, JSON and folded stacks. */
#include "lib/analysis/profile/reports.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"

#include <inttypes.h>
#include <stdlib.h>

static struct metric_list metrics_of(const struct profile *profile, const struct table *table)
{
    return table->view == BY_ARC ? (struct metric_list){0} : profile_all_metrics(profile);
}

void print_tsv(FILE *out, const struct profile *profile, const struct table *table, uint64_t top)
{
    const struct metric_list metrics = metrics_of(profile, table);
    for (size_t i = 0; table->label_names[i]; i++)
        fprintf(out, "%s%s", i ? "\t" : "", table->label_names[i]);
    if (table->count_name)
        fprintf(out, "\t%s", table->count_name);
    for (uint32_t i = 0; i < metrics.count; i++)
        fprintf(out, "\t%s", profile->metrics.items[metrics.items[i]].name);
    fputc('\n', out);

    for (size_t at = 0; at < rows_within(table->row_count, top); at++) {
        const struct table_row *row = &table->rows[at];
        uint64_t spare[MAX_METRICS];
        const uint64_t *costs = table_costs(profile, table, at, spare);
        for (size_t i = 0; table->label_names[i]; i++)
            fprintf(out, "%s%s", i ? "\t" : "", row->labels[i]);
        if (table->count_name)
            fprintf(out, "\t%" PRIu64, row->count);
        for (uint32_t i = 0; i < metrics.count; i++)
            fprintf(out, "\t%" PRIu64, costs[metrics.items[i]]);
        fputc('\n', out);
    }
}

json_t *table_json(const struct profile *profile, const struct table *table, uint64_t top)
{
    const struct metric_list metrics = metrics_of(profile, table);
    json_t *rows = json_array();
    for (size_t at = 0; at < rows_within(table->row_count, top); at++) {
        const struct table_row *row = &table->rows[at];
        uint64_t spare[MAX_METRICS];
        const uint64_t *costs = table_costs(profile, table, at, spare);
        json_t *object = json_object(), *stats = json_object();
        for (size_t i = 0; table->label_names[i]; i++)
            json_object_set_new(object, table->label_names[i], json_string(row->labels[i]));
        for (uint32_t i = 0; i < metrics.count; i++)
            json_object_set_new(stats, profile->metrics.items[metrics.items[i]].name,
                                json_count(costs[metrics.items[i]]));
        json_object_set_new(object, "stats", stats);
        json_array_append_new(rows, object);
    }
    return rows;
}

/* Semicolons separate the frames, so one within a name is escaped. */
static void print_frame(FILE *out, const char *name)
{
    for (; *name; name++) {
        if (*name == ';')
            fputs("\\x3b", out);
        else
            fputc(*name, out);
    }
}

void print_folded(FILE *out, const struct profile *profile)
{
    const struct graph *graph = &profile->graph;
    uint32_t column = graph->tree_metrics.count - 1;
    while (column > 0 && graph->tree_metrics.items[column] != profile->sort)
        column--;
    uint32_t *path = alloc_zeroed(graph->node_count, sizeof *path);
    for (uint32_t i = TREE_ROOT + 1; i < graph->node_count; i++) {
        if (graph->nodes[i].own[column] == 0)
            continue;
        size_t depth = 0;
        for (uint32_t at = i; at != TREE_ROOT; at = graph->nodes[at].parent)
            path[depth++] = graph->nodes[at].function;
        while (depth--) {
            print_frame(out, profile->program.functions[path[depth]].name);
            fputc(depth ? ';' : ' ', out);
        }
        fprintf(out, "%" PRIu64 "\n", graph->nodes[i].own[column]);
    }
    free(path);
}
