/* Declares, reads and checks the keys of the instruction tables. */
#include "lib/model/core/grouper/table.h"

#include "lib/base/number.h"
#include "lib/base/words.h"
#include "lib/isa/sparc/decode.h"

#include <string.h>
#include <strings.h>

enum group_break { BREAK_NONE, BREAK_BEFORE, BREAK_AFTER, BREAK_BOTH };
static const char *const break_names[] = {"none", "before", "after", "both", NULL};

const struct key_group grouper_pipe_keys = {
    (const char *const[]){"pipes", NULL},
    (const struct key[]){
        {"*", KEY_COUNT, NULL, "how many pipelines there are of this kind", 0, TABLE_MAX_UNITS,
         NULL},
        {0},
    },
};

/*
 * These keys have no defaults. An earlier stage would pass defaults on as settings, which would
 * override the UltraSPARC's tables.
 */
const struct key_group grouper_category_keys = {
    (const char *const[]){"category.*", NULL},
    (const struct key[]){
        {"pipes", KEY_TEXT, NULL, "it takes one pipeline of each of these kinds", 0, 0, NULL},
        {"latency", KEY_COUNT, NULL, "cycles until its result can be used, if not 1", 0,
         TABLE_MAX_CYCLES, NULL},
        {"bypass", KEY_TEXT, NULL, "other latencies, as CONSUMING_CATEGORY:CYCLES", 0, 0, NULL},
        {"block", KEY_COUNT, NULL, "further cycles in which nothing dispatches", 0,
         TABLE_MAX_CYCLES, NULL},
        {"hold", KEY_COUNT, NULL, "further cycles for which it keeps its pipelines", 0,
         TABLE_MAX_CYCLES, NULL},
        {"break", KEY_CHOICE, NULL, "where it ends a group", .choices = break_names},
        {"wait_for_stores", KEY_SWITCH, NULL, "it waits until the store buffer is empty", 0, 0,
         NULL},
        {0},
    },
};

const struct key_group grouper_family_keys = {
    (const char *const[]){"family", NULL},
    (const struct key[]){
        {"*", KEY_TEXT, NULL, "the category of this family of opcodes", 0, 0, NULL},
        {0},
    },
};

const struct key_group grouper_opcode_keys = {
    (const char *const[]){"opcode", NULL},
    (const struct key[]){
        {"*", KEY_TEXT, NULL, "the category of this opcode, in place of its family's", 0, 0, NULL},
        {0},
    },
};

/* The key being read, so that an error can name its line. */
struct table_key {
    const struct config *config;
    const char *section, *name;
    struct tp_error *error;
};

static bool refuse_name(struct table_key key, const char *what, const struct nearest *nearest)
{
    return config_refuse(key.config, key.section, key.name, key.error,
                         "there is no %s '%s'; the nearest is '%s'", what, nearest->word,
                         nearest->best);
}

/* Finds the index of `word` among the names under `section`, or suggests the nearest. */
static bool find_word(struct table_key key, const char *section, const char *what, const char *word,
                      size_t *index)
{
    if (config_find_word(key.config, section, word, index))
        return true;
    struct nearest nearest = {.word = word};
    const char *candidate = NULL;
    for (size_t i = 0; (candidate = config_word_under(key.config, section, i)); i++)
        nearest_offer(&nearest, candidate);
    return refuse_name(key, what, &nearest);
}

static bool find_category(struct table_key key, const char *word, uint8_t *category)
{
    size_t index = 0;
    if (!find_word(key, "category", "category", word, &index))
        return false;
    *category = (uint8_t)(index + 1);
    return true;
}

static bool read_category_key(struct table_key key, uint8_t *category)
{
    return find_category(key, config_text(key.config, key.section, key.name), category);
}

/* How many units the first `kinds` kinds of pipe have. */
static uint32_t units_before(const struct config *config, size_t kinds)
{
    uint32_t units = 0;
    for (size_t i = 0; i < kinds; i++)
        units += (uint32_t)config_number(config, "pipes", config_word_under(config, "pipes", i));
    return units;
}

static bool count_units(const struct config *config, struct timing_table *table,
                        struct tp_error *error)
{
    const char *name = NULL, *largest = NULL;
    for (size_t i = 0; (name = config_word_under(config, "pipes", i)); i++) {
        const uint64_t units = config_number(config, "pipes", name);
        if (!largest || units > config_number(config, "pipes", largest))
            largest = name;
        table->unit_count += (uint32_t)units;
        if (table->unit_count > TABLE_MAX_UNITS || i >= TABLE_MAX_UNITS)
            return config_refuse(config, "pipes", largest, error,
                                 "a machine has at most %d pipelines in all", TABLE_MAX_UNITS);
    }
    return true;
}

static bool add_pipe(struct table_key key, char *word, struct category *category)
{
    size_t kind = 0;
    if (!find_word(key, "pipes", "pipe", word, &kind))
        return false;
    const uint64_t units = config_number(key.config, "pipes", word);
    if (units == 0)
        return config_refuse(key.config, "pipes", word, key.error,
                             "%s needs one, and so could never dispatch", key.section);
    const uint32_t mask =
        (uint32_t)(((UINT64_C(1) << units) - 1) << units_before(key.config, kind));
    for (unsigned i = 0; i < category->pipe_count; i++)
        if (category->pipes[i] == mask)
            return config_refuse(key.config, key.section, key.name, key.error,
                                 "'%s' is named twice", word);
    if (category->pipe_count == TABLE_MAX_PIPES)
        return config_refuse(key.config, key.section, key.name, key.error,
                             "a category takes at most %d pipes", TABLE_MAX_PIPES);
    category->pipes[category->pipe_count++] = mask;
    category->uses_fga |= strcasecmp(word, "fga") == 0;
    category->uses_fgm |= strcasecmp(word, "fgm") == 0;
    return true;
}

static bool add_bypass(struct table_key key, char *word, struct category *category)
{
    char *colon = strchr(word, ':');
    uint64_t cycles = 0;
    if (!colon || !number_parse(colon + 1, NUMBER_COUNT, 0, TABLE_MAX_CYCLES, &cycles, key.error))
        return config_refuse(key.config, key.section, key.name, key.error,
                             "expected CATEGORY:CYCLES, with at most %d cycles, not '%s'",
                             TABLE_MAX_CYCLES, word);
    *colon = '\0';
    uint8_t consumer = CATEGORY_NONE;
    if (!find_category(key, word, &consumer))
        return false;
    category->latency_into[consumer] = (uint16_t)cycles;
    if (cycles > category->longest_latency)
        category->longest_latency = (uint16_t)cycles;
    return true;
}

static bool read_list(struct table_key key, struct category *category,
                      bool (*add)(struct table_key, char *, struct category *))
{
    char text[CONFIG_LONGEST_VALUE + 1], *rest = NULL;
    const char *value = config_text(key.config, key.section, key.name);
    snprintf(text, sizeof text, "%s", value ? value : "");
    for (char *word = strtok_r(text, " ,", &rest); word; word = strtok_r(NULL, " ,", &rest))
        if (!add(key, word, category))
            return false;
    return true;
}

/*
 * Refuses a category with no pipes, since a misspelt name would otherwise define a new category
 * that nothing uses. The error points to one of its keys that was set.
 */
static bool refuse_pipeless(const struct config *config, const char *section,
                            struct tp_error *error)
{
    const struct key *key = grouper_category_keys.keys;
    while (key[1].name && !config_text(config, section, key->name))
        key++;
    return config_refuse(config, section, key->name, error,
                         "%s has no pipes; give it some, or check its spelling", section);
}

static bool read_category(const struct config *config, const char *name, struct category *category,
                          struct tp_error *error)
{
    char section[WORD_BYTES];
    snprintf(section, sizeof section, "category.%s", name);
    const enum group_break group_break = config_choice(config, section, "break");
    category->break_before = group_break == BREAK_BEFORE || group_break == BREAK_BOTH;
    category->break_after = group_break == BREAK_AFTER || group_break == BREAK_BOTH;
    category->waits_for_stores = config_switch(config, section, "wait_for_stores");
    category->block = (uint16_t)config_number(config, section, "block");
    category->hold = (uint16_t)config_number(config, section, "hold");
    category->latency = config_text(config, section, "latency")
                            ? (uint16_t)config_number(config, section, "latency")
                            : 1;
    category->longest_latency = category->latency;
    for (size_t i = 0; i < TABLE_MAX_CATEGORIES; i++)
        category->latency_into[i] = category->latency;
    return read_list((struct table_key){config, section, "pipes", error}, category, add_pipe) &&
           (category->pipe_count > 0 || refuse_pipeless(config, section, error)) &&
           read_list((struct table_key){config, section, "bypass", error}, category, add_bypass);
}

static bool read_categories(const struct config *config, struct timing_table *table,
                            struct tp_error *error)
{
    if (config_word_under(config, "category", TABLE_MAX_CATEGORIES - 1))
        return error_set(error, "a machine has at most %d categories", TABLE_MAX_CATEGORIES - 1);
    const char *name = NULL;
    for (size_t i = 0; (name = config_word_under(config, "category", i)); i++)
        if (!read_category(config, name, &table->categories[i + 1], error))
            return false;
    return true;
}

static bool read_families(const struct config *config, struct timing_table *table,
                          struct tp_error *error)
{
    struct table_key key = {config, "family", NULL, error};
    for (size_t i = 0; (key.name = config_word_under(config, "family", i)); i++) {
        enum sparc_group family = 0;
        if (!sparc_group_find(key.name, &family)) {
            struct nearest nearest = {.word = key.name};
            for (family = 0; family < SPARC_GROUP_COUNT; family++)
                nearest_offer(&nearest, sparc_group_name(family));
            return refuse_name(key, "family", &nearest);
        }
        if (!read_category_key(key, &table->family_category[family]))
            return false;
    }
    for (enum sparc_group family = 0; family < SPARC_GROUP_COUNT; family++)
        if (table->family_category[family] == CATEGORY_NONE)
            return error_set(error, "the machine lacks family.%s", sparc_group_name(family));
    return true;
}

static bool read_opcodes(const struct config *config, struct timing_table *table,
                         struct tp_error *error)
{
    struct table_key key = {config, "opcode", NULL, error};
    for (size_t i = 0; (key.name = config_word_under(config, "opcode", i)); i++) {
        enum sparc_op op = 0;
        if (!sparc_op_find(key.name, &op)) {
            struct nearest nearest = {.word = key.name};
            for (op = 0; op < SPARC_OP_COUNT; op++)
                nearest_offer(&nearest, sparc_op_name(op));
            return refuse_name(key, "opcode", &nearest);
        }
        if (!read_category_key(key, &table->opcode_category[op]))
            return false;
    }
    return true;
}

/* Returns the mask of the pipelines that the other categories can take. */
static uint32_t disregard_idle_categories(const struct config *config,
                                          const struct timing_table *table)
{
    const bool steers = config_switch(config, "pcache", "enabled");
    uint32_t units = 0;
    const char *name = NULL;
    for (int number = 1; (name = config_word_under(config, "category", (size_t)number - 1));
         number++) {
        const struct category *category = &table->categories[number];
        if (memchr(table->family_category, number, sizeof table->family_category) ||
            memchr(table->opcode_category, number, sizeof table->opcode_category) ||
            (steers && table->steered_category == number)) {
            for (unsigned i = 0; i < category->pipe_count; i++)
                units |= category->pipes[i];
            continue;
        }
        char keys[WORD_BYTES];
        snprintf(keys, sizeof keys, "category.%s.*", name);
        config_disregard(config, keys, "no instruction is in the category %s", name);
    }
    return units;
}

static void disregard_idle_keys(const struct config *config, const struct timing_table *table)
{
    const uint32_t units = disregard_idle_categories(config, table);
    const char *name = NULL;
    for (size_t i = 0; (name = config_word_under(config, "pipes", i)); i++) {
        char key[WORD_BYTES];
        snprintf(key, sizeof key, "pipes.%s", name);
        if (config_number(config, "pipes", name) == 0 || !(units >> units_before(config, i) & 1))
            config_disregard(config, key, "no instruction takes that pipeline");
    }
}

bool timing_table_read(const struct config *config, struct timing_table *table,
                       struct tp_error *error)
{
    if (!count_units(config, table, error) || !read_categories(config, table, error) ||
        !read_families(config, table, error) || !read_opcodes(config, table, error) ||
        !read_category_key((struct table_key){config, "pcache", "steered_category", error},
                           &table->steered_category))
        return false;
    disregard_idle_keys(config, table);
    return true;
}
