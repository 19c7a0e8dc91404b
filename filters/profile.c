/* profile(1): gathers a profile from a trace and prints it in the chosen format. */
#include "formats/provenance.h"
#include "lib/analysis/profile/diff.h"
#include "lib/analysis/profile/estimate.h"
#include "lib/analysis/profile/heading.h"
#include "lib/analysis/profile/reports.h"
#include "lib/base/alloc.h"
#include "lib/base/output.h"
#include "lib/base/sample.h"
#include "lib/stage/report.h"
#include "lib/stage/stage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum report_format { FORMAT_TEXT, FORMAT_TSV, FORMAT_CALLGRIND, FORMAT_FOLDED, FORMAT_HTML };

static const char *const format_names[] = {"text", "tsv", "callgrind", "folded", "html", NULL};

enum { TEXT_ROWS = 20, HTML_LISTINGS = 200 };

static unsigned format = FORMAT_TEXT, view = BY_FUNCTION;
static bool inclusive, diff, summary;
static const char *annotate, *report_path, *metric_names;
static uint64_t top = UINT64_MAX;
static struct profile_options settings;

static const struct option_row options[] = {
    {"by", 0, "WHAT", "group the costs by this", .choice = &view, .choices = view_names},
    {"inclusive", 0, NULL, "include in each function the costs of its callees", .flag = &inclusive},
    {"annotate", 0, "FUNCTION", "show a function's source and disassembly with costs",
     .text = &annotate},
    {"diff", 0, NULL, "compare two traces", .flag = &diff},
    {"format", 0, "FORMAT", "write the report in this format", .choice = &format,
     .choices = format_names},
    {"metrics", 0, "NAME,...", "show these metrics as columns", .text = &metric_names},
    {"sort", 0, "METRIC", "sort by this metric (cycles, or else instructions)",
     .text = &settings.sort},
    {"top", 0, "N", "show the first N rows (20 in text); 0 shows all", .count = &top},
    {"search", 0, "DIR", "also search DIR for binaries and source files", .list = &settings.search,
     .unrecorded = true},
    {"report", 0, "FILE", "write the report to FILE, and pass the stream on", .text = &report_path,
     .unrecorded = true},
    {"summary", 's', NULL, "print every stage's totals, and the program's characteristics",
     .flag = &summary, .unrecorded = true},
    {NULL},
};

static const struct command command = {
    .name = "profile",
    .operands = "[TRACE | --diff A B]",
    .purpose = "Show where a trace's instructions, cycles and misses go.\n"
               "The report goes to standard output or to --report; -o is for the stream.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_WARMUP,
    .options = options,
};

static void check_usage(const struct stage_options *common)
{
    const bool standard = summary || common->json;
    const bool changes_rows = view != BY_FUNCTION || inclusive || diff;
    if (standard && (changes_rows || annotate || format != FORMAT_TEXT))
        fail_usage("--summary and --json do not go with --by, --inclusive, --annotate, --diff or "
                   "--format");
    if (annotate && (changes_rows || format != FORMAT_TEXT))
        fail_usage("--annotate does not go with --by, --inclusive, --diff or --format");
    if (changes_rows && format > FORMAT_TSV)
        fail_usage("--by, --inclusive and --diff are for the formats text and tsv");
    if (inclusive && view != BY_FUNCTION)
        fail_usage("--inclusive is for --by function");
    if (common->output && !report_path && (format != FORMAT_TEXT || diff))
        fail_usage("-o names a file for the stream; name one for the report with --report");
    if (report_path && output_is_same_file(report_path, common->output))
        fail_usage("the stream and the report cannot both go to '%s'", report_path);
    for (size_t i = 0; report_path && i < common->operand_count; i++)
        if (output_is_same_file(report_path, common->operands[i]))
            fail_usage("the report would replace the trace '%s'", report_path);
    if (diff && (common->operand_count != 2 || common->output))
        fail_usage("--diff takes two traces, and writes no stream");
    if (diff && !view_can_be_compared(view))
        fail_usage("--diff cannot match rows by %s", view_names[view]);
}

static unsigned needs_of(const struct stage_options *common)
{
    static const unsigned of_format[] = {
        [FORMAT_CALLGRIND] = NEED_CALLS | NEED_ARCS | NEED_LINES,
        [FORMAT_FOLDED] = NEED_TREE,
        [FORMAT_HTML] = NEED_TREE | NEED_ARCS | NEED_LINES,
    };
    return of_format[format] | view_needs(view) | (inclusive ? NEED_CALLS : 0) |
           (annotate ? NEED_ARCS | NEED_LINES : 0) | (summary || common->json ? NEED_ARCS : 0);
}

/* Returns the copy of --metrics that the settings point into. */
static char *resolve_options(const struct stage_options *common)
{
    if (report_path && strcmp(report_path, "-") == 0)
        report_path = NULL;
    check_usage(common);
    settings.needs = needs_of(common);
    settings.warmup = common->warmup;
    if (top == UINT64_MAX)
        top = format == FORMAT_HTML                    ? HTML_LISTINGS
              : format == FORMAT_TEXT && !common->json ? TEXT_ROWS
                                                       : 0;
    char *names = metric_names ? alloc_string(metric_names) : NULL;
    for (char *rest = names; rest;) {
        RESERVE(settings.shown.items, settings.shown.capacity, settings.shown.count + 1);
        settings.shown.items[settings.shown.count++] = strsep(&rest, ",");
    }
    return names;
}

/* A profile being gathered. That of a sample goes through an estimator. */
struct gathering {
    struct profile *profile;
    struct estimator *estimator;
};

static unsigned read_flags(const struct gathering *gathering)
{
    return settings.needs & NEED_DATA || gathering->estimator ? TP_READ_ADDRESSES : 0;
}

static struct gathering start_profile(const struct tp_reader *reader)
{
    struct tp_error error;
    struct gathering gathering = {0};
    const json_t *header = tp_reader_header(reader);
    const struct tp_code *code = tp_reader_code(reader);
    if (header_has_sample(header) && !settings.warmup) {
        gathering.estimator = estimator_new(header, code, &error);
        if (!gathering.estimator)
            fail("%s", error.message);
        code = estimator_code(gathering.estimator);
    }
    gathering.profile = profile_new(header, code, &settings, &error);
    if (!gathering.profile)
        fail_usage("%s", error.message);
    return gathering;
}

static void add_batch(const struct gathering *gathering, const struct tp_batch *batch)
{
    struct tp_error error;
    if (!gathering->estimator)
        profile_add(gathering->profile, batch);
    else if (!estimator_add(gathering->estimator, gathering->profile, batch, &error))
        fail("%s", error.message);
}

static void finish_profile(const struct gathering *gathering, const struct tp_reader *reader)
{
    struct tp_error error;
    struct profile *profile = gathering->profile;
    if (gathering->estimator && !estimator_finish(gathering->estimator, profile, &error))
        fail("%s", error.message);
    if (!profile->counting)
        fail("a warm-up of %" PRIu64 " leaves nothing to count: the trace has %" PRIu64
             " instructions",
             profile->options.warmup, tp_reader_progress(reader).instructions);
    profile_finish(profile, tp_reader_trailer(reader));
}

static void free_profile(const struct gathering *gathering)
{
    profile_free(gathering->profile);
    estimator_free(gathering->estimator);
}

static void print_json(FILE *out, struct stage *stage, const struct profile *profile)
{
    struct table table = table_make(profile, BY_FUNCTION, false);
    json_t *report = report_json(stage_header(stage), stage_results(stage));
    json_object_set_new(header_last_stage(report), "functions", table_json(profile, &table, top));
    report_print_json(out, report);
    json_decref(report);
    table_free(&table);
}

static void print_rows(FILE *out, const struct profile *profile)
{
    struct table table = table_make(profile, view, inclusive);
    (format == FORMAT_TSV ? print_tsv : print_table)(out, profile, &table, top);
    table_free(&table);
}

static void print_report(FILE *out, struct stage *stage, struct profile *profile)
{
    struct tp_error error;
    if (stage_options(stage)->json)
        print_json(out, stage, profile);
    else if (summary)
        report_print(out, stage_header(stage), stage_results(stage));
    else if (format == FORMAT_CALLGRIND)
        print_callgrind(out, profile);
    else if (format == FORMAT_FOLDED)
        print_folded(out, profile);
    else if (format == FORMAT_HTML)
        print_html(out, profile, top);
    else if (format == FORMAT_TEXT && view == BY_CALL)
        print_call_graph(out, profile, top);
    else if (!annotate)
        print_rows(out, profile);
    else if (!print_annotated(out, profile, annotate, &error))
        fail("%s", error.message);
    if (format == FORMAT_TSV || format == FORMAT_FOLDED)
        warn_of_notes(profile);
}

static void profile_one(struct stage *stage, FILE *out)
{
    const bool passes_on = stage_options(stage)->output || (report_path && !isatty(STDOUT_FILENO));
    stage_choose_outputs(stage, passes_on, false);
    stage_open_input(stage, 0);
    const struct gathering gathering = start_profile(stage_reader(stage));
    stage_set_read_flags(stage, read_flags(&gathering));
    stage_open_output(stage, stage_code(stage));
    for (struct tp_batch batch; stage_read(stage, &batch); stage_write(stage, &batch))
        add_batch(&gathering, &batch);
    finish_profile(&gathering, stage_reader(stage));
    add_statistics(stage_stats(stage), gathering.profile);
    print_report(out, stage, gathering.profile);
    free_profile(&gathering);
}

static void read_whole(struct stage *stage, struct tp_reader *reader,
                       const struct gathering *gathering)
{
    struct tp_error error;
    struct tp_batch batch;
    enum tp_read_result result = TP_READ_END;
    while ((result = tp_reader_next(reader, &batch, &error)) == TP_READ_BATCH) {
        add_batch(gathering, &batch);
        stage_progress(stage, tp_reader_progress(reader).instructions);
    }
    if (result == TP_READ_FAILED)
        fail("%s", error.message);
    finish_profile(gathering, reader);
}

static void compare_two(struct stage *stage, FILE *out)
{
    struct tp_reader *readers[2];
    struct gathering sides[2];
    stage_choose_outputs(stage, false, false);
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        struct tp_error error;
        readers[i] = tp_reader_open(stage_options(stage)->operands[i], 0, &error);
        if (!readers[i])
            fail("%s", error.message);
        sides[i] = start_profile(readers[i]);
        tp_reader_set_flags(readers[i], read_flags(&sides[i]));
        read_whole(stage, readers[i], &sides[i]);
    }
    stage_hide_progress(stage);
    print_diff(out, sides[0].profile, sides[1].profile,
               &(struct diff_options){view, inclusive, format == FORMAT_TSV, top});
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        if (format == FORMAT_TSV)
            warn_of_notes(sides[i].profile);
        free_profile(&sides[i]);
        tp_reader_close(readers[i]);
    }
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    char *names = resolve_options(stage_options(stage));
    (diff ? compare_two : profile_one)(stage, stage_open_text(stage, report_path));
    stage_finish(stage);
    free(names);
    return EXIT_OK;
}
