/* What config.c, which holds the values, shares with config_export.c. */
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
};

/* The setting of SECTION.NAME, or else its default, whose `origin` is NULL. */
struct setting config_resolve(const struct config *config, const char *section, const char *name);
