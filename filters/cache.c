/* cache(1): turns the options into keys, and runs the trace through a hierarchy or a curve. */
#include "lib/base/alloc.h"
#include "lib/model/memory/curve.h"
#include "lib/model/memory/driver.h"
#include "lib/stage/stage.h"

#include <stdlib.h>
#include <string.h>

static const char *geometries[CACHE_LEVELS][SIDE_COUNT];
static bool classify, wants_curve;

static const char geometry_form[] = "SIZE,WAYS,LINE";

static const struct command command = {
    .name = "cache",
    .operands = "[TRACE]",
    .purpose = "Run a trace through caches and TLBs, and mark the accesses that miss.",
    .features =
        COMMAND_OUTPUT | COMMAND_REPORT | COMMAND_MACHINE | COMMAND_WARMUP | COMMAND_INTERVAL,
    .default_machine = "ultrasparc3cu",
    .options =
        (const struct option_row[]){
            {"l1i", 0, geometry_form, "the instruction cache, such as 32k,4,64, or none",
             .text = &geometries[0][SIDE_INSTRUCTION]},
            {"l1d", 0, geometry_form, "the first-level data cache",
             .text = &geometries[0][SIDE_DATA]},
            {"l1", 0, geometry_form, "a unified first-level cache",
             .text = &geometries[0][SIDE_UNIFIED]},
            {"l2", 0, geometry_form, "the second-level cache",
             .text = &geometries[1][SIDE_UNIFIED]},
            {"l3", 0, geometry_form, "the third-level cache", .text = &geometries[2][SIDE_UNIFIED]},
            {"l4", 0, geometry_form, "the fourth-level cache",
             .text = &geometries[3][SIDE_UNIFIED]},
            {"classify", 0, NULL, "classify misses as compulsory, capacity or conflict",
             .flag = &classify},
            {"curve", 0, NULL, "print the miss rate of a fully associative LRU cache of every size",
             .flag = &wants_curve},
            {0},
        },
};

static void set_key(struct stage *stage, const char *section, const char *name, const char *value,
                    const char *option)
{
    char *key = alloc_printf("%s.%s", section, name);
    stage_set(stage, key, value, option);
    free(key);
}

static void set_geometry(struct stage *stage, unsigned level, enum side side, const char *text)
{
    const char *section = cache_name(level, side);
    char *option = alloc_printf("--%s", section), *copy = alloc_string(text), *rest = copy;
    const char *size = strsep(&rest, ","), *ways = strsep(&rest, ","), *line = strsep(&rest, ",");
    if (strcmp(text, "none") == 0 || strcmp(text, "0") == 0) {
        set_key(stage, section, "size", "0", option);
    } else if (line && !rest) {
        set_key(stage, section, "size", size, option);
        set_key(stage, section, "ways", strcmp(ways, "full") == 0 ? "0" : ways, option);
        set_key(stage, section, "line", line, option);
        set_key(stage, section, "sub_block", "0", option);
    } else {
        fail_usage("%s cannot be '%s': expected %s, such as 64k,4,32, or none", option, text,
                   geometry_form);
    }
    /* A unified cache replaces a split level, and the other way round. */
    for (enum side other = 0; other < SIDE_COUNT; other++) {
        if ((other == SIDE_UNIFIED) == (side == SIDE_UNIFIED))
            continue;
        if (geometries[level][other])
            fail_usage("%s and --%s cannot go together: a level is split or unified", option,
                       cache_name(level, other));
        set_key(stage, cache_name(level, other), "size", "0", option);
    }
    free(option);
    free(copy);
}

static void report_instructions(struct stage *stage, uint64_t counted)
{
    const uint64_t warmup = stage_options(stage)->warmup;
    if (warmup != 0 && counted == 0)
        stage_refuse_warmup(stage);
    stats_count(stage_stats(stage), "instructions", counted,
                warmup ? "executed after the warm-up" : "executed");
}

static void run_curve(struct stage *stage, const struct memory_spec *spec)
{
    const struct stage_options *options = stage_options(stage);
    if (options->interval)
        fail_usage("--interval and --curve cannot go together");
    if (classify)
        fail_usage("--classify and --curve cannot go together: a curve has no conflict misses");
    if (header_has_sample(stage_header(stage)))
        fail_usage("--curve needs every access, and so the whole trace and not a sample");
    struct tp_error error;
    struct curve *curve = curve_new(spec, stage_config(stage), options->warmup, &error);
    if (!curve)
        fail_usage("%s", error.message);
    const bool report = options->summary || options->json;
    stage_choose_outputs(stage, false, report);
    FILE *out = stage_open_text(stage, options->output);
    for (struct tp_batch batch; stage_read(stage, &batch);)
        if (!curve_batch(curve, stage_code(stage), &batch, &error))
            fail("%s", error.message);
    report_instructions(stage, curve_instructions(curve));
    curve_report(curve, stage_stats(stage));
    if (!report)
        curve_print(curve, out);
    curve_free(curve);
}

static void report_so_far(void *driver, struct stats *stats)
{
    stats_count(stats, "instructions", cache_driver_instructions(driver), "");
    cache_driver_report(driver, stats);
}

static void run_hierarchy(struct stage *stage, const struct memory_spec *spec)
{
    struct hierarchy *hierarchy = hierarchy_new(spec);
    const struct port *code = &hierarchy->cores->instructions, *data = &hierarchy->cores->data;
    if (!code->cache && !code->tlb && !data->cache && !data->tlb)
        fail_usage("the machine has no cache and no TLB; name one, such as --l1d 32k,8,64");
    if (spec->cores == 1)
        config_disregard(stage_config(stage), "cache.private_levels", "cache.cores is 1");
    struct cache_driver *driver =
        cache_driver_new(hierarchy, stage_options(stage)->warmup, stage_writes_stream(stage));
    cache_driver_set_intervals(driver, stage_intervals(stage, report_so_far, driver));
    tp_header_claim_column(stage_header(stage), TP_COLUMN_MISSES);
    stage_open_output(stage, stage_code(stage));
    struct tp_error error;
    for (struct tp_batch batch; stage_read(stage, &batch); stage_write(stage, &batch))
        if (!cache_driver_batch(driver, stage_code(stage), &batch, &error))
            fail("%s", error.message);
    cache_driver_finish(driver);
    report_instructions(stage, cache_driver_instructions(driver));
    cache_driver_report(driver, stage_stats(stage));
    cache_driver_free(driver);
    hierarchy_free(hierarchy);
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (geometries[level][side])
                set_geometry(stage, level, side, geometries[level][side]);
    if (classify)
        stage_set(stage, "cache.classify", "on", "--classify");
    stage_open_input(stage, TP_READ_ADDRESSES);

    struct memory_spec spec;
    struct tp_error error;
    if (!memory_spec_read(&spec, stage_config(stage), &error))
        fail_usage("%s", error.message);
    (wants_curve ? run_curve : run_hierarchy)(stage, &spec);
    stage_finish(stage);
    return EXIT_OK;
}
