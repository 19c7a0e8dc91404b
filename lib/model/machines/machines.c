/*
 * Finds presets and reads machine files. The inih library splits NAME = VALUE. This file cleans
 * each line before inih sees it, so that it can name the file and line in every error.
 */
#include "lib/model/machines/machines.h"

#include "lib/base/alloc.h"
#include "lib/base/options.h"
#include "lib/base/words.h"
#include "lib/model/core/grouper/grouper.h"
#include "lib/model/machines/presets.h"

#include <errno.h>
#include <fcntl.h>
#include <ini.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_LINES = 100000 };

static const char blanks[] = " \t\f\v";

struct parser {
    struct config *config;
    struct lines *lines;
    const char *name;
    char *origin; /* NAME:LINE */
    char *base;   /* the preset that the file starts from, or NULL */
    bool past_start, failed;
    bool awaiting_setting; /* inih has a line that must be NAME = VALUE */
    struct tp_error *error;
};

bool machine_is_preset(const char *name)
{
    for (const struct preset_file *file = preset_files; file->preset; file++)
        if (!strcasecmp(file->preset, name))
            return true;
    return false;
}

bool machine_preset_describes(const char *name, const char *subject)
{
    for (const struct preset_file *file = preset_files; file->preset; file++) {
        const char *base = strrchr(file->name, '/') + 1;
        if (!strcasecmp(file->preset, name) && !strncmp(base, subject, strlen(subject)) &&
            base[strlen(subject)] == '.')
            return true;
    }
    return false;
}

char *machine_preset_list(void)
{
    struct text_list names = {0};
    RESERVE(names.items, names.capacity, 1);
    for (const struct preset_file *file = preset_files; file->preset; file++)
        if (file == preset_files || strcmp(file->preset, file[-1].preset) != 0)
            text_list_add(&names, file->preset);
    char *list = word_list(names.items);
    free(names.items);
    return list;
}

bool machine_refuse_preset(const char *name, struct tp_error *error)
{
    struct nearest nearest = {.word = name};
    for (const struct preset_file *file = preset_files; file->preset; file++)
        nearest_offer(&nearest, file->preset);
    char *list = machine_preset_list();
    error_set(error, "unknown machine '%s'; the nearest preset is '%s' (choose from %s)", name,
              nearest.best, list);
    free(list);
    return false;
}

static bool load_preset(struct config *config, const char *name, struct tp_error *error)
{
    if (!machine_is_preset(name))
        return machine_refuse_preset(name, error);
    for (const struct preset_file *file = preset_files; file->preset; file++) {
        struct lines_memory memory = {file->bytes, file->size};
        if (!strcasecmp(file->preset, name) &&
            !machine_read(config, lines_from_memory, &memory, file->name, error))
            return false;
    }
    return true;
}

bool machine_load_preset_file(struct config *config, const char *name, struct tp_error *error)
{
    for (const struct preset_file *file = preset_files; file->preset; file++) {
        struct lines_memory memory = {file->bytes, file->size};
        if (!strcmp(file->name + strlen("preset "), name))
            return machine_read(config, lines_from_memory, &memory, file->name, error);
    }
    return error_set(error, "no preset has the file %s", name);
}

static char *trim(char *text)
{
    text += strspn(text, blanks);
    size_t length = strlen(text);
    while (length && strchr(blanks, text[length - 1]))
        length--;
    text[length] = '\0';
    return text;
}

static bool refuse_line(struct parser *parser, const char *reason)
{
    return error_set(parser->error, "%s: %s", parser->origin, reason);
}

/* Strips the comment and the indent. inih would take an indented line as a continuation. */
static bool clean_line(struct parser *parser, const struct line *line, char *out, size_t size)
{
    free(parser->origin);
    parser->origin = alloc_printf("%s:%" PRIu64, parser->name, line->number);
    if (line->number > MAX_LINES)
        return refuse_line(parser, "too many lines for a machine file");
    line->text[strcspn(line->text, "#;")] = '\0';
    char *text = trim(line->text);
    if (strlen(text) + 1 >= size)
        return refuse_line(parser, "the line is too long for any key and value");
    parser->awaiting_setting = *text && *text != '[';
    if (*text != '[') {
        snprintf(out, size, "%s", text);
        return true;
    }
    char *bracket = strchr(text, ']');
    if (!bracket || bracket[1])
        return refuse_line(parser, "expected [SECTION] on a line of its own");
    *bracket = '\0';
    const char *section = trim(text + 1);
    if (strlen(section) > CONFIG_LONGEST_KEY)
        return refuse_line(parser, "the section's name is too long");
    snprintf(out, size, "[%s]", section);
    return true;
}

/* Gives inih its next line, as fgets would. */
static char *next_line(char *out, int size, void *context)
{
    struct parser *parser = context;
    if (parser->awaiting_setting)
        parser->failed = !refuse_line(parser, "expected NAME = VALUE or [SECTION]");
    if (parser->failed)
        return NULL;
    struct line line;
    const enum lines_result result = lines_next(parser->lines, &line, parser->error);
    if (result == LINES_END && !parser->origin)
        parser->failed = !error_set(parser->error, "the machine file %s is empty", parser->name);
    if (result == LINES_END)
        return NULL;
    parser->failed = result == LINES_FAILED || !clean_line(parser, &line, out, (size_t)size);
    return parser->failed ? NULL : out;
}

static bool start_from(struct parser *parser, const char *preset)
{
    if (parser->past_start)
        return refuse_line(parser, "base must be the first setting, before any section");
    parser->base = alloc_string(preset);
    return load_preset(parser->config, preset, parser->error) ||
           refuse_line(parser, parser->error->message);
}

static bool apply(struct parser *parser, const char *section, const char *name, const char *value)
{
    char *joined = alloc_printf("%s.%s", section, name);
    const struct config *config = parser->config;
    /* A whole key stands alone even in a section, so that lines can be appended to any file. */
    const bool whole = !*section || (!config_knows(config, joined) && config_knows(config, name));
    const bool accepted =
        config_set(parser->config, whole ? name : joined, value, parser->origin, parser->error);
    free(joined);
    return accepted;
}

static char *unquote(const char *text)
{
    const size_t length = strlen(text);
    const bool quoted = length >= 2 && strchr("\"'", text[0]) && text[length - 1] == text[0];
    return quoted ? alloc_printf("%.*s", (int)length - 2, text + 1) : alloc_string(text);
}

static int take_setting(void *context, const char *section, const char *name, const char *text)
{
    struct parser *parser = context;
    char *value = unquote(text);
    parser->past_start |= *section != '\0';
    const bool is_base = !strcasecmp(name, "base");
    parser->failed = !(is_base ? start_from(parser, value) : apply(parser, section, name, value));
    free(value);
    parser->awaiting_setting = false;
    parser->past_start = true;
    return !parser->failed;
}

/* Sets `base` to the name of the file's base, to be freed, or to NULL. */
static bool parse(struct config *config, lines_source *source, void *context, const char *name,
                  char **base, struct tp_error *error)
{
    struct parser parser = {
        .config = config, .lines = lines_new(source, context, name), .name = name, .error = error};
    ini_parse_stream(next_line, &parser, take_setting, &parser);
    lines_free(parser.lines);
    free(parser.origin);
    *base = parser.base;
    return !parser.failed;
}

bool machine_read(struct config *config, lines_source *source, void *context, const char *name,
                  struct tp_error *error)
{
    char *base = NULL;
    const bool read = parse(config, source, context, name, &base, error);
    free(base);
    return read;
}

/*
 * Returns a new array of the keys whose values in `machine` are not the preset's. If it has
 * grouper's tables they are put under the preset too, since that command adds them to any machine.
 */
static json_t *differences(json_t *machine, const char *preset)
{
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    const bool has_tables = json_object_get(machine, "family.alu");
    if ((has_tables && !machine_load_preset_file(config, GROUPER_TABLES, &error)) ||
        !load_preset(config, preset, &error))
        fail("internal error: %s", error.message);
    json_t *original = config_json(config), *keys = json_array(), *value = NULL;
    const char *key = NULL;
    json_object_foreach (machine, key, value)
        if (!json_equal(value, json_object_get(original, key)))
            json_array_append_new(keys, json_string(key));
    json_decref(original);
    config_free(config);
    return keys;
}

static json_t *differences_from_nearest(json_t *machine)
{
    json_t *fewest = NULL;
    for (const struct preset_file *file = preset_files; file->preset; file++) {
        if (file != preset_files && strcmp(file->preset, file[-1].preset) == 0)
            continue;
        json_t *keys = differences(machine, file->preset);
        const bool nearer = !fewest || json_array_size(keys) < json_array_size(fewest);
        json_decref(nearer ? fewest : keys);
        fewest = nearer ? keys : fewest;
    }
    return fewest;
}

static void list_changes(const struct config *config, const char *base, json_t *changed)
{
    json_t *machine = config_json(config);
    json_t *keys = base ? differences(machine, base) : differences_from_nearest(machine);
    for (size_t i = 0; i < json_array_size(keys); i++)
        if (config_is_set(config, json_string_value(json_array_get(keys, i))))
            json_array_append(changed, json_array_get(keys, i));
    json_decref(keys);
    json_decref(machine);
}

bool machine_load_changes(struct config *config, const char *name, json_t *changed,
                          struct tp_error *error)
{
    if (machine_is_preset(name))
        return load_preset(config, name, error);
    struct lines_file file = {open(name, O_RDONLY | O_CLOEXEC), name};
    if (file.fd < 0)
        return error_set(error, "cannot read the machine file %s: %s", name, strerror(errno));
    char *base = NULL;
    const bool read = parse(config, lines_from_file, &file, name, &base, error);
    close(file.fd);
    if (read && changed)
        list_changes(config, base, changed);
    free(base);
    return read;
}

bool machine_load(struct config *config, const char *name, struct tp_error *error)
{
    return machine_load_changes(config, name, NULL, error);
}
