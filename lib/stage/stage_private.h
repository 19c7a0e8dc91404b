/* The state and functions that stage.c, command_line.c and machine_choice.c share. */
#pragma once

#include "lib/base/output.h"
#include "lib/base/progress.h"
#include "lib/stage/stage.h"

/* A machine key set by an option such as --l1d. `origin` names that option in messages. */
struct override {
    char *key, *value, *origin;
};

struct stage {
    const struct command *command;
    struct stage_options options;
    struct parsed_options words;
    bool show_config;

    const char *machine;          /* as given to -m, or NULL */
    struct text_list assignments; /* the values of --set */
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

/* Completes the machine once the input's header is known, and returns its name, borrowed. */
const char *resolve_machine(struct stage *stage, const json_t *upstream);
