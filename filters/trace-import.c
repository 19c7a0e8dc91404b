/* trace-import: converts another tool's trace into a stream. */
#include "formats/foreign/counts.h"
#include "formats/foreign/import.h"
#include "lib/base/json.h"
#include "lib/stage/stage.h"

#include <unistd.h>

struct destination {
    struct stage *stage;
    struct tp_code *code;
    struct import_counts counts;
};

static void put_batch(void *context, const struct tp_batch *batch)
{
    struct destination *destination = context;
    import_counts_add(&destination->counts, destination->code, batch);
    stage_write(destination->stage, batch);
    stage_progress(destination->stage, destination->counts.instructions);
}

static void describe_source(struct stage *stage, const char *name, enum import_format format)
{
    json_t *header = stage_header(stage);
    json_object_set_new(header, "isa", json_string("unknown"));
    json_object_set_new(
        header, "program",
        json_pack("{s:o, s:s}", "path", json_escaped(name), "format", import_format_names[format]));
}

int main(int argc, char **argv)
{
    unsigned from = IMPORT_UNDECIDED;
    const struct option_row options[] = {
        {.name = "from",
         .value = "FORMAT",
         .help = "the format of FILE; by default it is detected",
         .choice = &from,
         .choices = import_format_names},
        {0},
    };
    const struct command command = {
        .name = "trace-import",
        .operands = "[FILE]",
        .purpose = "Convert another tool's trace, plain or compressed, into a tracepipe stream.",
        .features = COMMAND_OUTPUT | COMMAND_REPORT,
        .options = options,
    };
    struct stage *stage = stage_start(&command, argc, argv);
    const struct stage_options *given = stage_options(stage);
    if (given->operand_count > 1)
        fail_usage("give one file to import, not %zu", given->operand_count);
    if (given->operand_count == 0 && isatty(STDIN_FILENO))
        fail_usage("name a file to import, or pipe one in");

    struct tp_error error;
    enum import_format format = from;
    struct unpacker *input = unpacker_open(given->operands[0], &error);
    if (!input || !import_examine(input, &format, &error))
        fail("%s", error.message);
    describe_source(stage, unpacker_name(input), format);

    struct destination destination = {.stage = stage, .code = tp_code_new()};
    stage_open_output(stage, destination.code);
    if (!import_run(input, format, destination.code, (struct batch_sink){put_batch, &destination},
                    &error))
        fail("%s", error.message);
    import_counts_report(&destination.counts, destination.code, stage_stats(stage));
    stage_finish(stage);

    import_counts_free(&destination.counts);
    tp_code_free(destination.code);
    unpacker_close(input);
    return EXIT_OK;
}
