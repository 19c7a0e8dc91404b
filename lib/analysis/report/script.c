/*
 * Rebuilds the shell commands of a run from its stages. A stage that read a file starts a new
 * pipeline, and the pipeline before it writes that file.
 */
#include "lib/analysis/report/script.h"

#include "lib/base/json.h"
#include "lib/stage/report.h"

#include <stdlib.h>
#include <string.h>

#define FIFO_NAME "feedback.fifo"

static const char descriptor_folder[] = "/dev/fd/";

/* An input that came from process substitution, <(...), is given the name of a file instead. */
static void print_word(FILE *out, const char *word)
{
    const bool is_pipe = strstr(word, descriptor_folder) == word;
    json_t *argv = is_pipe ? json_pack("[s++]", "pipe-", word + strlen(descriptor_folder), ".trace")
                           : json_pack("[s]", word);
    report_print_command(out, argv);
    json_decref(argv);
}

static void print_stage(FILE *out, const json_t *stage, bool with_feedback)
{
    const json_t *argv = json_object_get(stage, "argv");
    for (size_t i = 0; i < json_array_size(argv); i++) {
        const char *word = json_string_value(json_array_get(argv, i));
        fputs(i ? " " : "", out);
        print_word(out, word ? word : "");
        fputs(i == 0 && with_feedback ? " --feedback " FIFO_NAME : "", out);
    }
}

/* If the stage helped to make one input of a merged stream, returns that input; otherwise NULL. */
static const json_t *input_made_by(const json_t *report, const json_t *stage)
{
    const json_t *number = json_object_get(stage, "input_number");
    return number ? json_array_get(json_object_get(report, "inputs"),
                                   (size_t)json_integer_value(number))
                  : NULL;
}

/* The file to which a stage's stream went, or NULL for a pipe to the next. */
static const char *file_after(const json_t *report, const json_t *stage, const json_t *next)
{
    const json_t *input = input_made_by(report, stage);
    const char *path = input && input != input_made_by(report, next)
                           ? json_text_or(input, "path", NULL)
                           : json_text_or(next, "input", NULL);
    return path && strcmp(path, "/dev/stdin") != 0 ? path : NULL;
}

static bool uses_feedback(const json_t *stage)
{
    return json_is_true(json_object_get(stage, "paced"));
}

/* Prints the pipeline that starts at stage `first`, and returns the stage after it. */
static size_t print_pipeline(FILE *out, const json_t *report, size_t first)
{
    const json_t *stages = json_object_get(report, "stages");
    const char *file = NULL;
    bool has_feedback = false;
    size_t end = first;
    for (; !file && end < json_array_size(stages); end++) {
        has_feedback |= uses_feedback(json_array_get(stages, end));
        file = file_after(report, json_array_get(stages, end), json_array_get(stages, end + 1));
    }
    /*
     * If an input was itself a merged trace, the report does not record how its stages were
     * connected, so they are not printed.
     */
    if (json_object_get(input_made_by(report, json_array_get(stages, first)), "inputs"))
        return end;
    fputs(has_feedback ? "mkfifo " FIFO_NAME "\n" : "", out);
    for (size_t i = first; i < end; i++) {
        const json_t *stage = json_array_get(stages, i);
        fputs(i > first ? " | " : "", out);
        print_stage(out, stage, has_feedback && (i == first || uses_feedback(stage)));
    }
    if (file) {
        fputs(" >", out);
        print_word(out, strcmp(file, "-") ? file : "standard-input.trace");
    }
    fputs(has_feedback ? "\nrm " FIFO_NAME : "", out);
    fputs(file ? "\n" : "", out);
    return end;
}

json_t *script_of_report(const json_t *report)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (size_t i = 0; i < json_array_size(json_object_get(report, "stages"));)
        i = print_pipeline(out, report, i);
    fclose(out);
    json_t *script = json_string(text);
    free(text);
    return script;
}
