/* Runs a Linux/SPARC program and writes a trace of what it executes. */
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/base/output.h"
#include "lib/guest/linux/linux.h"
#include "lib/stage/stage.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { STATUS_OF_SIGNAL = 128, DEFAULT_QUANTUM = 10000 };

static struct linux_options options = {
    .memory_limit = UINT64_C(4) << 30,
    .stack_size = 8 << 20,
    .cpus = 1,
    .choice.count = UINT64_MAX,
};
static bool no_trace;
static const char *feedback;
static unsigned engine = ENGINE_DIRECT;
static const char *const engines[] = {[ENGINE_DIRECT] = "direct",
                                      [ENGINE_THREADED] = "threaded",
                                      [ENGINE_PLAIN] = "plain",
                                      [ENGINE_EAGER] = "eager",
                                      NULL};

static const struct option_row rows[] = {
    {"no-trace", 0, NULL, "run the program without tracing it", .flag = &no_trace},
    {"values", 0, NULL, "also record results and memory, for ooo-timer --core detailed",
     .flag = &options.values},
    {"skip", 0, "N", "start tracing after N instructions", .count = &options.choice.skip},
    {"count", 0, "N", "trace at most N instructions", .count = &options.choice.count, .least = 1},
    {"from", 0, "SYMBOL", "start tracing when this function is reached",
     .text = &options.choice.from},
    {"to", 0, "SYMBOL", "stop tracing when this function is reached", .text = &options.choice.to},
    {"regions", 0, NULL, "trace only the regions that the guest marks",
     .flag = &options.choice.regions},
    {"stop", 0, NULL, "end the guest when --count or --to ends the trace",
     .flag = &options.choice.stop},
    {"env", 0, "KEY=VALUE", "add to the guest's environment, which starts empty",
     .list = &options.environment},
    {"sysroot", 0, "DIR", "directory of the guest's dynamic loader and libraries",
     .text = &options.sysroot},
    {"cpus", 0, "N", "processors that the guest sees (1)", .count = &options.cpus, .least = 1,
     .most = LINUX_MAX_CPUS},
    {"quantum", 0, "N", "instructions in a thread's time slice (up to 10k)",
     .count = &options.quantum, .least = 1},
    {"feedback", 0, "FIFO", "let the timing model on FIFO schedule threads and set the clock",
     .text = &feedback, .unrecorded = true},
    {"seed", 0, "N", "seed for the guest's random bytes (0)", .count = &options.seed},
    {"max-memory", 0, "SIZE", "memory that the guest may write to (4G)",
     .size = &options.memory_limit, .least = 1 << 20},
    {"stack-size", 0, "SIZE", "the guest's stack limit (8M)", .size = &options.stack_size,
     .least = LINUX_MIN_STACK, .most = LINUX_MAX_STACK},
    {"terminal", 0, NULL, "let the guest see a terminal; the run may not be repeatable",
     .flag = &options.terminal},
    {"strace", 0, NULL, "print each system call on standard error", .flag = &options.strace,
     .unrecorded = true},
    {"engine", 0, "NAME", "execution engine; all give the same trace", .choice = &engine,
     .choices = engines, .unrecorded = true},
    {0},
};

static const struct command command = {
    .name = "sparc-emu",
    .operands = "PROGRAM [ARG]...",
    .purpose = "Run a Linux/SPARC program and write a trace of what it executes.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_GUEST,
    .options = rows,
};

static void check_usage(const struct stage_options *given)
{
    const struct trace_choice *choice = &options.choice;
    const bool ends_early = choice->to || choice->count != UINT64_MAX;
    if (given->operand_count == 0)
        fail_usage("no program to run");
    if (output_is_same_file(given->operands[0], given->output))
        fail_usage("the trace would replace the program '%s'", given->operands[0]);
    if (no_trace && (given->output || ends_early || choice->from || choice->skip ||
                     choice->regions || options.values))
        fail_usage(
            "--no-trace cannot be combined with -o or with options that choose what to trace");
    if (feedback && (no_trace || given->output || given->summary || given->json))
        fail_usage(
            "--feedback needs the trace piped to a timer; give -o or --json to the timer instead");
    if (choice->stop && !ends_early)
        fail_usage("--stop needs --count or --to");
    for (size_t i = 0; i < options.environment.count; i++) {
        const char *setting = options.environment.items[i];
        if (setting[0] == '=' || !strchr(setting, '='))
            fail_usage("--env %s: write it as KEY=VALUE", setting);
    }
}

static bool names_standard_output(const char *path)
{
    struct stat named, standard;
    return strcmp(path, "-") == 0 ||
           (stat(path, &named) == 0 && !S_ISCHR(named.st_mode) &&
            fstat(STDOUT_FILENO, &standard) == 0 && named.st_dev == standard.st_dev &&
            named.st_ino == standard.st_ino);
}

static void describe_program(json_t *header, char *const *words, const struct kernel *kernel)
{
    json_t *argv = json_array();
    for (char *const *word = words; *word; word++)
        json_array_append_new(argv, json_escaped(*word));
    json_object_set_new(header, "isa",
                        json_string(linux_is_32_bit(kernel) ? "sparcv8" : "sparcv9"));
    json_object_set_new(header, "program",
                        json_pack("{s:o,s:o,s:s,s:I}", "path", json_escaped(words[0]), "argv", argv,
                                  "build_id", linux_build_id(kernel), "cpus",
                                  (json_int_t)options.cpus));
}

static json_t *describe_outcome(const struct guest_outcome *outcome)
{
    if (outcome->end == GUEST_STOPPED)
        return json_pack("{s:b}", "stopped", true);
    if (outcome->end == GUEST_EXITED)
        return json_pack("{s:i}", "exit_status", outcome->exit_status);
    return json_pack("{s:i,s:o}", "signal", outcome->signal, "failure",
                     json_escaped(outcome->failure.message));
}

static int exit_status(const struct guest_outcome *outcome, bool passes_status)
{
    if (outcome->end == GUEST_DEADLOCKED)
        return EXIT_BAD_INPUT;
    if (!passes_status)
        return EXIT_OK;
    return outcome->end == GUEST_KILLED ? STATUS_OF_SIGNAL + outcome->host_signal
                                        : outcome->exit_status;
}

static _Noreturn void fail_writing(const struct timer_link *timer, struct tp_error *error)
{
    if (timer)
        timer_link_explain_failure(timer, error);
    stage_fail_writing(error);
}

/* Opens the output. Returns the link to the timing model, or NULL without --feedback. */
static struct timer_link *open_output(struct stage *stage, const struct tp_code *code)
{
    struct tp_error error;
    struct timer_link *timer = NULL;
    if (feedback &&
        !(timer = timer_link_open(feedback, stage_header(stage), STDOUT_FILENO, &error)))
        fail("%s", error.message);
    if (!stage_try_output(stage, code, NULL, &error))
        fail_writing(timer, &error);
    if (timer && !timer_link_meet(timer, &error))
        fail("%s", error.message);
    return timer;
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    const struct stage_options *given = stage_options(stage);
    check_usage(given);
    const bool asks_report = given->summary || given->json;
    const bool guest_owns_output =
        no_trace || (given->output && !names_standard_output(given->output));
    if (no_trace)
        stage_choose_outputs(stage, false, asks_report);
    /* A progress line would be mixed up with the output of any of these. */
    if (options.terminal || options.strace || isatty(STDOUT_FILENO))
        stage_hide_progress(stage);
    options.shortens_turns = options.quantum == 0;
    if (options.quantum == 0)
        options.quantum = DEFAULT_QUANTUM;
    options.argv = (const char *const *)given->operands;
    options.engine = (enum engine_kind)engine;
    options.output_fd = guest_owns_output && !asks_report ? STDOUT_FILENO : STDERR_FILENO;

    struct tp_error error;
    struct tp_code *code = tp_code_new();
    struct kernel *kernel = linux_new(&options, code, &error);
    if (!kernel)
        fail("%s", error.message);
    describe_program(stage_header(stage), given->operands, kernel);
    if (options.values)
        tp_header_claim_column(stage_header(stage), TP_COLUMN_VALUES);
    struct timer_link *timer = open_output(stage, code);
    linux_start(kernel, stage_writer(stage), timer);
    while (linux_step(kernel))
        stage_progress(stage, linux_instructions(kernel));

    const struct guest_outcome *outcome = linux_outcome(kernel);
    if (outcome->end == GUEST_REFUSED)
        fail("%s: %s", given->operands[0], outcome->failure.message);
    if (!linux_finish(kernel, &error))
        fail_writing(timer, &error);
    if (outcome->end == GUEST_KILLED)
        warn_user("%s was killed by %s", given->operands[0], outcome->failure.message);
    const int status = exit_status(outcome, guest_owns_output);
    json_object_set_new(stage_trailer(stage), "guest", describe_outcome(outcome));
    linux_report(kernel, stage_stats(stage));
    linux_free(kernel);
    stage_finish(stage);
    timer_link_close(timer);
    tp_code_free(code);
    free(options.environment.items);
    return status;
}
