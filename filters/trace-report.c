/* trace-report(1): draws traces, JSON reports and sweeps as one HTML page. */
#include "lib/analysis/report/collection.h"
#include "lib/stage/stage.h"

#include <unistd.h>

static const char *title;

static const struct option_row options[] = {
    {"title", 0, "TEXT", "the heading of the page", .text = &title},
    {0},
};

static const struct command command = {
    .name = "trace-report",
    .operands = "[FILE]...",
    .purpose = "Draw traces, JSON reports and sweeps as one self-contained HTML page.",
    .features = COMMAND_OUTPUT,
    .options = options,
};

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    const struct stage_options *given = stage_options(stage);
    if (!given->operand_count && isatty(STDIN_FILENO))
        fail_usage("no trace to read; name a trace or a JSON file, or pipe one in");
    if (!given->output && isatty(STDOUT_FILENO))
        fail_usage("will not write HTML to a terminal; name a file with -o");
    stage_choose_outputs(stage, false, false);
    FILE *out = stage_open_text(stage, given->output);

    json_t *collection = collection_new(title);
    struct tp_error error;
    for (size_t i = 0; i == 0 || i < given->operand_count; i++)
        if (!collection_add_file(collection, given->operands[i] ? given->operands[i] : "-", &error))
            fail("%s", error.message);
    collection_print_html(out, collection);
    stage_finish(stage);
    return EXIT_OK;
}
