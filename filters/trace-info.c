#include "lib/analysis/dump/census.h"
#include "lib/stage/report.h"
#include "lib/stage/stage.h"

static const struct command command = {
    .name = "trace-info",
    .operands = "[TRACE]",
    .purpose = "Verify a trace, and print what it holds, how it was made and its statistics.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT,
};

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    stage_choose_outputs(stage, false, false);
    FILE *out = stage_open_text(stage, stage_options(stage)->output);
    stage_open_input(stage, TP_READ_ADDRESSES);
    const struct tp_reader *reader = stage_reader(stage);
    struct census *census = census_new(reader);
    for (struct tp_batch batch; stage_read(stage, &batch);)
        census_add(census, &batch);

    const json_t *header = tp_reader_header(reader), *trailer = tp_reader_trailer(reader);
    if (stage_options(stage)->json) {
        json_t *report = report_json(header, trailer);
        json_object_set_new(report, "stream", census_json(census));
        report_print_json(out, report);
        json_decref(report);
    } else {
        census_print(census, out);
        fputc('\n', out);
        report_print(out, header, trailer);
    }
    census_free(census);
    stage_finish(stage);
    return EXIT_OK;
}
