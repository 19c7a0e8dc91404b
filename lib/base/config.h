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

/* Whether a file or an option has set the key, so that it does not merely have its default. */
bool config_is_set(const struct config *config, const char *key);

/* Rewrites an unknown key in the configuration's own words, for a suggestion. Free the result. */
typedef char *config_translator(const struct config *config, const char *key);
void config_set_translator(struct config *config, config_translator *translate);

/*
 * Each of these reads SECTION.NAME, which must be declared, and records that the key was used. An
 * unset "*" gives zero or NULL.
 */
uint64_t config_number(const struct config *config, const char *section, const char *name);
bool config_switch(const struct config *config, const char *section, const char *name);
unsigned config_choice(const struct config *config, const char *section, const char *name);
const char *config_text(const struct config *config, const char *section, const char *name);

/*
 * Lists the words that follow `section` in the keys that are set, for sections that the user names.
 * Returns the `index`th distinct word in sorted order, or NULL past the last.
 */
const char *config_word_under(const struct config *config, const char *section, size_t index);

/* The reverse: finds the index of a word, in either case. */
bool config_find_word(const struct config *config, const char *section, const char *word,
                      size_t *index);

/* For a model that refuses a value: the message gains the key, its value and where it was set. */
bool config_refuse(const struct config *config, const char *section, const char *name,
                   struct tp_error *error, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/*
 * A key is used if a model has read it and none has disregarded it. `patterns` are shell patterns
 * with spaces between them, and one that starts with "!" makes an exception to those before it:
 * "dram.* !dram.banks". The reason completes the sentence "KEY has no effect: ...". If several
 * reasons apply to a key, the first is given.
 *
 * config_disregard is for keys that cannot affect the results, whether or not they are read.
 * config_explain only supplies the reason for those that turn out not to be read.
 */
void config_disregard(const struct config *config, const char *patterns, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void config_explain(const struct config *config, const char *patterns, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* `key` is in lower case. The reason is borrowed, and is NULL if no model gave one. */
bool config_was_used(const struct config *config, const char *key);
const char *config_why_unused(const struct config *config, const char *key);

/* Returns a new flat object of every key, set or not, with numbers and switches typed. */
json_t *config_json(const struct config *config);

/* Sets the keys that config_json wrote. Unknown keys may be another release's, and are skipped. */
bool config_set_json(struct config *config, const json_t *object, const char *origin,
                     struct tp_error *error);

/* Prints every key, with its help, as a machine file. */
void config_print(const struct config *config, FILE *out);
