/* Matches keys to their declarations, parses their values, and keeps the settings sorted. */
#include "lib/base/config_private.h"

#include "lib/base/alloc.h"
#include "lib/base/number.h"
#include "lib/base/words.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_SETTINGS = 8192 };

struct config *config_new(const struct key_group *const *groups)
{
    struct config *config = alloc_zeroed(1, sizeof *config);
    config->groups = groups;
    config->usage = key_usage_new();
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->count; i++) {
        free(config->settings[i]->origin);
        free(config->settings[i]->words);
        free(config->settings[i]);
    }
    free(config->settings);
    key_usage_free(config->usage);
    free(config);
}

/* Keys are ASCII, and every command looks up hundreds as it starts. */
static char lower(char letter)
{
    return (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '_' || text[length] == '-')
        length++;
    return length;
}

const char *config_skip_match(const char *name, const char *pattern)
{
    for (; *pattern; pattern++) {
        const size_t length = *pattern == '*' ? word_length(name) : lower(*name) == *pattern;
        if (!length)
            return NULL;
        name += length;
    }
    return name;
}

/* The declaration that matches `name`, or NULL. An exact name wins over a "*". */
static const struct key *declaration_of(const struct config *config, const char *name)
{
    const struct key *wildcard = NULL;
    for (const struct key_group *const *group = config->groups; *group; group++) {
        for (const char *const *section = (*group)->sections; *section; section++) {
            const char *rest = **section == lower(*name) ? config_skip_match(name, *section) : NULL;
            if (!rest || *rest != '.')
                continue;
            for (const struct key *key = (*group)->keys; key->name; key++) {
                const char *end = config_skip_match(rest + 1, key->name);
                if (end && !*end && !strchr(key->name, '*'))
                    return key;
                if (end && !*end)
                    wildcard = key;
            }
        }
    }
    return wildcard;
}

bool config_knows(const struct config *config, const char *key)
{
    return declaration_of(config, key) != NULL;
}

/* Whether the text survives a machine file: no comment marks, quotes or outer spaces. */
static bool is_plain(const char *text)
{
    const size_t length = strlen(text);
    for (const char *at = text; *at; at++)
        if (*at < ' ' || *at > '~' || strchr("#;\"'", *at))
            return false;
    return !length || (text[0] != ' ' && text[length - 1] != ' ');
}

static bool parse_switch(struct setting *setting, struct tp_error *error)
{
    static const char *const spellings[] = {"off",  "on", "no", "yes", "false",
                                            "true", "0",  "1",  NULL};
    unsigned index = 0;
    if (!word_choose(setting->text, spellings, &index, error))
        return error_set(error, "expected on or off");
    setting->number = index % 2;
    snprintf(setting->text, sizeof setting->text, "%s", spellings[setting->number]);
    return true;
}

/* Fills in `number`, and `text` in the one spelling that --show-config uses. */
static bool parse_value(struct setting *setting, const char *value, struct tp_error *error)
{
    const struct key *key = setting->key;
    if (snprintf(setting->text, sizeof setting->text, "%s", value) > CONFIG_LONGEST_VALUE)
        return error_set(error, "expected at most %d characters", CONFIG_LONGEST_VALUE);
    for (char *tab = setting->text; (tab = strchr(tab, '\t'));)
        *tab = ' ';

    if (key->type == KEY_SWITCH)
        return parse_switch(setting, error);
    if (key->type == KEY_TEXT)
        return is_plain(setting->text) ||
               error_set(error, "expected printable ASCII without '#', ';' or quotes");
    if (key->type == KEY_CHOICE) {
        unsigned index = 0;
        if (!word_choose(value, key->choices, &index, error))
            return false;
        setting->number = index;
        snprintf(setting->text, sizeof setting->text, "%s", key->choices[index]);
        return true;
    }
    const enum number_unit unit = key->type == KEY_SIZE ? NUMBER_SIZE : NUMBER_COUNT;
    /* JSON, and so the stream's header, holds no larger integer. */
    const uint64_t most = key->most && key->most < INT64_MAX ? key->most : INT64_MAX;
    if (!number_parse(value, unit, key->least, most, &setting->number, error))
        return false;
    number_format(setting->text, setting->number, unit);
    return true;
}

/* Compares word by word, so that all of "a.*" comes before "a-2.*". */
static int compare_names(const char *a, const char *b)
{
    for (;; a++, b++) {
        const int first = *a == '.' ? 1 : lower(*a);
        const int second = *b == '.' ? 1 : lower(*b);
        if (first != second || !first)
            return first - second;
    }
}

/* The index of the first setting that is not before `name`. */
static size_t lower_bound(const struct config *config, const char *name)
{
    size_t low = 0, high = config->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (compare_names(config->settings[middle]->name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct setting *find_setting(const struct config *config, const char *name)
{
    const size_t at = lower_bound(config, name);
    const bool found = at < config->count && !strcasecmp(config->settings[at]->name, name);
    return found ? config->settings[at] : NULL;
}

bool config_is_set(const struct config *config, const char *key)
{
    return find_setting(config, key) != NULL;
}

static struct setting *add_setting(struct config *config, const char *name)
{
    struct setting *setting = alloc_zeroed(1, sizeof *setting);
    setting->words = alloc_string(name);
    for (size_t i = 0; name[i]; i++) {
        setting->name[i] = lower(name[i]);
        setting->words[i] = (char)(name[i] == '.' ? '\0' : setting->name[i]);
    }
    const size_t at = lower_bound(config, name);
    RESERVE(config->settings, config->capacity, config->count + 1);
    for (size_t i = config->count++; i > at; i--)
        config->settings[i] = config->settings[i - 1];
    return config->settings[at] = setting;
}

bool config_set(struct config *config, const char *key, const char *value, const char *origin,
                struct tp_error *error)
{
    if (strlen(key) > CONFIG_LONGEST_KEY)
        return error_set(error, "%s: the key '%.*s...' is longer than %d characters", origin,
                         CONFIG_LONGEST_KEY, key, CONFIG_LONGEST_KEY);
    struct setting parsed = {.key = declaration_of(config, key)};
    if (!parsed.key)
        return config_refuse_unknown(config, key, origin, error);
    if (!parse_value(&parsed, value, error))
        return error_set(error, "%s: %s cannot be '%s': %s", origin, key, parsed.text,
                         error->message);

    struct setting *setting = find_setting(config, key);
    if (!setting && config->count == MAX_SETTINGS)
        return error_set(error, "%s: a machine has at most %d keys", origin, MAX_SETTINGS);
    if (!setting)
        setting = add_setting(config, key);
    memcpy(setting->text, parsed.text, sizeof parsed.text);
    setting->number = parsed.number;
    setting->key = parsed.key;
    free(setting->origin);
    setting->origin = alloc_string(origin);
    return true;
}

struct setting config_resolve(const struct config *config, const char *section, const char *name)
{
    struct setting fallback = {0};
    snprintf(fallback.name, sizeof fallback.name, "%s.%s", section, name);
    const struct setting *setting = find_setting(config, fallback.name);
    if (setting)
        return *setting;
    fallback.key = declaration_of(config, fallback.name);
    if (!fallback.key)
        fail("internal error: the key %s is not declared", fallback.name);
    struct tp_error error;
    if (fallback.key->default_value && !parse_value(&fallback, fallback.key->default_value, &error))
        fail("internal error: the default of %s: %s", fallback.name, error.message);
    return fallback;
}

uint64_t config_number(const struct config *config, const char *section, const char *name)
{
    const struct setting setting = config_resolve(config, section, name);
    key_usage_record_read(config->usage, setting.name);
    return setting.number;
}

bool config_switch(const struct config *config, const char *section, const char *name)
{
    return config_number(config, section, name) != 0;
}

unsigned config_choice(const struct config *config, const char *section, const char *name)
{
    return (unsigned)config_number(config, section, name);
}

const char *config_text(const struct config *config, const char *section, const char *name)
{
    const struct setting resolved = config_resolve(config, section, name);
    const struct setting *setting = find_setting(config, resolved.name);
    key_usage_record_read(config->usage, resolved.name);
    return setting ? setting->text : resolved.key->default_value;
}

/* Walks the words under `section` until it reaches `wanted`, if given, or else number `*index`. */
static const char *walk_words(const struct config *config, const char *section, const char *wanted,
                              size_t *index)
{
    char prefix[WORD_BYTES];
    const size_t length = (size_t)snprintf(prefix, sizeof prefix, "%s.", section);
    const char *previous = "";
    size_t count = 0;
    for (size_t at = lower_bound(config, prefix); at < config->count; at++) {
        const struct setting *setting = config->settings[at];
        if (strncasecmp(setting->name, prefix, length) != 0)
            break;
        const char *word = setting->words + length;
        if (strcmp(word, previous) == 0)
            continue;
        if (wanted ? strcasecmp(word, wanted) == 0 : count == *index) {
            *index = count;
            return word;
        }
        previous = word;
        count++;
    }
    return NULL;
}

const char *config_word_under(const struct config *config, const char *section, size_t index)
{
    return walk_words(config, section, NULL, &index);
}

bool config_find_word(const struct config *config, const char *section, const char *word,
                      size_t *index)
{
    return walk_words(config, section, word, index) != NULL;
}

bool config_refuse(const struct config *config, const char *section, const char *name,
                   struct tp_error *error, const char *format, ...)
{
    char reason[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    const struct setting setting = config_resolve(config, section, name);
    return error_set(error, "%s = %s (%s): %s", setting.name, setting.text,
                     setting.origin ? setting.origin : "the default", reason);
}
