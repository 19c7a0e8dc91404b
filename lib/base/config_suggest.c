/*
 * Suggests a key in place of an unknown one. The name is first translated from its synonyms, and
 * then compared by edit distance with every key. A "*" accepts any word, but only some words mean
 * anything to the model, so it is filled in only with those that the machine already has.
 */
#include "lib/base/config_private.h"

#include "lib/base/alloc.h"
#include "lib/base/words.h"

#include <stdlib.h>
#include <string.h>

/* One edit is allowed for this many characters, so that a distant key is never suggested. */
enum { CHARACTERS_PER_EDIT = 5, LEAST_EDITS_ALLOWED = 2 };

void config_set_translator(struct config *config, config_translator *translate)
{
    config->translate = translate;
}

static void offer_section(struct nearest *nearest, const char *section, const struct key *keys)
{
    /* The user's own word fills a section's "*" if the rest of the section is spelt right. */
    const char *rest = config_skip_match(nearest->word, section);
    const bool is_own = rest && *rest == '.';
    if (strchr(section, '*') && !is_own)
        return;
    const char *start = strchr(section, '*') ? nearest->word : section;
    const int length = (int)(is_own ? (size_t)(rest - nearest->word) : strlen(section));
    for (const struct key *key = keys; key->name; key++) {
        char candidate[WORD_BYTES];
        snprintf(candidate, sizeof candidate, "%.*s.%s", length, start, key->name);
        if (!strchr(key->name, '*'))
            nearest_offer(nearest, candidate);
    }
}

static struct nearest nearest_key(const struct config *config, const char *name)
{
    struct nearest nearest = {.word = name};
    for (const struct key_group *const *group = config->groups; *group; group++)
        for (const char *const *section = (*group)->sections; *section; section++)
            offer_section(&nearest, *section, (*group)->keys);
    for (size_t i = 0; i < config->count; i++)
        nearest_offer(&nearest, config->settings[i]->name);
    return nearest;
}

bool config_refuse_unknown(const struct config *config, const char *name, const char *origin,
                           struct tp_error *error)
{
    char *translated = config->translate ? config->translate(config, name) : alloc_string(name);
    const struct nearest nearest = nearest_key(config, translated);
    const bool is_near = nearest.distance <= LEAST_EDITS_ALLOWED ||
                         nearest.distance <= strlen(translated) / CHARACTERS_PER_EDIT;
    free(translated);
    if (!is_near)
        return error_set(error, "%s: unknown key '%s'; --show-config lists all", origin, name);
    return error_set(error,
                     "%s: unknown key '%s'; the nearest is '%s', and --show-config lists all",
                     origin, name, nearest.best);
}
