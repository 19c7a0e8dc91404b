/* trace-export: writes a stream in Dinero's or ChampSim's format. */
#include "formats/foreign/export.h"
#include "lib/base/json.h"
#include "lib/stage/stage.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

enum target { TO_DIN, TO_XDIN, TO_CHAMPSIM, TO_UNDECIDED };

static const char *const target_names[] = {
    [TO_DIN] = "din", [TO_XDIN] = "xdin", [TO_CHAMPSIM] = "champsim", [TO_UNDECIDED] = NULL};

static void export_batches(struct stage *stage, enum target target, FILE *stream)
{
    const char *isa = json_text_or(tp_reader_header(stage_reader(stage)), "isa", "");
    struct champsim_exporter champsim = {.sparc = strncmp(isa, "sparc", strlen("sparc")) == 0};
    const enum din_dialect dialect = target == TO_XDIN ? DIN_EXTENDED : DIN_TRADITIONAL;
    uint32_t space = TP_NONE;
    bool spaces_mix = false;
    struct tp_error error;
    for (struct tp_batch batch; stage_read(stage, &batch); stage_check_text(stage)) {
        const struct tp_code *code = stage_code(stage);
        if (!(target == TO_CHAMPSIM ? champsim_export(stream, &champsim, code, &batch, &error)
                                    : din_export(stream, dialect, code, &batch, &error)))
            fail("%s", error.message);
        spaces_mix |= space != TP_NONE && space != batch.space;
        space = batch.space;
    }
    if (spaces_mix)
        warn_user("the trace has several address spaces, which %s does not tell apart",
                  target_names[target]);
    if (champsim.lost_accesses)
        warn_user("left out %" PRIu64 " accesses, such as window spills and fills, that ChampSim "
                  "records have no place for",
                  champsim.lost_accesses);
}

int main(int argc, char **argv)
{
    unsigned target = TO_UNDECIDED;
    const struct option_row options[] = {
        {.name = "to",
         .value = "FORMAT",
         .help = "the format to write",
         .choice = &target,
         .choices = target_names},
        {0},
    };
    const struct command command = {
        .name = "trace-export",
        .operands = "--to FORMAT [TRACE]",
        .purpose = "Write a trace in another tool's format.",
        .features = COMMAND_OUTPUT,
        .options = options,
    };
    struct stage *stage = stage_start(&command, argc, argv);
    if (target == TO_UNDECIDED)
        fail_usage("name the format to write: --to din, xdin or champsim");
    stage_open_input(stage, TP_READ_ADDRESSES);

    stage_choose_outputs(stage, false, false);
    FILE *stream = stage_open_text(stage, stage_options(stage)->output);
    if (target == TO_CHAMPSIM && isatty(fileno(stream)))
        fail_usage("ChampSim records are binary; send them to a file with -o, or to a pipe");
    export_batches(stage, target, stream);
    stage_finish(stage);
    return EXIT_OK;
}
