/* Writes a whole configuration as JSON or as a machine file, and reads the JSON back. */
#include "lib/base/config_private.h"

#include "lib/base/alloc.h"
#include "lib/base/words.h"

#include <stdlib.h>
#include <string.h>

enum { HELP_COLUMN = 28 };

/* Calls `visit` for every key, in the order of the declarations. */
struct config_visitor {
    const struct config *config;
    void (*visit)(struct config_visitor *visitor, const char *section,
                  const struct setting *setting);
    json_t *object;
    FILE *out;
    char section[WORD_BYTES]; /* the last one printed */
    const struct key *key;    /* likewise */
};

static void visit_section(struct config_visitor *visitor, const char *section,
                          const struct key *keys)
{
    const struct config *config = visitor->config;
    const size_t length = strlen(section);
    for (const struct key *key = keys; key->name; key++) {
        if (!strchr(key->name, '*')) {
            const struct setting setting = config_resolve(config, section, key->name);
            if (setting.origin || key->default_value)
                visitor->visit(visitor, section, &setting);
            continue;
        }
        for (size_t i = 0; i < config->count; i++) {
            const struct setting *setting = config->settings[i];
            if (setting->key == key && !strncasecmp(setting->name, section, length) &&
                setting->name[length] == '.')
                visitor->visit(visitor, section, setting);
        }
    }
}

static void visit_pattern(struct config_visitor *visitor, const char *pattern,
                          const struct key *keys)
{
    const char *star = strstr(pattern, ".*");
    if (!star) {
        visit_section(visitor, pattern, keys);
        return;
    }
    char *parent = alloc_printf("%.*s", (int)(star - pattern), pattern);
    const char *word = NULL;
    for (size_t i = 0; (word = config_word_under(visitor->config, parent, i)); i++) {
        char *section = alloc_printf("%s.%s", parent, word);
        /* The word may instead be a key of the parent. */
        if (config_word_under(visitor->config, section, 0))
            visit_section(visitor, section, keys);
        free(section);
    }
    free(parent);
}

static void visit_all(struct config_visitor *visitor)
{
    for (const struct key_group *const *group = visitor->config->groups; *group; group++)
        for (const char *const *section = (*group)->sections; *section; section++)
            visit_pattern(visitor, *section, (*group)->keys);
}

static void add_member(struct config_visitor *visitor, const char *section,
                       const struct setting *setting)
{
    (void)section;
    const enum key_type type = setting->key->type;
    json_t *value = NULL;
    if (type == KEY_COUNT || type == KEY_SIZE)
        value = json_integer((json_int_t)setting->number);
    else
        value = type == KEY_SWITCH ? json_boolean(setting->number) : json_string(setting->text);
    json_object_set_new(visitor->object, setting->name, value);
}

json_t *config_json(const struct config *config)
{
    struct config_visitor visitor = {
        .config = config, .visit = add_member, .object = json_object()};
    visit_all(&visitor);
    return visitor.object;
}

bool config_set_json(struct config *config, const json_t *object, const char *origin,
                     struct tp_error *error)
{
    const char *name = NULL;
    json_t *value = NULL;
    /* jansson's iteration takes no const object, but changes nothing. */
    json_object_foreach ((json_t *)object, name, value) {
        if (!config_knows(config, name))
            continue;
        char *text = json_is_string(value) ? alloc_string(json_string_value(value))
                                           : json_dumps(value, JSON_ENCODE_ANY);
        const bool accepted = config_set(config, name, text ? text : "", origin, error);
        free(text);
        if (!accepted)
            return false;
    }
    return true;
}

static void print_setting(struct config_visitor *visitor, const char *section,
                          const struct setting *setting)
{
    if (strcmp(visitor->section, section) != 0) {
        snprintf(visitor->section, sizeof visitor->section, "%s", section);
        fprintf(visitor->out, "\n[%s]\n", section);
        visitor->key = NULL;
    }
    const struct key *key = setting->key;
    const int width = fprintf(visitor->out, "%s =%s%s", setting->name + strlen(section) + 1,
                              *setting->text ? " " : "", setting->text);
    if (key != visitor->key && key->help) {
        fprintf(visitor->out, "%*s # %s", width < HELP_COLUMN ? HELP_COLUMN - width : 0, "",
                key->help);
        if (key->type == KEY_CHOICE) {
            char *choices = word_list(key->choices);
            fprintf(visitor->out, " (%s)", choices);
            free(choices);
        }
    }
    fputc('\n', visitor->out);
    visitor->key = key;
}

void config_print(const struct config *config, FILE *out)
{
    visit_all(&(struct config_visitor){.config = config, .visit = print_setting, .out = out});
}
