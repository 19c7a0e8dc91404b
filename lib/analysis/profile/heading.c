/* Builds and prints the heading that opens each profile report. */
#include "lib/analysis/profile/heading.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/stage/report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { LABEL_COLUMNS = 10 };

char *grouped(char text[GROUPED_BYTES], uint64_t value)
{
    char digits[GROUPED_BYTES];
    const int count = snprintf(digits, sizeof digits, "%" PRIu64, value);
    char *end = text;
    for (int i = 0; i < count; i++) {
        if (i > 0 && (count - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits[i];
    }
    *end = '\0';
    return text;
}

static void write_program(FILE *out, const struct profile *profile)
{
    const json_t *program = json_object_get(profile->header, "program");
    const json_t *argv = json_object_get(program, "argv");
    if (json_array_size(argv))
        report_print_command(out, argv);
    else
        text_print(out, json_text_or(program, "path", ""));
    const json_t *inputs = json_object_get(profile->header, "inputs");
    for (size_t i = 0; i < json_array_size(inputs); i++) {
        fputs(i ? " + " : "", out);
        text_print(out, report_input_name(json_array_get(inputs, i)));
    }
}

/* The first stage is shown by name alone, since its arguments are mostly the traced program's. */
static void write_pipeline(FILE *out, const struct profile *profile)
{
    const char *separator = "";
    for (size_t i = 0; i < header_stage_count(profile->header); i++) {
        const json_t *stage = header_stage(profile->header, i);
        const json_t *argv = json_object_get(stage, "argv");
        if (json_object_get(stage, "input_number"))
            continue;
        fputs(separator, out);
        separator = " | ";
        if (i > 0 && json_array_size(argv))
            report_print_command(out, argv);
        else
            text_print(out, json_text_or(stage, "tool", "?"));
    }
}

static void write_machine(FILE *out, const struct profile *profile)
{
    const char *last = NULL;
    for (size_t i = 0; i < header_stage_count(profile->header); i++) {
        const char *machine = json_text_or(header_stage(profile->header, i), "machine", NULL);
        if (!machine || (last && strcmp(last, machine) == 0))
            continue;
        fputs(last ? ", then " : "", out);
        text_print(out, last = machine);
    }
}

static void write_totals(FILE *out, const struct profile *profile)
{
    char text[GROUPED_BYTES];
    const uint64_t *totals = profile->totals;
    fputs(profile->estimate.stretches ? "an estimated " : "", out);
    fprintf(out, "%s instructions", grouped(text, totals[METRIC_INSTRUCTIONS]));
    if (profile->metrics.items[METRIC_CYCLES].present)
        fprintf(out, " in %s cycles", grouped(text, totals[METRIC_CYCLES]));
    if (totals[METRIC_CYCLES] && totals[METRIC_INSTRUCTIONS])
        fprintf(out, " (CPI %.2f)",
                (double)totals[METRIC_CYCLES] / (double)totals[METRIC_INSTRUCTIONS]);
    fprintf(out, ", %s loads", grouped(text, totals[METRIC_LOADS]));
    fprintf(out, ", %s stores", grouped(text, totals[METRIC_STORES]));
}

static void write_causes(FILE *out, const struct profile *profile)
{
    const double least_percent = 0.05;
    uint64_t left[MAX_METRICS];
    memcpy(left, profile->totals, sizeof left);
    for (const char *separator = "";; separator = ", ") {
        const uint32_t cause = largest_cause(&profile->metrics, left);
        const double share = cause == TP_NONE ? 0 : percent_of(left[cause], left[METRIC_CYCLES]);
        if (share < least_percent)
            return;
        fprintf(out, "%s%.1f%% %s", separator, share, profile->metrics.items[cause].name);
        left[cause] = 0;
    }
}

static void write_events(FILE *out, const struct profile *profile)
{
    const char *separator = "";
    for (uint32_t i = METRIC_FIRST_CHARGED; i < profile->metrics.count; i++) {
        char text[GROUPED_BYTES];
        if (profile->metrics.items[i].is_cause || profile->totals[i] == 0)
            continue;
        fprintf(out, "%s%s %s", separator, grouped(text, profile->totals[i]),
                profile->metrics.items[i].name);
        separator = ", ";
    }
}

static void add_pair(json_t *pairs, const char *label, const char *text)
{
    if (text && *text)
        json_array_append_new(pairs, json_pack("[s, o]", label, json_escaped(text)));
}

json_t *heading_facts(const struct profile *profile)
{
    static const struct {
        const char *label;
        void (*write)(FILE *out, const struct profile *profile);
    } facts[] = {
        {"Program", write_program}, {"Pipeline", write_pipeline}, {"Machine", write_machine},
        {"Totals", write_totals},   {"Cycles", write_causes},     {"Events", write_events},
    };
    json_t *pairs = json_array();
    for (size_t i = 0; i < COUNT_OF(facts); i++) {
        char *text = NULL;
        size_t size = 0;
        FILE *out = open_memstream(&text, &size);
        if (out)
            facts[i].write(out, profile);
        if (!out || fclose(out) != 0)
            fail("out of memory");
        add_pair(pairs, facts[i].label, text);
        free(text);
    }
    return pairs;
}

json_t *heading_notes(const struct profile *profile)
{
    json_t *pairs = json_array();
    char *failure = report_guest_failure(profile->header, profile->trailer);
    add_pair(pairs, "Warning", failure);
    free(failure);
    for (size_t i = 0; i < header_stage_count(profile->trailer); i++) {
        const char *tool = json_text_or(header_stage(profile->header, i), "tool", "?");
        const json_t *notes = json_object_get(header_stage(profile->trailer, i), "notes");
        for (size_t k = 0; k < json_array_size(notes); k++) {
            const char *note = json_string_value(json_array_get(notes, k));
            char *text = note ? alloc_printf("%s: %s", tool, note) : NULL;
            add_pair(pairs, "Note", text);
            free(text);
        }
    }
    for (size_t i = 0; i < profile->notes.count; i++)
        add_pair(pairs, "Note", profile->notes.items[i]);
    return pairs;
}

/* How much of `text` goes on one line. It breaks between the items of a list if it can. */
static size_t line_break_at(const char *text)
{
    const size_t room = PAGE_COLUMNS - LABEL_COLUMNS;
    if (strnlen(text, room + 1) <= room)
        return strlen(text);
    for (size_t end = room; end > room / 2; end--)
        if (text[end] == ' ' && text[end - 1] == ',')
            return end;
    const char *space = memrchr(text + 1, ' ', room);
    return space ? (size_t)(space - text) : 1 + strcspn(text + 1, " ");
}

static void print_pairs(FILE *out, json_t *pairs)
{
    for (size_t i = 0; i < json_array_size(pairs); i++) {
        const char *label = json_string_value(json_array_get(json_array_get(pairs, i), 0));
        const char *text = json_string_value(json_array_get(json_array_get(pairs, i), 1));
        for (; *text; label = "") {
            const size_t length = line_break_at(text);
            fprintf(out, "%-*s%.*s\n", LABEL_COLUMNS, label, (int)length, text);
            text += length + strspn(text + length, " ");
        }
    }
    json_decref(pairs);
}

void print_heading(FILE *out, const struct profile *profile)
{
    print_pairs(out, heading_facts(profile));
    print_pairs(out, heading_notes(profile));
    fputc('\n', out);
}

void warn_of_notes(const struct profile *profile)
{
    json_t *pairs = heading_notes(profile);
    for (size_t i = 0; i < json_array_size(pairs); i++)
        warn_user("%s", json_string_value(json_array_get(json_array_get(pairs, i), 1)));
    json_decref(pairs);
}
