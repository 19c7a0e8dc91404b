/* Checks the cache model against a plain reference, and its fast paths against its plain path. */
#include "lib/model/memory/curve.h"
#include "lib/model/memory/driver.h"
#include "test/unit/cache_reference.h"

static const struct case_features everything = {true, true, true, true};

static uint64_t total(const uint64_t by_kind[REFERENCE_KIND_COUNT])
{
    return by_kind[0] + by_kind[1] + by_kind[2] + by_kind[3];
}

static void run_plain_batch(struct plain_machine *plain, const struct tp_code *code,
                            const struct tp_batch *batch)
{
    size_t count;
    struct reference *list = list_references(&plain->pages_spec, code, batch, &count);
    plain->log.count = 0;
    for (const struct reference *at = list; at < list + count; at++) {
        const enum tp_access_kind kind = at->access ? at->access->kind : TP_ACCESS_LOAD;
        if (kind == TP_ACCESS_LOAD || kind == TP_ACCESS_MODIFY || kind == TP_ACCESS_OTHER_LOAD)
            plain_reference(plain, at, false);
        if (kind == TP_ACCESS_STORE || kind == TP_ACCESS_MODIFY)
            plain_reference(plain, at, true);
    }
    free(list);
}

static void check_plain_counts(const struct core_memory *core, const struct plain_machine *plain)
{
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        for (unsigned level = 0; level < CACHE_LEVELS; level++) {
            const struct plain_cache *expected = &plain->caches[level][side];
            if (!expected->lines)
                continue;
            const struct cache_counts *counts = &core->caches[level][side]->counts;
            CHECK_EQUAL(total(counts->accesses), expected->accesses);
            CHECK_EQUAL(total(counts->misses), expected->misses);
            CHECK_EQUAL(counts->bytes_read, expected->bytes_read);
            CHECK_EQUAL(counts->bytes_written, expected->bytes_written);
        }
        if (plain->tlbs[side].lines) {
            CHECK_EQUAL(core->tlbs[side]->counts.accesses, plain->tlbs[side].accesses);
            CHECK_EQUAL(core->tlbs[side]->counts.misses, plain->tlbs[side].misses);
        }
    }
}

static void compare_with_reference(struct random *random)
{
    struct memory_spec spec = random_machine((struct case_features){0}, random);
    spec.final_copy_back = false;
    struct trace trace = random_trace((struct case_features){0}, random);
    struct plain_machine *plain = plain_new(&spec);
    struct hierarchy *hierarchy = hierarchy_new(&spec);
    struct cache_driver *driver = cache_driver_new(hierarchy, 0, true);
    struct tp_error error;
    for (struct tp_batch *batch = trace.batches; batch < trace.batches + CASE_BATCHES; batch++) {
        CHECK(cache_driver_batch(driver, trace.code, batch, &error));
        run_plain_batch(plain, trace.code, batch);
        check_misses(batch, &plain->log);
    }
    cache_driver_finish(driver);
    check_plain_counts(hierarchy->cores, plain);
    cache_driver_free(driver);
    hierarchy_free(hierarchy);
    plain_free(plain);
    trace_free(&trace);
}

static void the_fast_path_agrees_with_a_plain_reference_cache(void)
{
    for_seeds(compare_with_reference, 150);
}

/*
 * Gives the hierarchy one reference at a time. `before_counting` is the number of warm-up
 * instructions that are left, or negative.
 */
static void run_without_shortcuts(struct hierarchy *hierarchy, const struct tp_code *code,
                                  const struct tp_batch *batch, int64_t *before_counting)
{
    struct core_memory *core = hierarchy_core(hierarchy, batch->thread);
    size_t count;
    struct reference *list = list_references(&hierarchy->spec.pages, code, batch, &count);
    hierarchy->log->count = 0;
    for (const struct reference *at = list; at < list + count; at++) {
        if (!at->access && at->entry->role == TP_ROLE_EXECUTED && (*before_counting)-- == 0)
            hierarchy_reset_counts(hierarchy);
        hierarchy->log->place = at->place;
        hierarchy->context.pc = at->entry->pc;
        if (at->access)
            hierarchy_access(core, at->access->kind, at->address, at->size);
        else
            hierarchy_fetch(core, at->address, at->size);
    }
    free(list);
}

static json_t *report_of(const struct hierarchy *hierarchy)
{
    struct stats *stats = stats_new();
    hierarchy_report(hierarchy, 1, stats);
    json_t *report = stats_json(stats);
    stats_free(stats);
    return report;
}

static bool holds(const struct cache *cache, uint64_t address)
{
    return tags_find(&cache->tags, address >> cache->line_bits) != NO_SLOT;
}

static void check_line(const struct hierarchy *hierarchy, const struct cache *cache, uint32_t slot)
{
    const uint64_t address = tags_key(&cache->tags, slot) << cache->line_bits;
    for (const struct cache *lower = cache->below; lower; lower = lower->below)
        if (lower->spec.inclusion == INCLUSION_INCLUSIVE)
            CHECK(holds(lower, address));
    /* Two caches above an exclusive one may both have held the line. */
    if (cache->below && cache->below->spec.inclusion == INCLUSION_EXCLUSIVE &&
        cache->below->above_count == 1 && cache->above_count == 0)
        CHECK(!holds(cache->below, address));
    /* A line that came dirty from a shared exclusive cache may have clean copies. */
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (hierarchy->spec.caches[level][side].inclusion == INCLUSION_EXCLUSIVE)
                return;
    const struct bus *bus = hierarchy->bus;
    if (!bus || hierarchy_copies(hierarchy, cache->level) == 1 || !cache->lines[slot].dirty)
        return;
    for (uint32_t core = 0; core < hierarchy->spec.cores; core++)
        for (uint32_t i = 0; core != cache->core && i < bus->caches_in_core; i++)
            CHECK(!holds(bus->caches[core][i], address));
}

/* The report's unused prefetches are a difference of counts. Here they are found in the lines. */
static void check_prefetches(const struct cache *cache)
{
    uint64_t unused = 0;
    for (uint32_t slot = 0; cache->unused_prefetches && slot < tags_slot_count(&cache->tags);
         slot++) {
        const struct line_masks *line = &cache->lines[slot];
        const bool present = tags_key(&cache->tags, slot) != NO_KEY;
        const uint32_t undemanded = present ? line->valid & ~line->demanded : 0;
        CHECK_EQUAL(cache->unused_prefetches[slot] & ~undemanded, 0);
        unused += (unsigned)__builtin_popcount(cache->unused_prefetches[slot]);
    }
    const struct cache_counts *counts = &cache->counts;
    CHECK_EQUAL(counts->useful_prefetches + counts->useless_prefetches + unused,
                counts->prefetch_misses);
}

static void check_invariants(const struct hierarchy *hierarchy)
{
    for (uint32_t core = 0; core < hierarchy->spec.cores; core++)
        for (unsigned i = 0; i < CACHE_LEVELS * SIDE_COUNT; i++) {
            const struct cache *cache =
                hierarchy->cores[core].caches[i / SIDE_COUNT][i % SIDE_COUNT];
            for (uint32_t slot = 0; cache && slot < tags_slot_count(&cache->tags); slot++)
                if (tags_key(&cache->tags, slot) != NO_KEY)
                    check_line(hierarchy, cache, slot);
            if (cache)
                check_prefetches(cache);
        }
}

static void compare_with_and_without_shortcuts(struct memory_spec spec, struct random *random)
{
    struct trace trace = random_trace(everything, random);
    const uint64_t warmups[] = {0, trace.batches[0].instructions, 1 + random_below(random, 9000)};
    const uint64_t warmup = warmups[random_below(random, COUNT_OF(warmups))];
    int64_t before_counting = warmup ? (int64_t)warmup : -1;
    struct hierarchy *fast = hierarchy_new(&spec), *slow = hierarchy_new(&spec);
    struct cache_driver *driver = cache_driver_new(fast, warmup, true);
    struct miss_log log = {0};
    struct tp_error error;
    slow->log = &log;
    for (struct tp_batch *batch = trace.batches; batch < trace.batches + CASE_BATCHES; batch++) {
        CHECK(cache_driver_batch(driver, trace.code, batch, &error));
        run_without_shortcuts(slow, trace.code, batch, &before_counting);
        check_misses(batch, &log);
        check_invariants(slow);
    }
    cache_driver_finish(driver);
    hierarchy_copy_back(slow);
    json_t *fast_report = report_of(fast), *slow_report = report_of(slow);
    CHECK(json_equal(fast_report, slow_report));
    json_decref(fast_report);
    json_decref(slow_report);
    free(log.records);
    cache_driver_free(driver);
    hierarchy_free(fast);
    hierarchy_free(slow);
    trace_free(&trace);
}

static void compare_on_any_machine(struct random *random)
{
    compare_with_and_without_shortcuts(random_machine(everything, random), random);
}

static void compare_on_an_l2_hit_machine(struct random *random)
{
    compare_with_and_without_shortcuts(random_l2_hit_machine(random), random);
}

static void shortcuts_change_nothing_and_the_invariants_hold(void)
{
    for_seeds(compare_on_any_machine, 400);
    for_seeds(compare_on_an_l2_hit_machine, 200);
}

static uint64_t curve_misses(const struct curve *curve, uint32_t lines)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    curve_print(curve, out);
    fclose(out);
    uint64_t misses = 0;
    for (char *row = strchr(text, '\n'); row[1] != '\0'; row = strchr(row, '\n')) {
        strtoull(row, &row, 10);
        if (strtoull(row, &row, 10) <= lines)
            misses = strtoull(row, &row, 10);
    }
    free(text);
    return misses;
}

static void compare_curve_with_cache(struct random *random)
{
    const uint32_t lines = 1 + random_below(random, one_in(random, 2) ? 24 : 600);
    struct config *config = config_new(machine_key_groups);
    set_number(config, "l1", "size", 16 * lines);
    set_number(config, "l1", "ways", 0);
    set_number(config, "l1", "line", 16);
    set_number(config, "cache", "software_prefetch", 0);
    set_word(config, "curve", "references", "all");
    if (one_in(random, 2))
        set_word(config, "cache", "line_crossing", one_in(random, 2) ? "once" : "ignore");
    struct memory_spec spec;
    struct tp_error error;
    CHECK(memory_spec_read(&spec, config, &error));
    const uint64_t warmup = one_in(random, 2) ? random_below(random, 9000) : 0;
    struct trace trace = random_trace((struct case_features){0}, random);
    struct curve *curve = curve_new(&spec, config, warmup, &error);
    struct hierarchy *hierarchy = hierarchy_new(&spec);
    struct cache_driver *driver = cache_driver_new(hierarchy, warmup, false);
    for (struct tp_batch *batch = trace.batches; batch < trace.batches + CASE_BATCHES; batch++)
        CHECK(cache_driver_batch(driver, trace.code, batch, &error) &&
              curve_batch(curve, trace.code, batch, &error));
    cache_driver_finish(driver);
    CHECK_EQUAL(curve_misses(curve, lines), total(hierarchy->cores->data.cache->counts.misses));
    cache_driver_free(driver);
    hierarchy_free(hierarchy);
    curve_free(curve);
    trace_free(&trace);
    config_free(config);
}

static void the_curve_agrees_with_a_cache_of_any_size(void)
{
    for_seeds(compare_curve_with_cache, 60);
}

static void pages_get_distinct_frames_of_their_own_color(void)
{
    for (enum page_mapping mapping = MAPPING_IDENTITY; mapping <= MAPPING_RANDOM; mapping++) {
        struct pages *pages = pages_new(&(struct pages_spec){4096, 4, mapping}, 1);
        struct map frames = {0};
        for (uint32_t i = 0; i < 30000; i++) {
            const uint64_t address = (i / 3 * 7 * 4096 + 5) ^ pages_space_mask(i % 3);
            const uint64_t physical = pages_translate(pages, address);
            CHECK_EQUAL(physical % 16384, address % 16384);
            CHECK_EQUAL(pages_translate(pages, address + 1), physical + 1);
            map_put(&frames, physical / 4096, 0);
        }
        CHECK_EQUAL(frames.count, 30000);
        map_free(&frames);
        pages_free(pages);
    }
}

/* The `rsim` caches, which are private, with the given change. */
static struct hierarchy *rsim_with(const char *name, uint32_t value)
{
    struct config *config = config_new(machine_key_groups);
    struct memory_spec spec;
    struct tp_error error;
    CHECK(machine_load(config, "rsim", &error));
    set_word(config, "cache", "classify", "on");
    set_number(config, "cache", name, value);
    CHECK(memory_spec_read(&spec, config, &error));
    config_free(config);
    return hierarchy_new(&spec);
}

static const unsigned missed_all = TP_MISSED_L1 | TP_MISSED_L2 | TP_FROM_MEMORY;

static void a_store_takes_the_line_from_other_cores(void)
{
    struct hierarchy *hierarchy = rsim_with("cores", 2);
    struct core_memory *first = hierarchy_core(hierarchy, 2),
                       *second = hierarchy_core(hierarchy, 1);
    CHECK_EQUAL(hierarchy_access(first, TP_ACCESS_LOAD, 0x100, 8), missed_all);
    CHECK_EQUAL(hierarchy_access(second, TP_ACCESS_LOAD, 0x108, 8), missed_all);
    CHECK_EQUAL(hierarchy_access(second, TP_ACCESS_STORE, 0x108, 8), 0);
    CHECK_EQUAL(second->data.cache->below->counts.bytes_written, 0);
    CHECK_EQUAL(hierarchy_access(first, TP_ACCESS_LOAD, 0x100, 8), missed_all);
    CHECK_EQUAL(second->data.cache->below->counts.bytes_written, 64);
    CHECK_EQUAL(hierarchy_access(second, TP_ACCESS_LOAD, 0x108, 8), 0);
    CHECK_EQUAL(first->data.cache->counts.coherence_invalidations, 1);
    CHECK_EQUAL(first->data.cache->counts.causes[CAUSE_COHERENCE], 1);
    CHECK_EQUAL(second->data.cache->counts.coherence_invalidations, 0);
    hierarchy_free(hierarchy);
}

static void a_prefetch_instruction_fills_the_level_asked_for(void)
{
    const unsigned outcomes[] = {missed_all, 0, TP_MISSED_L1};
    for (uint32_t level = 0; level < COUNT_OF(outcomes); level++) {
        struct hierarchy *hierarchy = rsim_with("software_prefetch", level);
        struct core_memory *core = hierarchy_core(hierarchy, 0);
        CHECK_EQUAL(hierarchy_access(core, TP_ACCESS_PREFETCH, 0x100, 1), 0);
        CHECK_EQUAL(hierarchy_access(core, TP_ACCESS_LOAD, 0x138, 8), outcomes[level]);
        CHECK_EQUAL(total(core->data.cache->counts.accesses), 1);
        CHECK_EQUAL(core->data.cache->counts.useful_prefetches, level == 1);
        hierarchy_free(hierarchy);
    }
}

int main(void)
{
    RUN(the_fast_path_agrees_with_a_plain_reference_cache);
    RUN(shortcuts_change_nothing_and_the_invariants_hold);
    RUN(the_curve_agrees_with_a_cache_of_any_size);
    RUN(pages_get_distinct_frames_of_their_own_color);
    RUN(a_store_takes_the_line_from_other_cores);
    RUN(a_prefetch_instruction_fills_the_level_asked_for);
    return check_finish();
}
