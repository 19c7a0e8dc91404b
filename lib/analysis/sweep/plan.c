/* Parses a sweep's pipeline and variables, and builds the commands for each point. */
#include "lib/analysis/sweep/plan.h"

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

static bool read_pipeline(struct sweep_plan *plan, struct tp_error *error)
{
    plan->step_count = 1;
    for (const char *at = plan->pipeline;;) {
        struct strings *argv = &plan->steps[plan->step_count - 1].argv;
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
        } else if (plan->step_count == MAX_STEPS - 1) {
            return error_set(error, "the pipeline has more than %d commands", MAX_STEPS - 1);
        } else {
            plan->step_count++;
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
static bool only_interleaves(const struct pipeline_step *step)
{
    for (char **word = step->argv.items; *word; word++)
        if (strncmp(*word, "--interleave", strlen("--interleave")) == 0)
            return strcmp(basename(step->argv.items[0]), "smt-merge") == 0;
    return false;
}

/*
 * Finds a step's program and learns its options from its --help, so that users' own filters work
 * too.
 */
static bool find_program(struct sweep_plan *plan, size_t index, bool *reports,
                         struct tp_error *error)
{
    struct pipeline_step *step = &plan->steps[index];
    char *name = step->argv.items[0], *help = NULL;
    step->program = subprocess_find(name);
    if (!step->program)
        return error_set(error, "cannot find the command '%s'; the first operand is the pipeline",
                         name);
    subprocess_capture(step->program, (char *[]){name, "--help", NULL}, NO_STREAM, &help);
    plan->has_machine[index] = lists_option(help, "--set") && lists_option(help, "--show-config") &&
                               !only_interleaves(step);
    *reports = lists_option(help, "--json");
    free(help);
    return true;
}

static bool find_programs(struct sweep_plan *plan, struct tp_error *error)
{
    bool reports = false;
    for (size_t i = 0; i < plan->step_count; i++)
        if (!find_program(plan, i, &reports, error))
            return false;
    if (reports)
        return true;
    strings_add(&plan->steps[plan->step_count].argv, "trace-info");
    return find_program(plan, plan->step_count++, &reports, error);
}

static bool starts_placeholder(const char *text, const char *name)
{
    const size_t length = strlen(name);
    return *text == '{' && !strncmp(text + 1, name, length) && text[length + 1] == '}';
}

static bool has_placeholder(const struct sweep_plan *plan, const char *name)
{
    for (size_t i = 0; i < plan->step_count; i++)
        for (size_t k = 1; k < plan->steps[i].argv.count; k++)
            for (const char *at = plan->steps[i].argv.items[k]; *at; at++)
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
static json_t *shown_value(struct config *config, const struct sweep_variable *variable,
                           const char *text)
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

static bool check_key(const struct sweep_plan *plan, struct config *config, const char *name,
                      struct tp_error *error)
{
    struct tp_error unknown;
    if (!config_knows(config, name) && !config_set(config, name, "", "--vary", &unknown))
        return error_set(error, "%s; nor does the pipeline hold {%s}", unknown.message, name);
    for (size_t i = 0; i < plan->step_count; i++)
        if (plan->has_machine[i])
            return true;
    return error_set(error, "cannot vary %s: no command of the pipeline takes --set", name);
}

bool sweep_plan_reserves(const char *name)
{
    return !strcmp(name, trace_name) || !strcmp(name, "error") || !strcmp(name, "notes");
}

static bool add_variable(struct sweep_plan *plan, struct config *config, const char *variation,
                         struct tp_error *error)
{
    const char *equals = strchr(variation, '=');
    if (!equals || equals == variation || !equals[1])
        return error_set(error, "--vary cannot be '%s': expected NAME=VALUE,VALUE...", variation);
    struct sweep_variable *variable = &plan->variables[plan->variable_count++];
    const char *name = variable->name = alloc_printf("%.*s", (int)(equals - variation), variation);
    if (sweep_plan_reserves(name))
        return error_set(error, "cannot vary '%s': the table has a column of that name", name);
    for (const struct sweep_variable *other = plan->variables; other < variable; other++)
        if (!strcmp(other->name, name))
            return error_set(error, "%s is varied twice; list all its values at once", name);
    variable->is_key = !has_placeholder(plan, name);
    if (variable->is_key && !check_key(plan, config, name, error))
        return false;
    split_values(&variable->values, equals + 1);
    plan->point_count *= variable->values.count;
    variable->shown = json_array();
    for (size_t i = 0; i < variable->values.count && plan->point_count <= MAX_POINTS; i++)
        json_array_append_new(variable->shown,
                              shown_value(config, variable, variable->values.items[i]));
    return true;
}

bool sweep_plan_read(struct sweep_plan *plan, char *const *operands, size_t operand_count,
                     const struct text_list *variations, struct tp_error *error)
{
    *plan = (struct sweep_plan){0};
    if (operand_count < 2)
        return error_set(error, "expected a pipeline and then traces, as in: 'cache | grouper' "
                                "a.trace b.trace");
    plan->pipeline = operands[0];
    plan->traces = operands + 1;
    plan->point_count = plan->trace_count = operand_count - 1;
    if (!read_pipeline(plan, error) || !find_programs(plan, error))
        return false;
    plan->names_trace = has_placeholder(plan, trace_name);
    plan->variables = alloc_zeroed(variations->count, sizeof *plan->variables);
    struct config *config = machine_config_new();
    bool good = true;
    for (size_t i = 0; good && i < variations->count && plan->point_count <= MAX_POINTS; i++)
        good = add_variable(plan, config, variations->items[i], error);
    config_free(config);
    return good && (plan->point_count <= MAX_POINTS ||
                    error_set(error, "a sweep has at most %d points", MAX_POINTS));
}

void sweep_plan_free(struct sweep_plan *plan)
{
    for (size_t i = 0; i < plan->variable_count; i++) {
        free(plan->variables[i].name);
        strings_free(&plan->variables[i].values);
        json_decref(plan->variables[i].shown);
    }
    free(plan->variables);
    for (size_t i = 0; i < plan->step_count; i++) {
        free(plan->steps[i].program);
        strings_free(&plan->steps[i].argv);
    }
}

const char *sweep_plan_trace(const struct sweep_plan *plan, size_t point)
{
    return plan->traces[point / (plan->point_count / plan->trace_count)];
}

size_t sweep_plan_value(const struct sweep_plan *plan, size_t point, size_t variable)
{
    for (size_t later = variable + 1; later < plan->variable_count; later++)
        point /= plan->variables[later].values.count;
    return point % plan->variables[variable].values.count;
}

static const char *value_text(const struct sweep_plan *plan, size_t point, size_t variable)
{
    return plan->variables[variable].values.items[sweep_plan_value(plan, point, variable)];
}

/* In one pass, so that braces in a value or a path stay as they are. */
static char *fill_placeholders(const struct sweep_plan *plan, size_t point, const char *word)
{
    char *filled = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&filled, &size);
    while (*word) {
        size_t i = 0;
        while (i < plan->variable_count && !starts_placeholder(word, plan->variables[i].name))
            i++;
        if (i < plan->variable_count) {
            fputs(value_text(plan, point, i), out);
            word += strlen(plan->variables[i].name) + 2;
        } else if (starts_placeholder(word, trace_name)) {
            const char *trace = sweep_plan_trace(plan, point);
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
static void fill_step(const struct sweep_plan *plan, size_t point, size_t index,
                      struct pipeline_step *step)
{
    const struct strings *words = &plan->steps[index].argv;
    step->program = alloc_string(plan->steps[index].program);
    strings_add(&step->argv, words->items[0]);
    if (index + 1 == plan->step_count)
        strings_add(&step->argv, "--json");
    size_t next = 1;
    for (; next < words->count && strcmp(words->items[next], "--") != 0; next++)
        strings_take(&step->argv, fill_placeholders(plan, point, words->items[next]));
    for (size_t i = 0; plan->has_machine[index] && i < plan->variable_count; i++) {
        if (!plan->variables[i].is_key)
            continue;
        strings_add(&step->argv, "--set");
        strings_take(&step->argv,
                     alloc_printf("%s=%s", plan->variables[i].name, value_text(plan, point, i)));
    }
    for (; next < words->count; next++)
        strings_take(&step->argv, fill_placeholders(plan, point, words->items[next]));
}

struct task sweep_plan_task(const struct sweep_plan *plan, size_t point)
{
    struct task task = {.step_count = plan->step_count};
    task.input = plan->names_trace ? NULL : alloc_string(sweep_plan_trace(plan, point));
    for (size_t i = 0; i < plan->step_count; i++)
        fill_step(plan, point, i, &task.steps[i]);
    return task;
}
