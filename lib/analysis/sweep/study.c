#include "lib/analysis/sweep/study.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/model/machines/machines.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char trace_name[] = "trace";

/* Reads one word as a shell would quote it, moving `*text` past it. */
static char *read_word(const char **text, struct tp_error *error)
{
    const char *at = *text;
    char *word = alloc_zeroed(strlen(at) + 1, 1), *end = word, quote = '\0';
    for (; *at && (quote || (*at != '|' && !isspace((unsigned char)*at))); at++) {
        if (*at == '\\' && at[1] && (!quote || (quote == '"' && strchr("\"\\$`", at[1]))))
            *end++ = *++at;
        else if (quote ? *at == quote : *at == '\'' || *at == '"')
            quote = (char)(quote ? '\0' : *at);
        else if (quote || !strchr("<>;&", *at))
            *end++ = *at;
        else
            break;
    }
    *text = at;
    if (quote)
        error_set(error, "the pipeline has a %c that is not closed", quote);
    else if (*at && strchr("<>;&", *at))
        error_set(error, "the pipeline cannot have an unquoted '%c': no shell reads it", *at);
    else
        return word;
    free(word);
    return NULL;
}

static bool read_pipeline(struct study *study, struct tp_error *error)
{
    study->step_count = 1;
    for (const char *at = study->pipeline;;) {
        struct strings *argv = &study->steps[study->step_count - 1].argv;
        while (isspace((unsigned char)*at) || (at[0] == '\\' && at[1] == '\n'))
            at++;
        if (*at && *at != '|') {
            char *word = read_word(&at, error);
            if (!word)
                return false;
            strings_take(argv, word);
        } else if (!argv->count) {
            return error_set(error, "the pipeline has an empty command");
        } else if (!*at++) {
            return true;
        } else if (study->step_count == MOST_STEPS - 1) {
            return error_set(error, "the pipeline has more than %d commands", MOST_STEPS - 1);
        } else {
            study->step_count++;
        }
    }
}

static bool lists_option(const char *help, const char *option)
{
    char *spaced = alloc_printf(" %s ", option);
    const bool listed = strstr(help, spaced);
    free(spaced);
    return listed;
}

/* With --interleave, smt-merge has no machine and refuses --set. */
static bool only_interleaves(const struct step *step)
{
    for (char **word = step->argv.items; *word; word++)
        if (strncmp(*word, "--interleave", strlen("--interleave")) == 0)
            return strcmp(basename(step->argv.items[0]), "smt-merge") == 0;
    return false;
}

/* Its --help says what a command takes, so a user's own filter can take part. */
static bool find_program(struct study *study, size_t index, bool *reports, struct tp_error *error)
{
    struct step *step = &study->steps[index];
    char *name = step->argv.items[0], *help = NULL;
    step->program = subprocess_find(name);
    if (!step->program)
        return error_set(error, "cannot find the command '%s'; the first operand is the pipeline",
                         name);
    subprocess_capture(step->program, (char *[]){name, "--help", NULL}, NO_STREAM, &help);
    study->has_machine[index] = lists_option(help, "--set") &&
                                lists_option(help, "--show-config") && !only_interleaves(step);
    *reports = lists_option(help, "--json");
    free(help);
    return true;
}

static bool find_programs(struct study *study, struct tp_error *error)
{
    bool reports = false;
    for (size_t i = 0; i < study->step_count; i++)
        if (!find_program(study, i, &reports, error))
            return false;
    if (reports)
        return true;
    strings_add(&study->steps[study->step_count].argv, "trace-info");
    return find_program(study, study->step_count++, &reports, error);
}

static bool starts_placeholder(const char *text, const char *name)
{
    const size_t length = strlen(name);
    return *text == '{' && !strncmp(text + 1, name, length) && text[length + 1] == '}';
}

static bool has_placeholder(const struct study *study, const char *name)
{
    for (size_t i = 0; i < study->step_count; i++)
        for (size_t k = 1; k < study->steps[i].argv.count; k++)
            for (const char *at = study->steps[i].argv.items[k]; *at; at++)
                if (starts_placeholder(at, name))
                    return true;
    return false;
}

static void split_values(struct strings *values, const char *text)
{
    char *value = alloc_zeroed(strlen(text) + 1, 1), *end = value;
    for (;; text++) {
        if (text[0] == '\\' && text[1] == ',') {
            *end++ = *++text;
        } else if (*text && *text != ',') {
            *end++ = *text;
        } else {
            *end = '\0';
            strings_add(values, end = value);
            if (!*text)
                break;
        }
    }
    free(value);
}

/* A key's own type says whether 8k is 8000 or 8192. */
static json_t *shown_value(struct config *config, const struct variable *variable, const char *text)
{
    struct tp_error error;
    json_t *all = NULL, *value = NULL;
    if (!variable->is_key)
        value = json_loads(text, JSON_DECODE_ANY, NULL);
    else if (config_set(config, variable->name, text, "--vary", &error))
        value = json_incref(json_object_get(all = config_json(config), variable->name));
    json_decref(all);
    if (json_is_integer(value))
        return value;
    json_decref(value);
    return json_escaped(text);
}

static bool check_key(const struct study *study, struct config *config, const char *name,
                      struct tp_error *error)
{
    struct tp_error unknown;
    if (!config_knows(config, name) && !config_set(config, name, "", "--vary", &unknown))
        return error_set(error, "%s; nor does the pipeline hold {%s}", unknown.message, name);
    for (size_t i = 0; i < study->step_count; i++)
        if (study->has_machine[i])
            return true;
    return error_set(error, "cannot vary %s: no command of the pipeline takes --set", name);
}

bool study_reserves(const char *name)
{
    return !strcmp(name, trace_name) || !strcmp(name, "error") || !strcmp(name, "notes");
}

static bool add_variable(struct study *study, struct config *config, const char *variation,
                         struct tp_error *error)
{
    const char *equals = strchr(variation, '=');
    if (!equals || equals == variation || !equals[1])
        return error_set(error, "--vary cannot be '%s': expected NAME=VALUE,VALUE...", variation);
    struct variable *variable = &study->variables[study->variable_count++];
    const char *name = variable->name = alloc_printf("%.*s", (int)(equals - variation), variation);
    if (study_reserves(name))
        return error_set(error, "cannot vary '%s': the table has a column of that name", name);
    for (const struct variable *other = study->variables; other < variable; other++)
        if (!strcmp(other->name, name))
            return error_set(error, "%s is varied twice; list all its values at once", name);
    variable->is_key = !has_placeholder(study, name);
    if (variable->is_key && !check_key(study, config, name, error))
        return false;
    split_values(&variable->values, equals + 1);
    study->point_count *= variable->values.count;
    variable->shown = json_array();
    for (size_t i = 0; i < variable->values.count && study->point_count <= MOST_POINTS; i++)
        json_array_append_new(variable->shown,
                              shown_value(config, variable, variable->values.items[i]));
    return true;
}

bool study_read(struct study *study, char *const *operands, size_t operand_count,
                const struct text_list *variations, struct tp_error *error)
{
    *study = (struct study){0};
    if (operand_count < 2)
        return error_set(error, "expected a pipeline and then traces, as in: 'cache | grouper' "
                                "a.trace b.trace");
    study->pipeline = operands[0];
    study->traces = operands + 1;
    study->point_count = study->trace_count = operand_count - 1;
    if (!read_pipeline(study, error) || !find_programs(study, error))
        return false;
    study->names_trace = has_placeholder(study, trace_name);
    study->variables = alloc_zeroed(variations->count, sizeof *study->variables);
    struct config *config = config_new(machine_key_groups);
    bool good = true;
    for (size_t i = 0; good && i < variations->count && study->point_count <= MOST_POINTS; i++)
        good = add_variable(study, config, variations->items[i], error);
    config_free(config);
    return good && (study->point_count <= MOST_POINTS ||
                    error_set(error, "a sweep has at most %d points", MOST_POINTS));
}

void study_free(struct study *study)
{
    for (size_t i = 0; i < study->variable_count; i++) {
        free(study->variables[i].name);
        strings_free(&study->variables[i].values);
        json_decref(study->variables[i].shown);
    }
    free(study->variables);
    for (size_t i = 0; i < study->step_count; i++) {
        free(study->steps[i].program);
        strings_free(&study->steps[i].argv);
    }
}

const char *study_trace(const struct study *study, size_t point)
{
    return study->traces[point / (study->point_count / study->trace_count)];
}

size_t study_value(const struct study *study, size_t point, size_t variable)
{
    for (size_t later = variable + 1; later < study->variable_count; later++)
        point /= study->variables[later].values.count;
    return point % study->variables[variable].values.count;
}

static const char *value_text(const struct study *study, size_t point, size_t variable)
{
    return study->variables[variable].values.items[study_value(study, point, variable)];
}

/* In one pass, so that braces in a value or a path stay as they are. */
static char *fill_placeholders(const struct study *study, size_t point, const char *word)
{
    char *filled = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&filled, &size);
    while (*word) {
        size_t i = 0;
        while (i < study->variable_count && !starts_placeholder(word, study->variables[i].name))
            i++;
        if (i < study->variable_count) {
            fputs(value_text(study, point, i), out);
            word += strlen(study->variables[i].name) + 2;
        } else if (starts_placeholder(word, trace_name)) {
            const char *trace = study_trace(study, point);
            fprintf(out, "%s%s", *trace == '-' ? "./" : "", trace);
            word += strlen(trace_name) + 2;
        } else {
            fputc(*word++, out);
        }
    }
    fclose(out);
    return filled;
}

/* The keys follow the user's own options, and so override them. */
static void fill_step(const struct study *study, size_t point, size_t index, struct step *step)
{
    const struct strings *words = &study->steps[index].argv;
    step->program = alloc_string(study->steps[index].program);
    strings_add(&step->argv, words->items[0]);
    if (index + 1 == study->step_count)
        strings_add(&step->argv, "--json");
    size_t next = 1;
    for (; next < words->count && strcmp(words->items[next], "--") != 0; next++)
        strings_take(&step->argv, fill_placeholders(study, point, words->items[next]));
    for (size_t i = 0; study->has_machine[index] && i < study->variable_count; i++) {
        if (!study->variables[i].is_key)
            continue;
        strings_add(&step->argv, "--set");
        strings_take(&step->argv,
                     alloc_printf("%s=%s", study->variables[i].name, value_text(study, point, i)));
    }
    for (; next < words->count; next++)
        strings_take(&step->argv, fill_placeholders(study, point, words->items[next]));
}

struct task study_task(const struct study *study, size_t point)
{
    struct task task = {.step_count = study->step_count};
    task.input = study->names_trace ? NULL : alloc_string(study_trace(study, point));
    for (size_t i = 0; i < study->step_count; i++)
        fill_step(study, point, i, &task.steps[i]);
    return task;
}
