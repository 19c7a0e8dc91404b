/* What stage.c, the streams, shares with command_line.c and machine_choice.c. */
#pragma once

#include "lib/base/output.h"
#include "lib/base/progress.h"
#include "lib/stage/stage.h"

/* A key set by an option. */
struct override {
    char *key, *value, *origin;
};

struct stage {
    const struct command *command;
    struct stage_options options;
    struct parsed_options words;
    bool show_config;

    const char *machine; /* as given to -m, or NULL */
    struct text_list assignments;
    struct override *overrides;
    size_t override_count, override_capacity;
    struct config *config;

    bool writes_stream, prints_report;
    struct tp_reader *reader;
    struct tp_writer *writer;
    struct feedback *feedback;
    struct output *text;
    json_t *header, *trailer;
    struct stats *stats;
    struct intervals *intervals;
    json_t *interval_results;
    struct progress progress;
    uint64_t instructions_written;
};

void read_command_line(struct stage *stage, int argc, char **argv);

/* Loads -m, and checks --set, before any input is waited for. */
void start_machine(struct stage *stage);

/* Inherits if there was no -m, applies the options, and returns the machine's name, borrowed. */
const char *settle_machine(struct stage *stage, const json_t *upstream);
