/* Formats the text and JSON reports from the header and trailer of a stream. */
#include "lib/stage/report.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/stage/overview.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool needs_quotes(const char *word)
{
    for (const char *at = word; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("%+,-./:=@_", *at))
            return true;
    return !*word;
}

static void print_word(FILE *out, const char *word)
{
    if (!needs_quotes(word)) {
        fputs(word, out);
        return;
    }
    char *escaped = text_escape(word);
    fputc('\'', out);
    for (const char *at = escaped; *at; at++) {
        if (*at == '\'')
            fputs("'\\''", out);
        else
            fputc(*at, out);
    }
    fputc('\'', out);
    free(escaped);
}

void report_print_command(FILE *out, const json_t *argv)
{
    for (size_t i = 0; i < json_array_size(argv); i++) {
        const char *word = json_string_value(json_array_get(argv, i));
        fputs(i ? " " : "", out);
        print_word(out, word ? word : "");
    }
}

static void print_lines(FILE *out, const char *text)
{
    char *copy = alloc_string(text);
    for (char *rest = copy; rest && *rest;) {
        text_print(out, strsep(&rest, "\n"));
        fputc('\n', out);
    }
    free(copy);
}

/* For a stage, such as somebody's own filter, that gave statistics but no text. */
static void print_bare_stats(FILE *out, json_t *stats)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (stats, name, value) {
        char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(REPORT_DIGITS));
        fputs("  ", out);
        text_print(out, name);
        fputs("  ", out);
        print_lines(out, text ? text : "null");
        free(text);
    }
}

static void print_stage(FILE *out, const json_t *stage, const json_t *results)
{
    const json_t *argv = json_object_get(stage, "argv");
    const json_t *input = json_object_get(stage, "input_number");
    fputs("== ", out);
    if (json_is_integer(input))
        fprintf(out, "input %lld: ", (long long)json_integer_value(input));
    if (json_array_size(argv))
        report_print_command(out, argv);
    else
        text_print(out, json_text_or(stage, "tool", "unnamed stage"));
    const char *machine = json_text_or(stage, "machine", NULL);
    if (machine) {
        fputs("  (machine ", out);
        text_print(out, machine);
        fputc(')', out);
    }
    fputc('\n', out);

    const char *report = json_text_or(results, "report", NULL);
    if (report)
        print_lines(out, report);
    else
        print_bare_stats(out, json_object_get(results, "stats"));
}

const char *report_input_name(const json_t *input)
{
    return json_text_or(json_object_get(input, "program"), "path", json_text_or(input, "path", ""));
}

static char *own_guest_failure(const json_t *header, const json_t *trailer)
{
    const json_t *guest = json_object_get(trailer, "guest");
    const long long status = json_integer_value(json_object_get(guest, "exit_status"));
    const long long signal = json_integer_value(json_object_get(guest, "signal"));
    const char *failure = json_text_or(guest, "failure", "");
    if (!status && !signal && !*failure)
        return NULL;

    const char *path = json_text_or(json_object_get(header, "program"), "path", "program");
    char *what = signal   ? alloc_printf("was killed by signal %lld", signal)
                 : status ? alloc_printf("exited with status %lld", status)
                          : alloc_string("failed");
    char *text = alloc_printf("the guest %s %s%s%s", path, what, *failure ? ": " : "", failure);
    char *escaped = text_escape(text);
    free(text);
    free(what);
    return escaped;
}

/* Streams may be merged again and again; the JSON parser bounds the depth. */
/* NOLINTNEXTLINE(misc-no-recursion) */
char *report_guest_failure(const json_t *header, const json_t *trailer)
{
    char *all = own_guest_failure(header, trailer);
    const json_t *starts = json_object_get(header, "inputs");
    const json_t *ends = json_object_get(trailer, "inputs");
    for (size_t i = 0; i < json_array_size(ends); i++) {
        char *failure = report_guest_failure(json_array_get(starts, i), json_array_get(ends, i));
        if (!failure)
            continue;
        char *before = all;
        all = alloc_printf("%s%sin input %zu, %s", before ? before : "", before ? "; " : "", i,
                           failure);
        free(before);
        free(failure);
    }
    return all;
}

void report_print(FILE *out, const json_t *header, const json_t *trailer)
{
    char *failure = report_guest_failure(header, trailer);
    const bool has_overview = overview_print(out, header, trailer, failure);
    for (size_t i = 0; header_stage(header, i); i++) {
        fputs(i || has_overview ? "\n" : "", out);
        print_stage(out, header_stage(header, i), header_stage(trailer, i));
    }
    /* Repeated, because the top of a long report scrolls off a terminal. */
    if (failure)
        fprintf(out, "\nWarning: %s\n", failure);
    free(failure);
}

/* Copies the member if it has the right type, and else takes `otherwise`, which may be NULL. */
static void copy_member(json_t *to, const json_t *from, const char *key, json_type type,
                        json_t *otherwise)
{
    json_t *member = json_object_get(from, key);
    if (member && json_typeof(member) == type)
        json_object_set_new(to, key, json_copy(member));
    else if (otherwise)
        json_object_set(to, key, otherwise);
    json_decref(otherwise);
}

static void add_inputs(json_t *report, const json_t *header, const json_t *trailer)
{
    if (json_array_size(json_object_get(header, "inputs")) == 0)
        return;
    json_t *inputs = json_deep_copy(json_object_get(header, "inputs"));
    for (size_t i = 0; i < json_array_size(inputs); i++)
        json_object_update_missing(json_array_get(inputs, i),
                                   json_array_get(json_object_get(trailer, "inputs"), i));
    json_object_set_new(report, "inputs", inputs);
}

json_t *report_json(const json_t *header, const json_t *trailer)
{
    json_t *stages = json_array();
    for (size_t i = 0; header_stage(header, i); i++) {
        json_t *stage = json_object();
        copy_member(stage, header_stage(header, i), "tool", JSON_STRING, json_string(""));
        copy_member(stage, header_stage(header, i), "argv", JSON_ARRAY, json_array());
        copy_member(stage, header_stage(header, i), "input", JSON_STRING, NULL);
        copy_member(stage, header_stage(trailer, i), "paced", JSON_TRUE, NULL);
        copy_member(stage, header_stage(header, i), "input_number", JSON_INTEGER, NULL);
        copy_member(stage, header_stage(header, i), "machine", JSON_STRING, NULL);
        copy_member(stage, header_stage(header, i), "config", JSON_OBJECT, json_object());
        copy_member(stage, header_stage(trailer, i), "stats", JSON_OBJECT, json_object());
        copy_member(stage, header_stage(trailer, i), "notes", JSON_ARRAY, json_array());
        copy_member(stage, header_stage(trailer, i), "used_keys", JSON_ARRAY, NULL);
        copy_member(stage, header_stage(trailer, i), "unused_keys", JSON_OBJECT, NULL);
        copy_member(stage, header_stage(trailer, i), "intervals", JSON_OBJECT, NULL);
        copy_member(stage, header_stage(trailer, i), "estimate", JSON_OBJECT, NULL);
        copy_member(stage, header_stage(trailer, i), "uncut", JSON_OBJECT, NULL);
        copy_member(stage, header_stage(trailer, i), "traffic", JSON_ARRAY, NULL);
        json_array_append_new(stages, stage);
    }
    json_t *report = json_pack("{s:o}", "stages", stages);
    copy_member(report, header, "isa", JSON_STRING, NULL);
    copy_member(report, header, "program", JSON_OBJECT, NULL);
    copy_member(report, header, "sample", JSON_OBJECT, NULL);
    copy_member(report, trailer, "guest", JSON_OBJECT, NULL);
    add_inputs(report, header, trailer);
    return report;
}

void report_print_json(FILE *out, const json_t *document)
{
    /* ASCII, because a terminal obeys some control characters that JSON lets through. */
    json_dumpf(document, out,
               JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(REPORT_DIGITS));
    fputc('\n', out);
}
