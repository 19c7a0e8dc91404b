/*
 * A stage is one command in a pipeline. This is what all commands share: common options, the
 * machine, the input and output streams, progress and reports. These functions end the process with
 * a message when they fail.
 *
 *     struct stage *stage = stage_start(&command, argc, argv);
 *     stage_open_input(stage, TP_READ_ADDRESSES);
 *     model = model_new(stage_config(stage), ...);
 *     stage_open_output(stage, stage_code(stage));
 *     for (struct tp_batch batch; stage_read(stage, &batch); stage_write(stage, &batch))
 *         model_run(model, &batch);
 *     model_report(model, stage_stats(stage));
 *     stage_finish(stage);
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/base/intervals.h"
#include "lib/base/options.h"
#include "lib/base/stats.h"
#include "lib/feedback/timer.h"

/* Which of the common options a command has, besides --help and --version. */
enum command_feature {
    COMMAND_OUTPUT = 1 << 0,   /* -o FILE */
    COMMAND_REPORT = 1 << 1,   /* --json, and -s or --summary */
    COMMAND_MACHINE = 1 << 2,  /* -m or --machine, --set, --show-config */
    COMMAND_WARMUP = 1 << 3,   /* --warmup N */
    COMMAND_GUEST = 1 << 4,    /* options end at the first operand */
    COMMAND_INTERVAL = 1 << 5, /* --interval N */
};

struct command {
    const char *name;
    const char *operands; /* for the usage line: "[TRACE]" */
    const char *purpose;  /* one sentence */
    unsigned features;
    const char *default_machine;
    const char *default_keys; /* NULL, or a preset's file that is loaded before the machine */
    const struct option_row *options; /* may be NULL; ends with a NULL name */
};

/* The common options as given. */
struct stage_options {
    const char *output; /* or NULL */
    bool summary, json;
    uint64_t warmup;
    uint64_t interval; /* or zero */
    char **operands;   /* ends with NULL */
    size_t operand_count;
};

struct stage;

/* Reads the command line. For --help and --version it prints the answer and exits. */
struct stage *stage_start(const struct command *command, int argc, char **argv);
const struct stage_options *stage_options(const struct stage *stage);

/* Sets a key for an option such as --l1d; --set overrides it. Call it before stage_open_input. */
void stage_set(struct stage *stage, const char *key, const char *value, const char *option);

/*
 * Opens the one operand or standard input, and chooses the machine. `flags` are tp_read_flag.
 * For --show-config it prints the machine and exits, reading only an input that is named or piped.
 */
void stage_open_input(struct stage *stage, unsigned flags);

/*
 * In place of stage_open_input, for a command that has no input stream or opens several itself.
 * The new header is a copy of `upstream`, which may be NULL, with this stage added.
 */
void stage_begin(struct stage *stage, const json_t *upstream);

/* Such a command calls this before opening standard input, for --show-config and the tty check. */
void stage_expect_standard_input(struct stage *stage);

/* Whether -m, --set or --show-config was given. */
bool stage_has_machine_options(const struct stage *stage);

/* Replaces the flags of stage_open_input, for a command whose machine decides them. */
void stage_set_read_flags(struct stage *stage, unsigned flags);

/*
 * Opens the FIFO of --feedback, or returns NULL if `path` is NULL. Call it once the input is open
 * and the command is sure to run. The stage owns the result. Mark the option `unrecorded`, so that
 * the stream does not depend on the path.
 */
struct feedback *stage_open_feedback(struct stage *stage, const char *path);

/* Seeks to a restart point at or before `instruction`. Returns the instructions before it. */
uint64_t stage_seek(struct stage *stage, uint64_t instruction);
uint64_t stage_seek_with(struct stage *stage, uint64_t instruction, tp_passed_batch *passed,
                         void *context);

const struct tp_reader *stage_reader(const struct stage *stage);
const struct tp_code *stage_code(const struct stage *stage);
const struct config *stage_config(const struct stage *stage);

/* For a timer that simulates no caches. `advice` goes with the warning for a cache's key. */
void stage_has_no_caches(struct stage *stage, const char *advice);

/*
 * For a command that opens its inputs itself, after reading input `number` to its end: notes what
 * a timer needs and the input lacks, and a --count past its end. UINT64_MAX is no --count.
 */
void stage_note_input(struct stage *stage, uint32_t number, const struct tp_reader *reader,
                      uint64_t count);

/*
 * Adds a note if the preset does not describe the part that this command models, that is, if it
 * has no file SUBJECT.machine. `instead` says where that part's parameters come from.
 */
void stage_note_missing_subject(struct stage *stage, const char *subject, const char *instead);

/* The header to be written, whose last stage is this one. Amend it before the output opens. */
json_t *stage_header(struct stage *stage);

/*
 * Whether a stream will be written: to -o, or else to standard output unless that is a terminal
 * or a report was asked for. A model may skip its annotations when none is.
 */
bool stage_writes_stream(const struct stage *stage);

/* Overrides whether a stream is written and a report printed. Call it before the output opens. */
void stage_choose_outputs(struct stage *stage, bool stream, bool report);

/* Does nothing if no stream is written. The second form passes options to the writer. */
void stage_open_output(struct stage *stage, const struct tp_code *code);
void stage_open_output_with(struct stage *stage, const struct tp_code *code,
                            const struct tp_writer_options *options);

/* The same, but returns an error for the command to report. */
bool stage_try_output(struct stage *stage, const struct tp_code *code,
                      const struct tp_writer_options *options, struct tp_error *error);

/*
 * For a command's own text: opens `path`, or standard output for NULL, which stage_finish
 * completes and checks. The report, if one is due, goes there too. Call it once, before long work.
 */
FILE *stage_open_text(struct stage *stage, const char *path);

/* Ends the process if that text could not be written. Cheap; for a command that prints much. */
void stage_check_text(struct stage *stage);

/* stage_read returns false at the end of a complete stream. Both functions show progress. */
bool stage_read(struct stage *stage, struct tp_batch *batch);
void stage_write(struct stage *stage, const struct tp_batch *batch);

/* For a command that makes its stream through the writer itself. NULL if none is written. */
struct tp_writer *stage_writer(struct stage *stage);
void stage_progress(struct stage *stage, uint64_t instructions); /* the total so far */
void stage_hide_progress(struct stage *stage);

/* Ends the process after a failed write: quietly if the pipe was closed, else with the message. */
_Noreturn void stage_fail_writing(const struct tp_error *error);

/* Ends the process with the message that --warmup covered the whole input. */
_Noreturn void stage_refuse_warmup(const struct stage *stage);

struct stats *stage_stats(struct stage *stage);

/*
 * Returns the collector of per-interval statistics, to which the model must report its progress, or
 * NULL unless --interval was given or the input is a sample. Call it once the input is open. The
 * stage owns the collector, and completes the statistics from it.
 */
struct intervals *stage_intervals(struct stage *stage, model_report *report, void *model);

/* The trailer that will be written: the input's once it is read, or else a new one. */
json_t *stage_trailer(struct stage *stage);

/* The same, with this stage's statistics so far added, for the functions of report.h. */
const json_t *stage_results(struct stage *stage);

/* Completes the stream, prints the report if one is due, and frees the stage. */
void stage_finish(struct stage *stage);
