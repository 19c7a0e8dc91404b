/* trace-info(1): verifies a trace, and prints its contents and the reports of its stages. */
#include "lib/analysis/dump/stream_counts.h"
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
    struct stream_counts *counts = stream_counts_new(reader);
    for (struct tp_batch batch; stage_read(stage, &batch);)
        stream_counts_add(counts, &batch);

    const json_t *header = tp_reader_header(reader), *trailer = tp_reader_trailer(reader);
    if (stage_options(stage)->json) {
        json_t *report = report_json(header, trailer);
        json_object_set_new(report, "stream", stream_counts_json(counts));
        report_print_json(out, report);
        json_decref(report);
    } else {
        stream_counts_print(counts, out);
        fputc('\n', out);
        report_print(out, header, trailer);
    }
    stream_counts_free(counts);
    stage_finish(stage);
    return EXIT_OK;
}
