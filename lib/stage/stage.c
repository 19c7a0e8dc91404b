/* Opens, reads and writes a stage's streams, and adds the stage to their header and trailer. */
#include "formats/provenance.h"
#include "lib/stage/stage_private.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/stage/report.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * Undoes any signal settings inherited from the parent, so that a closed pipe ends the process
 * quietly and exceeding a file size limit is an error that can be reported.
 */
static void reset_signals(void)
{
    sigset_t pipe_signal;
    sigemptyset(&pipe_signal);
    sigaddset(&pipe_signal, SIGPIPE);
    signal(SIGPIPE, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &pipe_signal, NULL);
    signal(SIGXFSZ, SIG_IGN);
}

/* Keeps a file from taking the place of a closed standard descriptor. Using one still fails. */
static void reserve_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static bool is_pipe(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode));
}

void stage_fail_writing(const struct tp_error *error)
{
    struct pollfd output = {.fd = STDOUT_FILENO};
    if (strstr(error->message, strerror(EPIPE)) && poll(&output, 1, 0) > 0) {
        reset_signals();
        raise(SIGPIPE);
    }
    fail("%s", error->message);
}

struct stage *stage_start(const struct command *command, int argc, char **argv)
{
    reset_signals();
    reserve_standard_descriptors();
    struct stage *stage = alloc_zeroed(1, sizeof *stage);
    stage->command = command;
    stage->stats = stats_new();
    stage->progress = progress_start();
    read_command_line(stage, argc, argv);
    start_machine(stage);

    const struct stage_options *options = &stage->options;
    const bool to_terminal = !options->output && isatty(STDOUT_FILENO);
    stage->prints_report =
        command->features & COMMAND_REPORT && (options->summary || options->json || to_terminal);
    stage->writes_stream = options->output || !stage->prints_report;
    return stage;
}

const struct stage_options *stage_options(const struct stage *stage)
{
    return &stage->options;
}

static void add_to_header(struct stage *stage, const char *machine)
{
    const struct text_list *recorded = &stage->words.recorded;
    json_t *argv = json_pack("[s]", stage->command->name);
    for (size_t i = 0; i < recorded->count; i++)
        json_array_append_new(argv, json_escaped(recorded->items[i]));
    json_t *own =
        tp_header_add_stage(stage->header, stage->command->name, (const char *const[]){NULL});
    json_object_set_new(own, "argv", argv);
    if (stage->options.warmup)
        json_object_set_new(own, "warmup", json_count(stage->options.warmup));
    if (machine) {
        json_object_set_new(own, "machine", json_escaped(machine));
        json_object_set_new(own, "config", config_json(stage->config));
    }
}

static _Noreturn void show_config(struct stage *stage, const char *machine)
{
    FILE *out =
        stage->text ? output_stream(stage->text) : stage_open_text(stage, stage->options.output);
    fputs("# Every key of the machine ", out);
    text_print(out, machine);
    fputs(", with any changes made by options. See tracepipe-machine(5).\n", out);
    config_print(stage->config, out);
    stage->prints_report = false;
    stage_finish(stage);
    exit(EXIT_OK);
}

void stage_begin(struct stage *stage, const json_t *upstream)
{
    const bool has_machine = stage->command->features & COMMAND_MACHINE;
    const char *machine = has_machine ? resolve_machine(stage, upstream) : NULL;
    if (machine && stage->show_config)
        show_config(stage, machine);
    json_decref(stage->header);
    stage->header = upstream ? json_deep_copy(upstream) : json_pack("{s:[]}", "stages");
    add_to_header(stage, machine);
}

/* Whether standard input has data. On a pipe this waits for data or for the end. */
static bool input_has_data(void)
{
    struct stat status;
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    if (fstat(STDIN_FILENO, &status) != 0)
        return false;
    if (S_ISFIFO(status.st_mode))
        return poll(&input, 1, -1) > 0 && input.revents & POLLIN;
    return S_ISREG(status.st_mode) && status.st_size > 0;
}

void stage_expect_standard_input(struct stage *stage)
{
    /* With -m there is nothing to inherit, and so no reason to wait for an input. */
    if (stage->show_config && stage->options.operand_count == 0 &&
        (stage->machine || !input_has_data()))
        stage_begin(stage, NULL);
    if (isatty(STDIN_FILENO))
        fail_usage("no trace to read; name a file or pipe one in");
}

bool stage_has_machine_options(const struct stage *stage)
{
    return stage->machine || stage->assignments.count != 0 || stage->show_config;
}

void stage_open_input(struct stage *stage, unsigned flags)
{
    const struct stage_options *options = &stage->options;
    if (options->operand_count > 1)
        fail_usage("extra operand '%s'; only one trace is read", options->operands[1]);
    const char *path = options->operands[0];
    if (!path || !strcmp(path, "-"))
        stage_expect_standard_input(stage);

    struct tp_error error;
    stage->reader = tp_reader_open(path, flags, &error);
    if (!stage->reader)
        fail("%s", error.message);
    stage_begin(stage, tp_reader_header(stage->reader));
    if (path && strcmp(path, "-") != 0)
        json_object_set_new(header_last_stage(stage->header), "input", json_escaped(path));
}

void stage_set_read_flags(struct stage *stage, unsigned flags)
{
    tp_reader_set_flags(stage->reader, flags);
}

struct feedback *stage_open_feedback(struct stage *stage, const char *path)
{
    if (!path)
        return NULL;
    const struct tp_progress input = tp_reader_progress(stage->reader);
    if (input.file_bytes || input.compressed)
        fail("--feedback needs a pipe from sparc-emu; to replay an archive, omit it");
    struct tp_error error;
    stage->feedback = feedback_open(path, tp_reader_header(stage->reader), stage->config, &error);
    if (!stage->feedback)
        fail("%s", error.message);
    return stage->feedback;
}

uint64_t stage_seek(struct stage *stage, uint64_t instruction)
{
    return stage_seek_with(stage, instruction, NULL, NULL);
}

uint64_t stage_seek_with(struct stage *stage, uint64_t instruction, tp_passed_batch *passed,
                         void *context)
{
    struct tp_error error;
    if (!tp_reader_seek_with(stage->reader, instruction, passed, context, &error))
        fail("%s", error.message);
    return tp_reader_progress(stage->reader).instructions;
}

const struct tp_reader *stage_reader(const struct stage *stage)
{
    return stage->reader;
}

const struct tp_code *stage_code(const struct stage *stage)
{
    return tp_reader_code(stage->reader);
}

json_t *stage_header(struct stage *stage)
{
    if (!stage->header)
        stage_begin(stage, NULL);
    return stage->header;
}

bool stage_writes_stream(const struct stage *stage)
{
    return stage->writes_stream;
}

void stage_choose_outputs(struct stage *stage, bool stream, bool report)
{
    stage->writes_stream = stream;
    stage->prints_report = report;
}

bool stage_try_output(struct stage *stage, const struct tp_code *code,
                      const struct tp_writer_options *options, struct tp_error *error)
{
    const char *path = stage->options.output;
    if (!stage->writes_stream)
        return true;
    if (!path && isatty(STDOUT_FILENO))
        fail_usage("a stream is not for a terminal; pipe it on or give -o FILE");
    /* In a pipeline only the last stage shows progress. */
    stage->feeds_pipe = !path && is_pipe(STDOUT_FILENO);
    if (stage->feeds_pipe)
        stage_hide_progress(stage);
    stage->writer = tp_writer_open(path, stage_header(stage), code, options, error);
    return stage->writer != NULL;
}

void stage_open_output_with(struct stage *stage, const struct tp_code *code,
                            const struct tp_writer_options *options)
{
    struct tp_error error;
    if (!stage_try_output(stage, code, options, &error))
        stage_fail_writing(&error);
}

void stage_open_output(struct stage *stage, const struct tp_code *code)
{
    stage_open_output_with(stage, code, NULL);
}

FILE *stage_open_text(struct stage *stage, const char *path)
{
    struct tp_error error;
    stage->text = output_open(path, &error);
    if (!stage->text)
        fail("%s", error.message);
    return output_stream(stage->text);
}

static void commit_text(struct stage *stage)
{
    struct tp_error error;
    if (!output_commit(stage->text, &error))
        stage_fail_writing(&error);
    stage->text = NULL;
}

void stage_check_text(struct stage *stage)
{
    if (ferror(output_stream(stage->text)))
        commit_text(stage);
}

bool stage_read(struct stage *stage, struct tp_batch *batch)
{
    struct tp_error error;
    if (stage->feedback)
        feedback_flush(stage->feedback);
    const enum tp_read_result result = tp_reader_next(stage->reader, batch, &error);
    if (result == TP_READ_FAILED) {
        /* So that the message comes after any text. */
        fflush(NULL);
        fail("%s", error.message);
    }
    if (result == TP_READ_END) {
        progress_stop(&stage->progress);
        /* Shared, not copied, since intervals make it large. Members are only ever replaced. */
        json_object_update_missing(stage_trailer(stage),
                                   (json_t *)tp_reader_trailer(stage->reader));
        return false;
    }
    stage->read_values |= batch->values.bytes != NULL;
    stage->read_other_spaces |= batch->space != 0;
    if (stage->feedback)
        feedback_hear(stage->feedback, batch);
    if (stage->progress.enabled) {
        const struct tp_progress read = tp_reader_progress(stage->reader);
        progress_show(&stage->progress, read.instructions, "instructions",
                      read.file_bytes ? (double)read.bytes / (double)read.file_bytes : -1);
    }
    return true;
}

void stage_write(struct stage *stage, const struct tp_batch *batch)
{
    struct tp_error error;
    if (stage->writer && !tp_writer_put(stage->writer, batch, &error))
        stage_fail_writing(&error);
    if (!stage->reader && batch->instructions)
        stage_progress(stage, stage->instructions_written += batch->instructions);
}

struct tp_writer *stage_writer(struct stage *stage)
{
    return stage->writer;
}

void stage_progress(struct stage *stage, uint64_t instructions)
{
    progress_show(&stage->progress, instructions, "instructions", -1);
}

void stage_hide_progress(struct stage *stage)
{
    progress_stop(&stage->progress);
}

void stage_refuse_warmup(const struct stage *stage)
{
    fail("--warmup %" PRIu64 " leaves nothing to count: the trace has %" PRIu64 " instructions",
         stage->options.warmup, tp_reader_progress(stage->reader).instructions);
}

struct stats *stage_stats(struct stage *stage)
{
    return stage->stats;
}

struct intervals *stage_intervals(struct stage *stage, model_report *report, void *model)
{
    const struct stage_options *options = &stage->options;
    const struct watched_model watched = {report, model};
    if (!header_has_sample(stage_header(stage))) {
        if (options->interval)
            stage->intervals = intervals_new(watched, options->warmup, options->interval);
        return stage->intervals;
    }
    if (options->warmup || options->interval)
        fail_usage("%s does not go with a sample, which marks its own warm-up and intervals",
                   options->warmup ? "--warmup" : "--interval");
    struct sample sample;
    struct tp_error error;
    if (!sample_from_header(stage_header(stage), &sample, &error))
        fail("%s", error.message);
    return stage->intervals = intervals_of_sample(watched, sample);
}

static json_t *own_results(struct stage *stage)
{
    if (!stage->intervals)
        return stats_json(stage->stats);
    if (!stage->interval_results) {
        const uint64_t done =
            stage->reader ? tp_reader_progress(stage->reader).instructions : UINT64_MAX;
        struct tp_error error;
        stage->interval_results = intervals_finish(stage->intervals, stage->stats, done, &error);
        if (!stage->interval_results)
            fail("%s", error.message);
    }
    return json_incref(stage->interval_results);
}

json_t *stage_trailer(struct stage *stage)
{
    if (!stage->trailer)
        stage->trailer = json_object();
    return stage->trailer;
}

const json_t *stage_results(struct stage *stage)
{
    if (!stage->has_final_notes) {
        note_doubts(stage);
        record_key_use(stage);
        stage->has_final_notes = true;
    }
    const size_t count = header_stage_count(stage->header);
    const json_t *earlier = json_object_get(stage_trailer(stage), "stages");
    json_t *results = json_array();
    for (size_t i = 0; i + 1 < count; i++) {
        json_t *result = json_array_get(earlier, i);
        json_array_append_new(results, result ? json_incref(result) : json_pack("{s:{}}", "stats"));
    }
    json_t *own = own_results(stage);
    if (stage->feedback)
        json_object_set_new(own, "paced", json_true());
    json_array_append_new(results, own);
    json_object_set_new(stage->trailer, "stages", results);
    return stage->trailer;
}

static void print_report(struct stage *stage)
{
    FILE *out = stage->text ? output_stream(stage->text) : stage_open_text(stage, NULL);
    if (!stage->options.json) {
        report_print(out, stage_header(stage), stage_results(stage));
        return;
    }
    json_t *report = report_json(stage_header(stage), stage_results(stage));
    report_print_json(out, report);
    json_decref(report);
}

static void free_stage(struct stage *stage)
{
    for (size_t i = 0; i < stage->override_count; i++) {
        free(stage->overrides[i].key);
        free(stage->overrides[i].value);
        free(stage->overrides[i].origin);
    }
    if (stage->reader)
        tp_reader_close(stage->reader);
    feedback_close(stage->feedback);
    free(stage->overrides);
    free(stage->assignments.items);
    free(stage->words.recorded.items);
    free(stage->words.operands.items);
    config_free(stage->config);
    json_decref(stage->changed_keys);
    stats_free(stage->stats);
    intervals_free(stage->intervals);
    json_decref(stage->interval_results);
    json_decref(stage->header);
    json_decref(stage->trailer);
    free(stage);
}

void stage_finish(struct stage *stage)
{
    progress_stop(&stage->progress);
    struct tp_error error;
    if (stage->writer && !tp_writer_finish(stage->writer, stage_results(stage), &error))
        stage_fail_writing(&error);
    if (stage->prints_report)
        print_report(stage);
    else if (stage->header && stage->command->features & COMMAND_MACHINE)
        stage_results(stage); /* for the warnings */
    if (stage->text)
        commit_text(stage);
    warn_of_unused_keys(stage);
    free_stage(stage);
}
