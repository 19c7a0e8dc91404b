/* Loads machine files and the built-in presets. See tracepipe-machine(5). */
#pragma once

#include "lib/base/config.h"
#include "lib/base/lines.h"

/* The keys of every model, for config_new, so that any command accepts any machine. */
extern const struct key_group *const machine_key_groups[];

/* `name` is a preset or, failing that, a path. */
bool machine_load(struct config *config, const char *name, struct tp_error *error);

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
