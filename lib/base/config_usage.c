/* Records which keys the models read, and why the others cannot affect the results. */
#include "lib/base/config_private.h"

#include "lib/base/alloc.h"

#include <fnmatch.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct usage_rule {
    char *patterns, *reason;
    bool even_if_read;
};

struct key_usage {
    pthread_mutex_t lock; /* models may be built on several threads */
    json_t *read;         /* a set of keys */
    struct usage_rule *rules;
    size_t rule_count, rule_capacity;
};

struct key_usage *key_usage_new(void)
{
    struct key_usage *usage = alloc_zeroed(1, sizeof *usage);
    pthread_mutex_init(&usage->lock, NULL);
    usage->read = json_object();
    return usage;
}

void key_usage_free(struct key_usage *usage)
{
    for (size_t i = 0; i < usage->rule_count; i++) {
        free(usage->rules[i].patterns);
        free(usage->rules[i].reason);
    }
    free(usage->rules);
    json_decref(usage->read);
    pthread_mutex_destroy(&usage->lock);
    free(usage);
}

void key_usage_record_read(struct key_usage *usage, const char *key)
{
    pthread_mutex_lock(&usage->lock);
    json_object_set_new_nocheck(usage->read, key, json_true());
    pthread_mutex_unlock(&usage->lock);
}

__attribute__((format(printf, 4, 0))) static void add_rule(struct key_usage *usage,
                                                           const char *patterns, bool even_if_read,
                                                           const char *format, va_list arguments)
{
    struct tp_error reason;
    vsnprintf(reason.message, sizeof reason.message, format, arguments);
    pthread_mutex_lock(&usage->lock);
    /* Each core of a multiprocessor gives the same rules. */
    size_t i = 0;
    while (i < usage->rule_count && (usage->rules[i].even_if_read != even_if_read ||
                                     strcmp(usage->rules[i].patterns, patterns) != 0))
        i++;
    if (i == usage->rule_count) {
        RESERVE(usage->rules, usage->rule_capacity, i + 1);
        usage->rules[usage->rule_count++] =
            (struct usage_rule){alloc_string(patterns), alloc_string(reason.message), even_if_read};
    }
    pthread_mutex_unlock(&usage->lock);
}

void config_disregard(const struct config *config, const char *patterns, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_rule(config->usage, patterns, true, format, arguments);
    va_end(arguments);
}

void config_explain(const struct config *config, const char *patterns, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_rule(config->usage, patterns, false, format, arguments);
    va_end(arguments);
}

static bool matches(const char *patterns, const char *key)
{
    bool matched = false;
    while (*patterns) {
        const bool excepts = *patterns == '!';
        const size_t length = strcspn(patterns += excepts, " ");
        char pattern[CONFIG_LONGEST_KEY + 1] = "";
        memcpy(pattern, patterns, length < sizeof pattern ? length : 0);
        if (matched == excepts && fnmatch(pattern, key, 0) == 0)
            matched = !excepts;
        patterns += length + strspn(patterns + length, " ");
    }
    return matched;
}

const char *config_why_unused(const struct config *config, const char *key)
{
    const struct key_usage *usage = config->usage;
    const bool read = json_object_get(usage->read, key);
    for (size_t i = 0; i < usage->rule_count; i++)
        if ((usage->rules[i].even_if_read || !read) && matches(usage->rules[i].patterns, key))
            return usage->rules[i].reason;
    return NULL;
}

bool config_was_used(const struct config *config, const char *key)
{
    return json_object_get(config->usage->read, key) && !config_why_unused(config, key);
}
