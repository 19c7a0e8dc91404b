/* Collects a stage's statistics and notes, and formats them as JSON and as an aligned table. */
#include "lib/base/stats.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PART_INDENT = 2, VALUE_BYTES = 40 };

/* One line of the text report: a statistic or a heading. */
struct stats_row {
    char *label; /* a statistic's name, indented if it is a part, or a heading */
    char *help;  /* NULL for a heading */
    struct figure figure;
    bool is_total; /* a running total, which intervals subtract and samples scale */
    char value[VALUE_BYTES], share[VALUE_BYTES];
};

struct stats {
    char *prefix;
    json_t *values, *notes, *members;
    struct stats_row *rows;
    size_t row_count, row_capacity;
};

struct stats *stats_new(void)
{
    struct stats *stats = alloc_zeroed(1, sizeof *stats);
    stats->prefix = alloc_string("");
    stats->values = json_object();
    stats->notes = json_array();
    stats->members = json_object();
    return stats;
}

void stats_free(struct stats *stats)
{
    if (!stats)
        return;
    for (size_t i = 0; i < stats->row_count; i++) {
        free(stats->rows[i].label);
        free(stats->rows[i].help);
    }
    free(stats->rows);
    free(stats->prefix);
    json_decref(stats->values);
    json_decref(stats->notes);
    json_decref(stats->members);
    free(stats);
}

__attribute__((format(printf, 1, 0))) static char *format_escaped(const char *format,
                                                                  va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0)
        fail("out of memory");
    char *escaped = text_escape(text);
    free(text);
    return escaped;
}

static struct stats_row *add_row(struct stats *stats)
{
    RESERVE(stats->rows, stats->row_capacity, stats->row_count + 1);
    return &stats->rows[stats->row_count++];
}

static double ratio_of(struct fraction value, uint32_t scale)
{
    return value.whole ? (double)scale * (double)value.part / (double)value.whole : 0;
}

json_t *figure_json(const struct figure *figure)
{
    return figure->scale ? json_real(ratio_of(figure->value, figure->scale))
                         : json_count(figure->value.part);
}

static void set_value(struct stats *stats, struct stats_row *row, struct fraction value)
{
    row->figure.value = value;
    json_object_set_new(stats->values, row->figure.name, figure_json(&row->figure));
    *row->share = '\0';
    if (row->figure.scale) {
        const double ratio = ratio_of(value, row->figure.scale);
        snprintf(row->value, sizeof row->value, ratio > 0 && ratio < 0.01 ? "%.6f" : "%.3f", ratio);
        return;
    }
    snprintf(row->value, sizeof row->value, "%" PRIu64, value.part);
    if (value.whole)
        snprintf(row->share, sizeof row->share, "%.2f%%", ratio_of(value, 100));
}

static struct stats_row *add_statistic(struct stats *stats, struct figure figure, int indent,
                                       const char *help)
{
    struct stats_row *row = add_row(stats);
    char *escaped = text_escape(figure.name);
    row->label = alloc_printf("%*s%s%s", indent, "", stats->prefix, escaped);
    row->help = text_escape(help ? help : "");
    row->figure = (struct figure){.name = row->label + indent, .scale = figure.scale};
    row->is_total = true;
    set_value(stats, row, figure.value);
    free(escaped);
    return row;
}

void stats_count(struct stats *stats, const char *name, uint64_t value, const char *help)
{
    add_statistic(stats, (struct figure){name, {value, 0}, 0}, 0, help);
}

void stats_level(struct stats *stats, const char *name, uint64_t value, const char *help)
{
    add_statistic(stats, (struct figure){name, {value, 0}, 0}, 0, help)->is_total = false;
}

void stats_part(struct stats *stats, const char *name, uint64_t value, uint64_t whole,
                const char *help)
{
    add_statistic(stats, (struct figure){name, {value, whole}, 0}, PART_INDENT, help);
}

void stats_ratio(struct stats *stats, const char *name, uint64_t part, uint64_t whole,
                 uint32_t scale, const char *help)
{
    add_statistic(stats, (struct figure){name, {part, whole}, scale}, 0, help);
}

void stats_real(struct stats *stats, const char *name, double value, const char *help)
{
    const uint64_t one = UINT64_C(1) << 40;
    const struct figure figure = {name, {(uint64_t)(value * (double)one), one}, 1};
    add_statistic(stats, figure, 0, help)->is_total = false;
}

bool stats_next_figure(const struct stats *stats, size_t *row, struct figure *figure)
{
    while (*row < stats->row_count && !stats->rows[*row].is_total)
        ++*row;
    if (*row >= stats->row_count)
        return false;
    *figure = stats->rows[*row].figure;
    return true;
}

void stats_revise(struct stats *stats, size_t row, struct fraction value)
{
    set_value(stats, &stats->rows[row], value);
}

void stats_prefix(struct stats *stats, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    free(stats->prefix);
    stats->prefix = format_escaped(format, arguments);
    va_end(arguments);
}

void stats_heading(struct stats *stats, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_row(stats)->label = format_escaped(format, arguments);
    va_end(arguments);
}

void stats_note(struct stats *stats, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *note = format_escaped(format, arguments);
    va_end(arguments);
    bool known = false;
    for (size_t i = 0; i < json_array_size(stats->notes); i++)
        known |= strcmp(json_string_value(json_array_get(stats->notes, i)), note) == 0;
    if (!known)
        json_array_append_new(stats->notes, json_string(note));
    free(note);
}

static int widen(int width, const char *text)
{
    return (int)strlen(text) > width ? (int)strlen(text) : width;
}

static void print_rows(FILE *out, const struct stats *stats)
{
    const struct stats_row *const end = stats->rows + stats->row_count;
    int label_width = 0, value_width = 0, share_width = 0;
    for (const struct stats_row *row = stats->rows; row < end; row++) {
        label_width = widen(label_width, row->help ? row->label : "");
        value_width = widen(value_width, row->value);
        share_width = widen(share_width, row->share);
    }
    for (const struct stats_row *row = stats->rows; row < end; row++) {
        if (!row->help) {
            fprintf(out, "%s%s\n", row == stats->rows ? "" : "\n", row->label);
            continue;
        }
        fprintf(out, "  %-*s  %*s", label_width, row->label, value_width, row->value);
        if (share_width && (*row->share || *row->help))
            fprintf(out, "  %*s", share_width, row->share);
        fprintf(out, "%s%s\n", *row->help ? "  " : "", row->help);
    }
}

void stats_member(struct stats *stats, const char *name, json_t *value)
{
    json_object_set_new(stats->members, name, value);
}

json_t *stats_json(const struct stats *stats)
{
    char *report = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&report, &size);
    if (out && stats->row_count)
        print_rows(out, stats);
    if (!out || fclose(out) != 0)
        fail("out of memory");
    json_t *stage = json_pack("{s:o, s:o, s:s}", "stats", json_deep_copy(stats->values), "notes",
                              json_deep_copy(stats->notes), "report", report);
    json_object_update(stage, stats->members);
    free(report);
    return stage;
}
