/*
 * Chooses a stage's machine. It starts from -m, or else from the nearest earlier stage's machine,
 * or else from the command's default. Options such as --l1d then change keys, and --set comes last.
 */
#include "formats/provenance.h"
#include "lib/stage/stage_private.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/model/machines/machines.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *copy_trimmed(const char *start, const char *end)
{
    while (start < end && (*start == ' ' || *start == '\t'))
        start++;
    while (start < end && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    return alloc_printf("%.*s", (int)(end - start), start);
}

static void set_from_option(struct config *config, const char *key, const char *value,
                            const char *option)
{
    struct tp_error error;
    if (!config_set(config, key, value, option, &error))
        fail_usage("%s", error.message);
}

static void load(struct stage *stage, const char *name)
{
    struct tp_error error;
    if (!machine_is_preset(name) && !strpbrk(name, "./") && access(name, F_OK) != 0) {
        machine_refuse_preset(name, &error);
        fail_usage("%s", error.message);
    }
    if (!machine_load_changes(stage->config, name, stage->changed_keys, &error))
        fail("%s", error.message);
}

static const char *default_machine(const struct stage *stage)
{
    return stage->command->default_machine ? stage->command->default_machine : "plain";
}

static void apply_assignments(struct stage *stage)
{
    for (size_t i = 0; i < stage->assignments.count; i++) {
        const char *assignment = stage->assignments.items[i], *equals = strchr(assignment, '=');
        if (!equals)
            fail_usage("--set cannot be '%s': expected KEY=VALUE", assignment);
        char *key = copy_trimmed(assignment, equals);
        char *value = copy_trimmed(equals + 1, strchr(equals, '\0'));
        /* The key that is suggested depends on the machine's parts. */
        if (!stage->machine && !config_knows(stage->config, key))
            load(stage, default_machine(stage));
        set_from_option(stage->config, key, value, "--set");
        for (char *letter = key; *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
        json_array_append_new(stage->changed_keys, json_string(key));
        free(key);
        free(value);
    }
}

/* An option such as --l1d sets several keys, of which only those that it changes are the user's. */
static void apply_overrides(struct stage *stage)
{
    if (stage->override_count == 0)
        return;
    json_t *before = config_json(stage->config);
    for (size_t i = 0; i < stage->override_count; i++) {
        const struct override *override = &stage->overrides[i];
        set_from_option(stage->config, override->key, override->value, override->origin);
    }
    json_t *after = config_json(stage->config);
    for (size_t i = 0; i < stage->override_count; i++) {
        const char *key = stage->overrides[i].key;
        if (!json_equal(json_object_get(before, key), json_object_get(after, key)))
            json_array_append_new(stage->changed_keys, json_string(key));
    }
    json_decref(before);
    json_decref(after);
}

void start_machine(struct stage *stage)
{
    stage->config = machine_config_new();
    stage->changed_keys = json_array();
    struct tp_error error;
    const char *defaults = stage->command->default_keys;
    if (defaults && !machine_load_preset_file(stage->config, defaults, &error))
        fail("%s", error.message);
    if (stage->machine)
        load(stage, stage->machine);
    apply_assignments(stage);
}

void stage_set(struct stage *stage, const char *key, const char *value, const char *option)
{
    /* A scratch config checks the value now, and leaves the machine's own to compare with. */
    struct config *scratch = machine_config_new();
    set_from_option(scratch, key, value, option);
    config_free(scratch);
    RESERVE(stage->overrides, stage->override_capacity, stage->override_count + 1);
    stage->overrides[stage->override_count++] =
        (struct override){alloc_string(key), alloc_string(value), alloc_string(option)};
}

/* Returns the machine's name, or NULL if no earlier stage has one. */
static const char *inherit(struct stage *stage, const json_t *upstream)
{
    const json_t *stages = json_object_get(upstream, "stages");
    for (size_t i = json_array_size(stages); i--;) {
        const json_t *earlier = json_array_get(stages, i);
        const char *name = json_text_or(earlier, "machine", NULL);
        if (!name)
            continue;
        /* The preset supplies any keys that are newer than the stream. */
        if (machine_is_preset(name))
            load(stage, name);
        char *origin = alloc_printf("inherited from %s", json_text_or(earlier, "tool", "a stage"));
        struct tp_error error;
        if (!config_set_json(stage->config, json_object_get(earlier, "config"), origin, &error))
            fail("%s; choose a machine with -m", error.message);
        free(origin);
        return name;
    }
    return NULL;
}

const char *resolve_machine(struct stage *stage, const json_t *upstream)
{
    const char *name = stage->machine ? stage->machine : inherit(stage, upstream);
    if (!name) {
        name = default_machine(stage);
        load(stage, name);
    }
    apply_overrides(stage);
    apply_assignments(stage);
    return name;
}

void stage_note_missing_subject(struct stage *stage, const char *subject, const char *instead)
{
    const char *name = json_text_or(header_last_stage(stage->header), "machine", "");
    if (machine_is_preset(name) && !machine_preset_describes(name, subject))
        stats_note(stage->stats, "the preset %s has no such %s, so this one starts from %s", name,
                   subject, instead);
}

const struct config *stage_config(const struct stage *stage)
{
    return stage->config;
}
