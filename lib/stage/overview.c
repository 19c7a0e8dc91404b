/*
 * Each kind of figure comes from the last stage that measured it, and its line names that stage.
 * Both sides of a ratio come from one stage, since stages may differ in their warm-up.
 */
#include "lib/stage/overview.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/model/memory/spec.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { LABEL_WIDTH = 28, VALUE_WIDTH = 12, NAME_BYTES = 32 };

/* Each cache and TLB has a section of keys, whose name is also the prefix of its statistics. */
static const struct key_group *const level_groups[] = {&cache_keys, &tlb_keys};

struct overview {
    FILE *out;
    const json_t *header, *trailer;
    bool started;
};

/* A stage's entries in the header and in the trailer. Both are NULL for no stage. */
struct overview_source {
    const json_t *description, *results;
};

static const json_t *statistic(struct overview_source source, const char *name)
{
    const json_t *value = json_object_get(json_object_get(source.results, "stats"), name);
    return json_is_number(value) ? value : NULL;
}

static double value_of(struct overview_source source, const char *name)
{
    return json_number_value(statistic(source, name));
}

static bool has_instructions(struct overview_source source)
{
    return statistic(source, "instructions");
}

static bool has_cycles(struct overview_source source)
{
    return statistic(source, "cycles");
}

static const json_t *level_statistic(struct overview_source source, const char *level,
                                     const char *suffix)
{
    char name[NAME_BYTES];
    snprintf(name, sizeof name, "%s.%s", level, suffix);
    return statistic(source, name);
}

static bool has_misses(struct overview_source source)
{
    for (size_t i = 0; i < COUNT_OF(level_groups); i++)
        for (const char *const *level = level_groups[i]->sections; *level; level++)
            if (level_statistic(source, *level, "accesses"))
                return true;
    return false;
}

static bool has_mispredictions(struct overview_source source)
{
    return statistic(source, "branches") && statistic(source, "mispredictions");
}

/*
 * A stage that ran on one input of a merge saw only part of the trace. `profile` measures nothing:
 * it adds up what earlier stages charged, and its sum over parallel threads is not elapsed time.
 */
static bool measures_whole_trace(const json_t *description)
{
    return !json_object_get(description, "input_number") &&
           strcmp(json_text_or(description, "tool", ""), "profile") != 0;
}

static struct overview_source last_stage_that(const struct overview *overview,
                                              bool (*has)(struct overview_source))
{
    for (size_t i = header_stage_count(overview->header); i--;) {
        const struct overview_source source = {header_stage(overview->header, i),
                                               header_stage(overview->trailer, i)};
        if (measures_whole_trace(source.description) && has(source))
            return source;
    }
    return (struct overview_source){0};
}

static void start_line(struct overview *overview)
{
    fputs(overview->started ? "  " : "== Overview\n  ", overview->out);
    overview->started = true;
}

static void print_tool(FILE *out, const json_t *description)
{
    text_print(out, json_text_or(description, "tool", "unnamed stage"));
}

/* Takes `value` over. `detail` is empty, or starts with its own punctuation. */
static void print_line(struct overview *overview, const char *label, char *value,
                       struct overview_source source, const char *detail)
{
    start_line(overview);
    fprintf(overview->out, "%-*s %*s  ", LABEL_WIDTH, label, VALUE_WIDTH, value);
    print_tool(overview->out, source.description);
    if (json_object_get(source.results, "estimate"))
        fputs(" (estimate)", overview->out);
    else if (json_object_get(source.description, "warmup"))
        fputs(" (after warm-up)", overview->out);
    fprintf(overview->out, "%s\n", detail);
    free(value);
}

static void print_instructions(struct overview *overview, struct overview_source source)
{
    print_line(overview, "Instructions", alloc_printf("%.0f", value_of(source, "instructions")),
               source, statistic(source, "thread.1.instructions") ? ": all threads" : "");
}

static void print_timing(struct overview *overview, struct overview_source timer)
{
    const double instructions = value_of(timer, "instructions"), cycles = value_of(timer, "cycles");
    print_line(overview, "Cycles", alloc_printf("%.0f", cycles), timer, "");
    if (instructions <= 0 || cycles <= 0)
        return;
    const char *detail = value_of(timer, "nodes") > 1 ? ": all nodes together" : "";
    print_line(overview, "Instructions per cycle (IPC)",
               alloc_printf("%.3f", instructions / cycles), timer, detail);
    print_line(overview, "Cycles per instruction (CPI)",
               alloc_printf("%.3f", cycles / instructions), timer, detail);
}

/* Prints one count as a percentage of another, unless either is absent or the whole is zero. */
static void print_rate(struct overview *overview, const char *label, struct overview_source source,
                       const json_t *part_count, const json_t *whole_count, const char *unit)
{
    const double part = json_number_value(part_count), whole = json_number_value(whole_count);
    if (!part_count || whole <= 0)
        return;
    const double percent = 100 * part / whole;
    char *value =
        part > 0 && percent < 0.005 ? alloc_string("<0.01%") : alloc_printf("%.2f%%", percent);
    char *detail = alloc_printf(": %.0f of %.0f %s", part, whole, unit);
    print_line(overview, label, value, source, detail);
    free(detail);
}

static void print_miss_rate(struct overview *overview, struct overview_source source,
                            const char *level)
{
    char *label = alloc_printf("%s miss rate", level);
    for (size_t i = 0; level[i]; i++)
        label[i] = (char)toupper((unsigned char)label[i]);
    print_rate(overview, label, source, level_statistic(source, level, "misses"),
               level_statistic(source, level, "accesses"), "accesses");
    free(label);
}

static void print_notes(struct overview *overview, const json_t *description, const json_t *notes)
{
    const json_t *input = json_object_get(description, "input_number");
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const char *note = json_string_value(json_array_get(notes, i));
        start_line(overview);
        fputs("Note: ", overview->out);
        if (json_is_integer(input))
            fprintf(overview->out, "input %lld: ", (long long)json_integer_value(input));
        print_tool(overview->out, description);
        fputs(": ", overview->out);
        text_print(overview->out, note ? note : "");
        fputc('\n', overview->out);
    }
}

bool overview_print(FILE *out, const json_t *header, const json_t *trailer, const char *warning)
{
    struct overview overview = {.out = out, .header = header, .trailer = trailer};
    const struct overview_source timer = last_stage_that(&overview, has_cycles);
    const struct overview_source caches = last_stage_that(&overview, has_misses);
    const struct overview_source predictor = last_stage_that(&overview, has_mispredictions);

    /* Prefer the count that the figures below it are for. */
    const struct overview_source counter = has_instructions(timer) ? timer
                                           : has_instructions(caches)
                                               ? caches
                                               : last_stage_that(&overview, has_instructions);
    if (counter.results)
        print_instructions(&overview, counter);
    if (timer.results)
        print_timing(&overview, timer);
    for (size_t i = 0; i < COUNT_OF(level_groups); i++)
        for (const char *const *level = level_groups[i]->sections; *level; level++)
            print_miss_rate(&overview, caches, *level);
    print_rate(&overview, "Branch misprediction rate", predictor,
               statistic(predictor, "mispredictions"), statistic(predictor, "branches"),
               "branches");

    for (size_t i = 0; header_stage(header, i); i++)
        print_notes(&overview, header_stage(header, i),
                    json_object_get(header_stage(trailer, i), "notes"));
    if (warning) {
        start_line(&overview);
        fprintf(out, "Warning: %s\n", warning);
    }
    return overview.started;
}
