/* What config.c, which holds the values, shares with the other config_*.c files. */
#pragma once

#include "lib/base/config.h"

struct setting {
    char name[CONFIG_LONGEST_KEY + 1]; /* in full and in lower case */
    char text[CONFIG_LONGEST_VALUE + 1];
    uint64_t number; /* a count, a size, a switch or the index of a choice */
    const struct key *key;
    char *origin;
    char *words; /* `name` with a NUL for each dot */
};

struct config {
    const struct key_group *const *groups;
    struct setting **settings; /* by name */
    size_t count, capacity;
    config_translator *translate; /* or NULL */
    struct key_usage *usage;      /* changes even when the config is const */
};

struct key_usage *key_usage_new(void);
void key_usage_free(struct key_usage *usage);
void key_usage_record_read(struct key_usage *usage, const char *key);

/* The rest of `name` after the part that matches `pattern`, in which "*" is a word; or NULL. */
const char *config_skip_match(const char *name, const char *pattern);

/* Fails with a message that suggests the nearest key, if any is near. */
bool config_refuse_unknown(const struct config *config, const char *name, const char *origin,
                           struct tp_error *error);

/* The setting of SECTION.NAME, or else its default, whose `origin` is NULL. */
struct setting config_resolve(const struct config *config, const char *section, const char *name);
