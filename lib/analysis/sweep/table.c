/* Merges each point's statistics into one row, and prints the rows as CSV or JSON. */
#include "lib/analysis/sweep/table.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/base/words.h"
#include "lib/stage/report.h"
#include "lib/stage/unused_keys.h"

#include <stdlib.h>
#include <string.h>

enum { DUMP_FLAGS = JSON_ENCODE_ANY | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(REPORT_DIGITS) };

static void print_words(FILE *out, char *const *words)
{
    json_t *argv = json_array();
    for (; *words; words++)
        json_array_append_new(argv, json_escaped(*words));
    report_print_command(out, argv);
    json_decref(argv);
}

/* Returns a point's pipeline, quoted for a shell. */
static json_t *command_of(const struct sweep_plan *plan, size_t point)
{
    struct task task = sweep_plan_task(plan, point);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (size_t i = 0; i < task.step_count; i++) {
        fputs(i ? " | " : "", out);
        print_words(out, task.steps[i].argv.items);
        if (i == 0 && task.input) {
            fputs(" <", out);
            print_words(out, (char *[]){task.input, NULL});
        }
    }
    fclose(out);
    json_t *command = json_string(text);
    free(text);
    task_free(&task);
    return command;
}

/*
 * The index of the first stage that the sweep ran. Earlier stages made the trace, so their
 * statistics do not depend on the variables.
 */
static size_t first_own_stage(const struct sweep_plan *plan, size_t stage_count)
{
    size_t own = 0;
    for (size_t i = 0; i < plan->step_count; i++)
        own += strcmp(basename(plan->steps[i].argv.items[0]), "trace-info") != 0;
    return own && own < stage_count ? stage_count - own : 0;
}

/*
 * A family is the statistics whose names have the same first word. A later stage replaces a whole
 * family, so that cycles.* never mixes two timers.
 */
static void overlay(json_t *stats, json_t *later)
{
    json_t *families = json_object(), *value = NULL;
    const char *name = NULL;
    void *next = NULL;
    json_object_foreach (later, name, value)
        json_object_setn_new(families, name, strcspn(name, "."), json_true());
    json_object_foreach_safe (stats, next, name, value)
        if (json_object_getn(families, name, strcspn(name, ".")) && !json_object_get(later, name))
            json_object_del(stats, name);
    json_object_update(stats, later);
    json_decref(families);
}

static void add_results(json_t *row, const struct sweep_plan *plan, json_t *report)
{
    json_t *stats = json_object(), *notes = json_array();
    json_t *stages = json_object_get(report, "stages");
    const size_t count = json_array_size(stages);
    for (size_t i = first_own_stage(plan, count); i < count; i++) {
        json_t *stage = json_array_get(stages, i);
        /* A profile sums cycles over threads, even those that ran at the same time. */
        if (strcmp(json_text_or(stage, "tool", ""), "profile") == 0)
            json_object_update_missing(stats, json_object_get(stage, "stats"));
        else
            overlay(stats, json_object_get(stage, "stats"));
        json_array_extend(notes, json_object_get(stage, "notes"));
    }
    for (size_t i = 0; i < count; i++) {
        json_object_del(json_array_get(stages, i), "config");
        json_object_del(json_array_get(stages, i), "used_keys");
    }
    char *failure = report_guest_failure(report, report);
    if (failure)
        json_array_insert_new(notes, 0, json_string(failure));
    free(failure);
    json_object_set_new(row, "stats", stats);
    json_object_set_new(row, "notes", notes);
    json_object_set_new(row, "report", report);
}

static json_t *row_of(const struct sweep_table *table, size_t point)
{
    const struct sweep_plan *plan = table->plan;
    json_t *values = json_object();
    for (size_t i = 0; i < plan->variable_count; i++) {
        char *name = text_escape(plan->variables[i].name);
        json_object_set(values, name,
                        json_array_get(plan->variables[i].shown, sweep_plan_value(plan, point, i)));
        free(name);
    }
    json_t *row = json_pack("{s:o, s:o, s:o}", "trace", json_escaped(sweep_plan_trace(plan, point)),
                            "values", values, "command", command_of(plan, point));
    struct tp_error error;
    json_t *report = store_result(table->store, point, &error);
    if (report) {
        json_object_set_new(row, "result",
                            json_sprintf("%s.json", table->store->points[point].digest));
        add_results(row, plan, report);
    } else {
        json_object_set_new(row, "error", json_escaped(error.message));
    }
    return row;
}

static json_t *split_names(const struct text_list *lists)
{
    json_t *names = json_object();
    for (size_t i = 0; i < lists->count; i++) {
        char *list = text_escape(lists->items[i]);
        for (char *rest = list; rest;)
            json_object_set_new(names, strsep(&rest, ","), json_true());
        free(list);
    }
    return names;
}

/* Counts the points at which each sentence about unused keys is true. */
static void count_unused_keys(json_t *counts, const struct sweep_plan *plan, const json_t *report)
{
    const size_t stages = header_stage_count(report);
    for (size_t i = first_own_stage(plan, stages); i < stages; i++) {
        json_t *sentences =
            unused_keys_sentences(json_object_get(header_stage(report, i), "unused_keys"));
        for (size_t k = 0; k < json_array_size(sentences); k++) {
            const char *sentence = json_string_value(json_array_get(sentences, k));
            const json_int_t before = json_integer_value(json_object_get(counts, sentence));
            json_object_set_new(counts, sentence, json_integer(before + 1));
        }
        json_decref(sentences);
    }
}

struct sweep_table sweep_table_collect(const struct sweep_plan *plan,
                                       const struct result_store *store,
                                       const struct text_list *chosen)
{
    struct sweep_table table = {.plan = plan, .store = store, .found = json_object()};
    json_t *unused = json_object(), *points = NULL;
    for (size_t i = 0; i < plan->point_count; i++) {
        json_t *row = row_of(&table, i);
        const char *error = json_text_or(row, "error", NULL);
        if (error)
            warn_user("%s: %s", json_text_or(row, "command", ""), error);
        table.failures += error != NULL;
        json_object_update_missing(table.found, json_object_get(row, "stats"));
        count_unused_keys(unused, plan, json_object_get(row, "report"));
        json_decref(row);
    }
    const char *sentence = NULL;
    json_object_foreach (unused, sentence, points)
        warn_user("at %lld of %zu points, %s", (long long)json_integer_value(points),
                  plan->point_count, sentence);
    json_decref(unused);
    table.columns = chosen->count ? split_names(chosen) : json_incref(table.found);
    return table;
}

void sweep_table_free(struct sweep_table *table)
{
    json_decref(table->columns);
    json_decref(table->found);
}

bool sweep_table_check(const struct sweep_table *table, struct tp_error *error)
{
    const char *name = NULL, *other = NULL;
    json_t *value = NULL;
    json_object_foreach (table->columns, name, value) {
        if (json_object_get(table->found, name) || !json_object_size(table->found))
            continue;
        struct nearest nearest = {.word = name};
        json_object_foreach (table->found, other, value)
            nearest_offer(&nearest, other);
        return error_set(error, "no point has the statistic '%s'; the nearest is %s", name,
                         nearest.best);
    }
    return true;
}

/* A spreadsheet takes a cell that starts with one of =+-@ for a formula, even if it is quoted. */
static void print_text_cell(FILE *out, const char *bytes)
{
    char *text = text_escape(bytes);
    const char first = text[strspn(text, " ")];
    const bool is_formula = first && strchr("=+-@", first);
    const char *quote = is_formula || strpbrk(text, "\",; ") ? "\"" : "";
    fprintf(out, "%s%s", quote, is_formula ? "'" : "");
    for (const char *at = text; *at; at++)
        fprintf(out, "%s%c", *at == '"' ? "\"" : "", *at);
    fputs(quote, out);
    free(text);
}

static void print_next_cell(FILE *out, const json_t *value)
{
    fputc(',', out);
    if (json_is_string(value))
        print_text_cell(out, json_string_value(value));
    else if (json_is_number(value) || json_is_boolean(value))
        json_dumpf(value, out, DUMP_FLAGS);
}

static bool is_fixed_column(const struct sweep_plan *plan, const char *name)
{
    for (size_t i = 0; i < plan->variable_count; i++)
        if (!strcmp(plan->variables[i].name, name))
            return true;
    return sweep_plan_reserves(name);
}

static void print_headings(const struct sweep_table *table, FILE *out)
{
    fputs("trace", out);
    for (size_t i = 0; i < table->plan->variable_count; i++) {
        fputc(',', out);
        print_text_cell(out, table->plan->variables[i].name);
    }
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (table->columns, name, value) {
        char *heading =
            alloc_printf("%s%s", is_fixed_column(table->plan, name) ? "stats." : "", name);
        fputc(',', out);
        print_text_cell(out, heading);
        free(heading);
    }
    fputs(",error,notes\n", out);
}

static void print_notes(FILE *out, const json_t *notes)
{
    char *text = NULL;
    size_t size = 0;
    FILE *joined = open_memstream(&text, &size);
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const char *note = json_string_value(json_array_get(notes, i));
        fprintf(joined, "%s%s", i ? ". " : "", note ? note : "");
    }
    fclose(joined);
    fputc(',', out);
    print_text_cell(out, text);
    free(text);
}

void sweep_table_print_csv(const struct sweep_table *table, FILE *out)
{
    print_headings(table, out);
    for (size_t i = 0; i < table->plan->point_count; i++) {
        json_t *row = row_of(table, i), *value = NULL;
        const char *name = NULL;
        print_text_cell(out, json_text_or(row, "trace", ""));
        json_object_foreach (json_object_get(row, "values"), name, value)
            print_next_cell(out, value);
        json_object_foreach (table->columns, name, value)
            print_next_cell(out, json_object_get(json_object_get(row, "stats"), name));
        print_next_cell(out, json_object_get(row, "error"));
        print_notes(out, json_object_get(row, "notes"));
        fputc('\n', out);
        json_decref(row);
    }
}

static void keep_columns(const struct sweep_table *table, json_t *row)
{
    const json_t *all = json_object_get(row, "stats");
    if (!all || table->columns == table->found)
        return;
    json_t *kept = json_object(), *value = NULL;
    const char *name = NULL;
    json_object_foreach (table->columns, name, value)
        json_object_set(kept, name, json_object_get(all, name));
    json_object_set_new(row, "stats", kept);
    json_object_del(row, "report");
}

void sweep_table_print_json(const struct sweep_table *table, const json_t *argv, FILE *out)
{
    fputs("{\"version\": \"" TRACEPIPE_VERSION "\", \"argv\": ", out);
    json_dumpf(argv, out, DUMP_FLAGS);
    fputs(", \"points\": [", out);
    for (size_t i = 0; i < table->plan->point_count; i++) {
        json_t *row = row_of(table, i);
        keep_columns(table, row);
        fputs(i ? ",\n" : "\n", out);
        json_dumpf(row, out, DUMP_FLAGS);
        json_decref(row);
    }
    fputs("\n]}\n", out);
}
