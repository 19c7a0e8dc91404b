/* The state and functions that the files of lib/stage share. */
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
    json_t *changed_keys; /* an array of those that the user set; some may be repeated */
    bool read_values, read_other_spaces; /* what the input turned out to have */
    bool takes_recorded_misses;          /* it is a timer with no caches of its own */

    bool writes_stream, prints_report;
    struct tp_reader *reader;
    struct tp_writer *writer;
    bool feeds_pipe; /* so a later stage may follow */
    bool has_final_notes;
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

/* Adds the notes on a timer's input that doubts.c describes. Call it once, at the end. */
void note_doubts(struct stage *stage);

/* Adds the keys that were used, and those set in vain, to the results. Call it once, at the end. */
void record_key_use(struct stage *stage);

/* Warns on standard error of the keys that were set in vain, if this stage ends the pipeline. */
void warn_of_unused_keys(const struct stage *stage);
