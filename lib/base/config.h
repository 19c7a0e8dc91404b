/*
 * A machine's configuration: typed values under dotted keys, such as l1d.size. Each key is declared
 * once, in a key group beside the model that reads it. Parsing, range checks, --show-config and the
 * JSON all follow from that declaration. lib/model/machines/registry.c lists the groups.
 */
#pragma once

#include "lib/base/error.h"

#include <jansson.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* These limits, in bytes, let any setting fit on a line of a machine file. */
enum { CONFIG_LONGEST_KEY = 48, CONFIG_LONGEST_VALUE = 144 };

enum key_type {
    KEY_COUNT,  /* k, M and G are powers of 1000 */
    KEY_SIZE,   /* k, M and G are powers of 1024 */
    KEY_SWITCH, /* on or off */
    KEY_CHOICE,
    KEY_TEXT, /* the model parses it */
};

struct key {
    const char *name; /* "*" stands for any one word */
    enum key_type type;
    const char *default_value; /* the value when nothing sets one; NULL only for "*" */
    const char *help;
    uint64_t least, most;       /* the range of a count or size; a `most` of zero is no limit */
    const char *const *choices; /* KEY_CHOICE; ends with NULL */
};

/* Every key exists under every section: l1d.ways, l2.ways. A section may end in ".*". */
struct key_group {
    const char *const *sections; /* ends with NULL */
    const struct key *keys;      /* ends with a NULL name */
};

struct config;

/* `groups` ends with NULL and outlives the config. */
struct config *config_new(const struct key_group *const *groups);
void config_free(struct config *config);

/* Checks the key and its value. `origin` is for messages: "big.machine:12", "--set". */
bool config_set(struct config *config, const char *key, const char *value, const char *origin,
                struct tp_error *error);

bool config_knows(const struct config *config, const char *key);

/* Each of these reads SECTION.NAME, which must be declared. An unset "*" gives zero or NULL. */
uint64_t config_number(const struct config *config, const char *section, const char *name);
bool config_switch(const struct config *config, const char *section, const char *name);
unsigned config_choice(const struct config *config, const char *section, const char *name);
const char *config_text(const struct config *config, const char *section, const char *name);

/*
 * Lists the words that follow `section` in the keys that are set, for sections that the user names.
 * Returns the `index`th distinct word in sorted order, or NULL past the last.
 */
const char *config_word_under(const struct config *config, const char *section, size_t index);

/* For a model that refuses a value: the message gains the key, its value and where it was set. */
bool config_refuse(const struct config *config, const char *section, const char *name,
                   struct tp_error *error, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* Returns a new flat object of every key, set or not, with numbers and switches typed. */
json_t *config_json(const struct config *config);

/* Sets the keys that config_json wrote. Unknown keys may be another release's, and are skipped. */
bool config_set_json(struct config *config, const json_t *object, const char *origin,
                     struct tp_error *error);

/* Prints every key, with its help, as a machine file. */
void config_print(const struct config *config, FILE *out);
