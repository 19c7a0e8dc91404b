/*
 * Usage: change_keys PATTERNS SHORT LONG COMMAND [ARGUMENT]...
 * Changes each of the command's keys that matches PATTERNS, a list of shell patterns. Checks that
 * the key either changes a result and is not reported, or is reported and changes none. Prints each
 * key that fails, and then the counts.
 *
 * A result is a statistic or a message. Only one change needs to move a used key, so values are
 * tried until one does: on the SHORT trace, and then on the LONG. Reported keys should do nothing
 * even together, so they are changed many at a time, and divided only if the command refuses them
 * or a result moves.
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/config_private.h"
#include "lib/base/subprocess.h"
#include "lib/model/machines/machines.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A key whose first values are all refused, with an error, is taken to be fixed by the others. */
enum { MAX_REFUSALS = 3 };

enum trace_length { SHORT_TRACE, LONG_TRACE, TRACE_COUNT };

struct trial_key {
    const char *name;
    char *own;             /* its value on the unchanged machine */
    struct strings others; /* the values to try */
};

struct trial {
    char *output;     /* the JSON report, or NULL if the command refused the values */
    json_t *messages; /* from standard error, without those about unused keys */
    json_t *stats, *unused;
};

static char **command, **traces;
static struct trial unchanged[TRACE_COUNT];
static unsigned runs, failures, moved, reported, refused;

static json_t *messages_in(FILE *errors)
{
    json_t *messages = json_array();
    char line[BUFSIZ];
    for (rewind(errors); fgets(line, sizeof line, errors);)
        if (!strstr(line, " no effect: "))
            json_array_append_new(messages, json_string(line));
    return messages;
}

/* Parses the last member of that name. Parsing all the report would take as long as the run. */
static json_t *last_member(const char *report, const char *name)
{
    char *label = alloc_printf("\n      \"%s\": ", name);
    const char *stage = report, *next = NULL;
    while ((next = strstr(stage + 1, "\n      \"tool\": ")))
        stage = next;
    const char *member = strstr(stage, label);
    json_t *value =
        member ? json_loads(member + strlen(label), JSON_DISABLE_EOF_CHECK, NULL) : NULL;
    free(label);
    return value;
}

/* A statistic that is zero is the same result as none. */
static json_t *without_zeros(json_t *stats)
{
    const char *name = NULL;
    json_t *value = NULL;
    void *next = NULL;
    json_object_foreach_safe (stats, next, name, value)
        if (json_number_value(value) == 0)
            json_object_del(stats, name);
    return stats;
}

/* `round` picks one of each key's other values. */
static struct trial try_keys(const struct trial_key *keys, size_t count, size_t round,
                             enum trace_length trace)
{
    struct strings argv = {0};
    for (char **word = command; *word; word++)
        strings_add(&argv, *word);
    strings_add(&argv, "--json");
    strings_add(&argv, traces[trace]);
    for (const struct trial_key *key = keys; key != keys + count; key++)
        strings_take(&argv, alloc_printf("--set=%s=%s", key->name,
                                         key->others.items[round % key->others.count]));
    char *path = subprocess_find(*command), *output = NULL;
    FILE *errors = tmpfile();
    if (!path || !errors)
        fail("cannot run %s", *command);
    runs++;
    const bool ran = subprocess_capture(path, argv.items, fileno(errors), &output);
    struct trial trial = {.messages = messages_in(errors)};
    if (ran) {
        trial.output = output;
        trial.stats = without_zeros(last_member(output, "stats"));
        trial.unused = last_member(output, "unused_keys");
    } else {
        free(output);
    }
    if (ran ? !trial.stats : json_array_size(trial.messages) == 0)
        fail("%s gave no report and no message, with %s", *command, argv.items[argv.count - 1]);
    fclose(errors);
    free(path);
    strings_free(&argv);
    return trial;
}

static void trial_free(struct trial trial)
{
    free(trial.output);
    json_decref(trial.messages);
    json_decref(trial.stats);
    json_decref(trial.unused);
}

static bool same_results(struct trial a, struct trial b)
{
    return json_equal(a.stats, b.stats) && json_equal(a.messages, b.messages);
}

static void add_value(struct trial_key *key, char *value)
{
    bool known = strcmp(value, key->own) == 0;
    for (size_t i = 0; i < key->others.count; i++)
        known |= strcmp(value, key->others.items[i]) == 0;
    if (known)
        free(value);
    else
        strings_take(&key->others, value);
}

/* Near values come first, since they are the least likely to be refused. */
static void add_numbers(struct trial_key *key, const struct setting *setting)
{
    const uint64_t own = setting->number, least = setting->key->least;
    const uint64_t values[] = {own != 0 && own == setting->key->most ? least : own * 2,
                               own / 2,
                               least,
                               setting->key->type == KEY_SIZE ? 4096 : 16,
                               16,
                               1,
                               64,
                               1000};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        if (values[i] >= least && (!setting->key->most || values[i] <= setting->key->most))
            add_value(key, alloc_printf("%" PRIu64, values[i]));
}

static struct trial_key plan_key(const struct config *config, const char *name)
{
    const char *dot = strrchr(name, '.');
    char *section = alloc_printf("%.*s", (int)(dot - name), name);
    const struct setting setting = config_resolve(config, section, dot + 1);
    free(section);
    const enum key_type type = setting.key->type;
    struct trial_key key = {.name = name};
    if (type == KEY_COUNT || type == KEY_SIZE) {
        key.own = alloc_printf("%" PRIu64, setting.number);
        add_numbers(&key, &setting);
        return key;
    }
    key.own = alloc_string(setting.text);
    const char *const *values =
        type == KEY_CHOICE           ? setting.key->choices
        : type == KEY_SWITCH         ? (const char *const[]){"on", "off", NULL}
        : strcmp(dot, ".pipes") == 0 ? (const char *const[]){"fga", "fgm", NULL}
        : strcmp(dot, ".bypass") == 0
            ? (const char *const[]){"alu:99 fp_add:99 store:99 fp_move:99", "", NULL}
            : (const char *const[]){"divide64", "fp_add", NULL};
    for (; *values; values++)
        add_value(&key, alloc_string(*values));
    return key;
}

static void complain(const struct trial_key *key, const char *what)
{
    printf("%s %s\n", key->name, what);
    failures++;
}

/* Tries one key's values until it moves a result or is reported. */
static void check_key(const struct trial_key *key)
{
    bool accepted = false;
    for (size_t i = 0;
         i < (accepted ? key->others.count * TRACE_COUNT : min(key->others.count, MAX_REFUSALS));
         i++) {
        const enum trace_length trace = i < key->others.count ? SHORT_TRACE : LONG_TRACE;
        const struct trial trial = try_keys(key, 1, i, trace);
        const bool moves = trial.output && !same_results(trial, unchanged[trace]);
        const bool is_reported = json_object_get(trial.unused, key->name);
        accepted |= trial.output != NULL;
        trial_free(trial);
        if (moves && is_reported)
            complain(key, "is reported, but changes a result");
        moved += moves;
        reported += is_reported;
        if (moves || is_reported)
            return;
    }
    if (accepted)
        complain(key, "changes nothing, and is not reported");
    else
        refused++;
}

/* Returns how many keys to try apart from the rest: the one that an error names, or else half. */
static size_t divide(struct trial_key *keys, size_t count, const json_t *messages)
{
    const char *message = json_string_value(json_array_get(messages, 0));
    for (size_t i = 0; message && i < count; i++) {
        const struct trial_key key = keys[i];
        if (strstr(message, key.name)) {
            keys[i] = keys[0];
            keys[0] = key;
            return 1;
        }
    }
    return count / 2;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void check_reported(struct trial_key *keys, size_t count, enum trace_length trace)
{
    /* Each trace gets different values. */
    const struct trial trial = try_keys(keys, count, trace, trace);
    const bool same = same_results(trial, unchanged[trace]);
    for (size_t i = 0; same && i < count; i++)
        if (!json_object_get(trial.unused, keys[i].name))
            complain(&keys[i], "is not used, and is not reported");
    if (count == 1 && trial.output && !same)
        complain(keys, "is reported, but changes a result");
    const size_t first = count == 1 || same ? 0 : divide(keys, count, trial.messages);
    trial_free(trial);
    if (first == 0)
        return;
    check_reported(keys, first, trace);
    check_reported(keys + first, count - first, trace);
}

static bool is_listed(const json_t *used, const char *name)
{
    for (size_t i = 0; i < json_array_size(used); i++)
        if (strcmp(json_string_value(json_array_get(used, i)), name) == 0)
            return true;
    return false;
}

static bool is_chosen(const char *patterns, const char *name)
{
    char *copy = alloc_string(patterns);
    bool chosen = false;
    for (char *rest = copy; rest && !chosen;)
        chosen = fnmatch(strsep(&rest, " "), name, 0) == 0;
    free(copy);
    return chosen;
}

int main(int argc, char **argv)
{
    if (argc < 5)
        fail("expected patterns, two traces and a command");
    traces = argv + 2;
    command = argv + 4;
    for (enum trace_length trace = 0; trace < TRACE_COUNT; trace++)
        if (!(unchanged[trace] = try_keys(NULL, 0, 0, trace)).output)
            fail("the command fails on the unchanged machine");
    json_t *machine = last_member(unchanged->output, "config"), *value = NULL;
    json_t *used = last_member(unchanged->output, "used_keys");
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    if (!config_set_json(config, machine, "the report", &error))
        fail("%s", error.message);

    struct trial_key *keys = alloc_zeroed(json_object_size(machine), sizeof *keys);
    size_t count = 0, idle = 0;
    const char *name = NULL;
    json_object_foreach (machine, name, value)
        if (is_chosen(argv[1], name))
            keys[count++] = plan_key(config, name);

    /* The keys that the stage says it does not use go to the front. */
    for (size_t i = 0; i < count; i++) {
        const struct trial_key key = keys[i];
        if (is_listed(used, key.name)) {
            check_key(&key);
            continue;
        }
        keys[i] = keys[idle];
        keys[idle++] = key;
    }
    for (enum trace_length trace = 0; trace < TRACE_COUNT && idle != 0; trace++)
        check_reported(keys, idle, trace);
    printf("%zu keys in %u runs: %u change a result, %zu are reported, %u cannot be changed\n",
           count, runs, moved, reported + idle, refused);

    for (size_t i = 0; i < count; i++) {
        free(keys[i].own);
        strings_free(&keys[i].others);
    }
    free(keys);
    trial_free(unchanged[SHORT_TRACE]);
    trial_free(unchanged[LONG_TRACE]);
    json_decref(machine);
    json_decref(used);
    config_free(config);
    return failures != 0 || count == 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
