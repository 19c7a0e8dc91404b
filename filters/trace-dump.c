/* trace-dump(1): prints a trace as a listing or as tab-separated fields. */
#include "lib/analysis/dump/dump.h"
#include "lib/stage/report.h"
#include "lib/stage/stage.h"

#include <inttypes.h>
#include <stdlib.h>

static struct dump_options options = {.count = UINT64_MAX};
static const char *fields;

static const struct option_row rows[] = {
    {"fields", 'f', "NAME,...", "print these columns, tab-separated, one row per instruction",
     .text = &fields, .choices = field_names},
    {"skip", 0, "N", "start after the first N instructions", .count = &options.skip},
    {"count", 0, "N", "stop after printing N instructions", .count = &options.count},
    {0},
};

static const struct command command = {
    .name = "trace-dump",
    .operands = "[TRACE]",
    .purpose = "Print a trace as text.",
    .features = COMMAND_OUTPUT,
    .options = rows,
};

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    struct tp_error error;
    if (fields && !field_list_parse(fields, &options.fields, &error))
        fail_usage("--fields: %s", error.message);
    const char *path = stage_options(stage)->output;
    FILE *out = stage_open_text(stage, path);
    if (!path)
        stage_hide_progress(stage);
    stage_open_input(stage, dump_needs_addresses(&options) ? TP_READ_ADDRESSES : 0);
    options.position = stage_seek(stage, options.skip);

    const struct tp_reader *reader = stage_reader(stage);
    struct dump *dump = dump_new(&options, tp_reader_header(reader), stage_code(stage), out);
    for (struct tp_batch batch; !dump_is_done(dump) && stage_read(stage, &batch);) {
        dump_batch(dump, &batch);
        stage_check_text(stage);
    }

    char *failure = report_guest_failure(tp_reader_header(reader), tp_reader_trailer(reader));
    if (failure && !options.fields.count)
        fprintf(out, "\nWarning: %s\n", failure);
    free(failure);
    if (dump_data_left_out(dump))
        warn_user("%" PRIu64 " data records belong to no instruction and so have no row; "
                  "they are listed without --fields",
                  dump_data_left_out(dump));
    dump_free(dump);
    stage_finish(stage);
    return EXIT_OK;
}
