/*
 * Writes a profile as one self-contained HTML page. The data is embedded as JSON, which
 * page/page.js draws.
 */
#include "lib/analysis/profile/reports.h"

#include "lib/analysis/html/page.h"
#include "lib/analysis/profile/heading.h"
#include "lib/analysis/profile/listing.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"

#include <inttypes.h>
#include <stdlib.h>

EMBED_TEXT(profile_style, "lib/analysis/profile/page/page.css");
EMBED_TEXT(profile_body, "lib/analysis/profile/page/page.html");
EMBED_TEXT(profile_script, "lib/analysis/profile/page/page.js");

/* Zeros at the end are left out. */
static json_t *costs_json(const struct metric_list *metrics, const uint64_t *costs)
{
    uint32_t count = metrics->count;
    while (count > 0 && costs[metrics->items[count - 1]] == 0)
        count--;
    json_t *array = json_array();
    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(array, json_count(costs[metrics->items[i]]));
    return array;
}

static json_t *names_json(const struct profile *profile, const struct metric_list *metrics)
{
    json_t *array = json_array();
    for (uint32_t i = 0; i < metrics->count; i++)
        json_array_append_new(array, json_string(profile->metrics.items[metrics->items[i]].name));
    return array;
}

/* Frees the listing. */
static json_t *listing_json(const struct metric_list *metrics, struct listing listing)
{
    static const char *const kinds[] = {
        [LISTING_HEADING] = "heading", [LISTING_LINE] = "line", [LISTING_GAP] = "gap"};
    json_t *lines = json_array();
    for (size_t i = 0; i < listing.count; i++) {
        const struct listing_line *line = &listing.lines[i];
        json_array_append_new(
            lines, json_pack("[s, s, s, o]", kinds[line->kind], line->place, line->text,
                             line->costs ? costs_json(metrics, line->costs) : json_null()));
    }
    listing_free(&listing);
    return lines;
}

static json_t *calls_json(const struct profile *profile, const struct metric_list *metrics)
{
    json_t *calls = json_array();
    struct table table = table_make(profile, BY_CALL, false);
    for (size_t i = 0; i < table.row_count; i++) {
        const struct table_row *row = &table.rows[i];
        const struct call_edge *call = &profile->graph.calls[row->index];
        json_array_append_new(
            calls, json_pack("[o, o, o, o]",
                             json_count(profile->program.instructions[call->site].function),
                             json_count(call->callee), json_count(row->count),
                             costs_json(metrics, row->costs)));
    }
    table_free(&table);
    return calls;
}

/* Listings are large, so one function's are built at a time. */
static void print_functions(FILE *out, struct profile *profile, const struct metric_list *metrics,
                            uint64_t top)
{
    bool *listed = alloc_zeroed(profile->program.function_count, sizeof *listed);
    struct table table = table_make(profile, BY_FUNCTION, false);
    for (size_t i = 0; i < rows_within(table.row_count, top); i++)
        listed[table.rows[i].index] = true;
    table_free(&table);
    for (uint32_t i = 0; i < profile->program.function_count; i++) {
        char *title = function_title(profile, i);
        json_t *function =
            json_pack("{s:s, s:o, s:o}", "name", title, "own",
                      costs_json(metrics, profile_function_costs(profile, i)), "inclusive",
                      costs_json(metrics, graph_inclusive(&profile->graph, i)));
        if (listed[i]) {
            json_object_set_new(function, "source",
                                listing_json(metrics, listing_of_source(profile, i)));
            json_object_set_new(function, "code",
                                listing_json(metrics, listing_of_code(profile, i)));
        }
        fputs(i ? "," : "", out);
        page_print_json(out, function, 0);
        free(title);
    }
    free(listed);
}

/* The tree may be large, so it is printed without being built. */
static void print_tree(FILE *out, const struct graph *graph)
{
    for (size_t i = TREE_ROOT + 1; i < graph->node_count; i++) {
        const struct call_tree_node *node = &graph->nodes[i];
        fprintf(out, "%s[%" PRIu32 ",%" PRIu32, i > TREE_ROOT + 1 ? "," : "", node->parent,
                node->function);
        for (uint32_t k = 0; k < graph->tree_metrics.count; k++)
            fprintf(out, ",%" PRIu64, node->own[k]);
        fputc(']', out);
    }
}

static void print_data(FILE *out, struct profile *profile, uint64_t top)
{
    const struct metric_list metrics = profile_export_metrics(profile);
    fputs("{\"functions\":[", out);
    print_functions(out, profile, &metrics, top); /* before the notes, to which it may add */
    fputs("],\"tree\":[", out);
    print_tree(out, &profile->graph);
    fputs("],", out);
    json_t *rest = json_object();
    json_object_set_new(rest, "facts", heading_facts(profile));
    json_object_set_new(rest, "notes", heading_notes(profile));
    json_object_set_new(rest, "metrics", names_json(profile, &metrics));
    json_object_set_new(rest, "shown", names_json(profile, &profile->shown));
    json_object_set_new(rest, "treeMetrics", names_json(profile, &profile->graph.tree_metrics));
    json_object_set_new(rest, "totals", costs_json(&metrics, profile->totals));
    json_object_set_new(rest, "calls", calls_json(profile, &metrics));
    page_print_json(out, rest, JSON_EMBED);
    fputc('}', out);
}

void print_html(FILE *out, struct profile *profile, uint64_t top)
{
    const struct html_page page = {"tracepipe profile", profile_style, profile_body,
                                   profile_script};
    page_begin(out, &page);
    print_data(out, profile, top);
    page_end(out, &page);
}
