/*
 * Declares and reads the keys of the pipeline, the store buffer, the write cache and the P-cache.
 */
#include "lib/model/core/grouper/settings.h"

#include "lib/base/arithmetic.h"

static const char *const store_models[] = {"ideal", "simple", "detailed", NULL};

const struct key_group grouper_pipeline_keys = {
    (const char *const[]){"pipeline", NULL},
    (const struct key[]){
        {"width", KEY_COUNT, "4", "instructions in a group", 1, 32, NULL},
        {"same_group_break", KEY_SWITCH, "on", "using a result of the same group ends the group", 0,
         0, NULL},
        {"regroup", KEY_SWITCH, "on", "a stalled instruction starts a new group", 0, 0, NULL},
        {"fetch_width", KEY_COUNT, "4", "instructions fetched a cycle, or 0 for ideal fetch", 0, 64,
         NULL},
        {"fetch_line", KEY_SIZE, "32", "a fetch does not cross a multiple of this many bytes", 4,
         4096, NULL},
        {"fetch_ahead", KEY_COUNT, "4", "cycles by which fetch can run ahead of dispatch", 0, 1000,
         NULL},
        {"refetch", KEY_COUNT, "2", "fetch cycles lost to a taken or a second branch", 0, 1000,
         NULL},
        {"recirculation", KEY_COUNT, "0", "further cycles to replay a load that missed a buffer", 0,
         1000, NULL},
        {"window_trap", KEY_COUNT, "24", "cycles to enter and leave a spill or fill handler", 0,
         10000, NULL},
        {0},
    },
};

const struct key_group grouper_store_keys = {
    (const char *const[]){"store_buffer", NULL},
    (const struct key[]){
        {"model", KEY_CHOICE, "simple", "detailed adds the write cache and read-after-write stalls",
         .choices = store_models},
        {"entries", KEY_COUNT, "8", "stores that can wait", 1, MAX_STORE_ENTRIES, NULL},
        {"drain", KEY_COUNT, "3", "cycles for each store to leave", 0, 1000, NULL},
        {0},
    },
};

const struct key_group grouper_wcache_keys = {
    (const char *const[]){"wcache", NULL},
    (const struct key[]){
        {"size", KEY_SIZE, "2k", "bytes in the write cache", 64, 1 << 16, NULL},
        {"ways", KEY_COUNT, "4", "its associativity", 1, 64, NULL},
        {"line", KEY_SIZE, "64", "bytes in each of its lines", 8, 4096, NULL},
        {"penalty", KEY_COUNT, "2", "further cycles to drain a store that misses it", 0, 1000,
         NULL},
        {0},
    },
};

const struct key_group grouper_pcache_keys = {
    (const char *const[]){"pcache", NULL},
    (const struct key[]){
        {"enabled", KEY_SWITCH, "off", "floating-point loads use the prefetch cache", 0, 0, NULL},
        {"size", KEY_SIZE, "2k", "bytes in the prefetch cache", 64, 1 << 16, NULL},
        {"ways", KEY_COUNT, "4", "its associativity", 1, 64, NULL},
        {"line", KEY_SIZE, "64", "bytes in each of its lines", 8, 4096, NULL},
        {"next_line", KEY_SWITCH, "on", "a load that fills a line fills the next one too", 0, 0,
         NULL},
        {"steered_category", KEY_TEXT, "steered_load", "the category of a steered load", 0, 0,
         NULL},
        {0},
    },
};

static uint32_t number(const struct config *config, const char *section, const char *name)
{
    return (uint32_t)config_number(config, section, name);
}

static bool read_line(const struct config *config, const char *section, const char *name,
                      uint32_t *line, struct tp_error *error)
{
    *line = number(config, section, name);
    return is_power_of_two(*line) ||
           config_refuse(config, section, name, error, "it must be a power of two");
}

static bool read_shape(const struct config *config, const char *section, struct buffer_shape *shape,
                       struct tp_error *error)
{
    if (!read_line(config, section, "line", &shape->line, error))
        return false;
    const uint32_t size = number(config, section, "size");
    shape->ways = number(config, section, "ways");
    shape->sets = size / (shape->ways * shape->line);
    return shape->sets * shape->ways * shape->line == size ||
           config_refuse(config, section, "size", error,
                         "it must be a multiple of %u ways times %u bytes", shape->ways,
                         shape->line);
}

static void disregard_idle_keys(const struct config *config,
                                const struct grouper_settings *settings)
{
    if (settings->branch.kind == &direction_perfect)
        config_disregard(config, "branch.penalty", "branch.predictor is perfect");
    if (settings->regroup)
        config_disregard(config, "pipeline.same_group_break", "pipeline.regroup is on");
    if (settings->fetch_width == 0)
        config_disregard(config, "pipeline.fetch_line pipeline.fetch_ahead pipeline.refetch",
                         "pipeline.fetch_width is 0");
    if (settings->store_model == STORES_IDEAL)
        config_disregard(config, "store_buffer.* !*.model category.*.wait_for_stores",
                         "store_buffer.model is ideal");
    if (settings->store_model != STORES_DETAILED)
        config_disregard(config, "wcache.*", "store_buffer.model is not detailed");
    if (!settings->has_pcache)
        config_disregard(config, "pcache.* !pcache.enabled", "pcache.enabled is off");
    if (!settings->has_pcache && settings->store_model != STORES_DETAILED)
        config_disregard(config, "pipeline.recirculation",
                         "pcache.enabled is off, and store_buffer.model is not detailed");
}

bool grouper_settings_read(const struct config *config, struct grouper_settings *settings,
                           struct tp_error *error)
{
    settings->width = number(config, "pipeline", "width");
    settings->same_group_break = config_switch(config, "pipeline", "same_group_break");
    settings->regroup = config_switch(config, "pipeline", "regroup");
    settings->recirculation = number(config, "pipeline", "recirculation");
    settings->window_trap = number(config, "pipeline", "window_trap");
    settings->fetch_width = number(config, "pipeline", "fetch_width");
    if (settings->fetch_width > 0) {
        settings->fetch_ahead = number(config, "pipeline", "fetch_ahead");
        settings->refetch = number(config, "pipeline", "refetch");
    }
    settings->store_model = config_choice(config, "store_buffer", "model");
    settings->store_entries = number(config, "store_buffer", "entries");
    settings->store_drain = number(config, "store_buffer", "drain");
    settings->wcache_penalty = number(config, "wcache", "penalty");
    settings->has_pcache = config_switch(config, "pcache", "enabled");
    settings->pcache_next_line = config_switch(config, "pcache", "next_line");
    settings->latencies = latencies_read(config);
    if (!read_line(config, "pipeline", "fetch_line", &settings->fetch_line, error) ||
        !read_shape(config, "wcache", &settings->wcache, error) ||
        !read_shape(config, "pcache", &settings->pcache, error) ||
        !predictor_read_settings(config, &settings->branch, error))
        return false;
    disregard_idle_keys(config, settings);
    return timing_table_read(config, &settings->table, error);
}
