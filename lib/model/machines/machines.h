/* Loads machine files and the built-in presets. See tracepipe-machine(5). */
#pragma once

#include "lib/base/config.h"
#include "lib/base/lines.h"

/* The keys of every model, for config_new, so that any command accepts any machine. */
extern const struct key_group *const machine_key_groups[];

/* A new config of those keys, whose suggestions for an unknown key know the usual synonyms. */
struct config *machine_config_new(void);

/* `name` is a preset or, failing that, a path. */
bool machine_load(struct config *config, const char *name, struct tp_error *error);

/*
 * As machine_load, and appends to the array `changed` the keys that a file sets differently from
 * its base. The base of a file that names none is taken to be the preset that it is most like.
 */
bool machine_load_changes(struct config *config, const char *name, json_t *changed,
                          struct tp_error *error);

/* `name` is one file of a preset: "ultrasparc3cu/pipeline.machine". */
bool machine_load_preset_file(struct config *config, const char *name, struct tp_error *error);

/* Reads one machine file. `name` is for messages. */
bool machine_read(struct config *config, lines_source *source, void *context, const char *name,
                  struct tp_error *error);

bool machine_is_preset(const char *name);

/* Whether that preset has the file SUBJECT.machine. */
bool machine_preset_describes(const char *name, const char *subject);

/* "a, b or c", to be freed. */
char *machine_preset_list(void);

/* For a name that is no preset: fails with a message that suggests the nearest. */
bool machine_refuse_preset(const char *name, struct tp_error *error);
