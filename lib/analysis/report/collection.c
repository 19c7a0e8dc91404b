/*
 * Copies what the page needs from each input. Values of the wrong type are dropped, so the page's
 * script can trust the types.
 */
#include "lib/analysis/report/collection.h"

#include "lib/analysis/report/input.h"
#include "lib/analysis/report/script.h"
#include "lib/base/json.h"
#include "lib/stage/report.h"

#include <stdlib.h>
#include <string.h>

static const char standard_input[] = "standard input";

json_t *collection_new(const char *title)
{
    return json_pack("{s:o, s:s, s:[], s:[]}", "title", json_escaped(title ? title : ""), "version",
                     TRACEPIPE_VERSION, "runs", "sweeps");
}

static json_t *numbers_in(json_t *object)
{
    json_t *numbers = json_object(), *value = NULL;
    const char *name = NULL;
    json_object_foreach (object, name, value)
        if (json_is_number(value))
            json_object_set(numbers, name, value);
    return numbers;
}

static json_t *strings_in(const json_t *array)
{
    json_t *strings = json_array();
    for (size_t i = 0; i < json_array_size(array); i++)
        if (json_is_string(json_array_get(array, i)))
            json_array_append(strings, json_array_get(array, i));
    return strings;
}

static bool is_series(const json_t *array, size_t length)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (!json_is_number(json_array_get(array, i)))
            return false;
    return length && json_array_size(array) == length;
}

/* NULL if the stage has none. */
static json_t *intervals_of(const json_t *stage)
{
    const json_t *intervals = json_object_get(stage, "intervals");
    json_t *start = json_object_get(intervals, "start"), *value = NULL;
    if (!is_series(start, json_array_size(start)))
        return NULL;
    json_t *stats = json_object();
    const char *name = NULL;
    json_object_foreach (json_object_get(intervals, "stats"), name, value)
        if (is_series(value, json_array_size(start)))
            json_object_set(stats, name, value);
    return json_pack("{s:O, s:o}", "start", start, "stats", stats);
}

/* Borrowed; NULL unless the stage has a square matrix. */
static json_t *traffic_of(const json_t *stage)
{
    json_t *rows = json_object_get(stage, "traffic");
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!is_series(json_array_get(rows, i), json_array_size(rows)))
            return NULL;
    return json_array_size(rows) ? rows : NULL;
}

/*
 * Whether the stage made one input of a merged trace. Its statistics then describe that input
 * alone.
 */
static bool is_before_merge(const json_t *stage)
{
    return json_object_get(stage, "input_number");
}

static json_t *stage_of(const json_t *stage)
{
    return json_pack("{s:s, s:s, s:o, s:o, s:o*, s:O*}", "tool", json_text_or(stage, "tool", ""),
                     "machine", json_text_or(stage, "machine", ""), "stats",
                     numbers_in(json_object_get(stage, "stats")), "notes",
                     strings_in(json_object_get(stage, "notes")), "intervals", intervals_of(stage),
                     "traffic", traffic_of(stage));
}

/* A run is named after its file or, if it came through a pipe, after its program and last stage. */
static json_t *title_of(const json_t *report, const char *name)
{
    const json_t *stages = json_object_get(report, "stages");
    const char *program = json_text_or(json_object_get(report, "program"), "path",
                                       json_object_get(report, "inputs") ? "merged traces" : name);
    if (name != standard_input && strstr(name, "/dev/") != name)
        return json_escaped(name);
    const json_t *last = json_array_get(stages, json_array_size(stages) - 1);
    return json_sprintf("%s, %s", program, json_text_or(last, "tool", ""));
}

static json_t *run_of(const json_t *report, const char *name)
{
    const json_t *given = json_object_get(report, "stages");
    json_t *stages = json_array();
    for (size_t i = 0; i < json_array_size(given); i++)
        if (!is_before_merge(json_array_get(given, i)))
            json_array_append_new(stages, stage_of(json_array_get(given, i)));
    char *failure = report_guest_failure(report, report);
    json_t *run =
        json_pack("{s:o, s:o, s:o, s:s}", "name", title_of(report, name), "stages", stages,
                  "script", script_of_report(report), "failure", failure ? failure : "");
    free(failure);
    return run;
}

static json_t *point_of(const json_t *point)
{
    json_t *values = json_object(), *value = NULL;
    const char *name = NULL;
    json_object_foreach (json_object_get(point, "values"), name, value)
        if (json_is_number(value) || json_is_string(value))
            json_object_set(values, name, value);
    const json_t *stages = json_object_get(json_object_get(point, "report"), "stages");
    json_t *intervals = NULL, *traffic = NULL;
    for (size_t i = json_array_size(stages); i-- && !is_before_merge(json_array_get(stages, i));) {
        intervals = intervals ? intervals : intervals_of(json_array_get(stages, i));
        traffic = traffic ? traffic : traffic_of(json_array_get(stages, i));
    }
    return json_pack("{s:s, s:o, s:s, s:s, s:o, s:o, s:o*, s:O*}", "trace",
                     json_text_or(point, "trace", ""), "values", values, "command",
                     json_text_or(point, "command", ""), "error", json_text_or(point, "error", ""),
                     "stats", numbers_in(json_object_get(point, "stats")), "notes",
                     strings_in(json_object_get(point, "notes")), "intervals", intervals, "traffic",
                     traffic);
}

static json_t *sweep_of(const json_t *table, const char *name)
{
    const json_t *given = json_object_get(table, "points");
    json_t *points = json_array();
    for (size_t i = 0; i < json_array_size(given); i++)
        json_array_append_new(points, point_of(json_array_get(given, i)));
    json_t *as_report = json_pack("{s:[O]}", "stages", table);
    json_t *sweep = json_pack("{s:o, s:o, s:o}", "name", json_escaped(name), "points", points,
                              "script", script_of_report(as_report));
    json_decref(as_report);
    return sweep;
}

bool collection_add_file(json_t *collection, const char *path, struct tp_error *error)
{
    const char *name = strcmp(path, "-") ? path : standard_input;
    json_t *document = report_input_read(path, name, error);
    if (!document)
        return false;
    bool good = true;
    if (json_array_size(json_object_get(document, "points")))
        json_array_append_new(json_object_get(collection, "sweeps"), sweep_of(document, name));
    else if (json_array_size(json_object_get(document, "stages")))
        json_array_append_new(json_object_get(collection, "runs"), run_of(document, name));
    else
        good = error_set(error, "%s is not what a command's --json prints", name);
    json_decref(document);
    return good;
}
