/*
 * Skips the warm-up, passes each batch to the collectors that the report needs, and sums the
 * results by function at the end.
 */
#include "lib/analysis/profile/profile.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/json.h"
#include "lib/base/sample.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The default columns, most important first. */
static const char *const headline_metrics[] = {"cycles", "instructions", "l1d.misses", "missed_l2"};

static void add_headlines(const struct metrics *metrics, struct metric_list *list)
{
    for (size_t i = 0; i < COUNT_OF(headline_metrics); i++)
        metric_list_add(list, metrics_find(metrics, headline_metrics[i]));
}

static bool choose_metrics(struct profile *profile, struct tp_error *error)
{
    const struct profile_options *options = &profile->options;
    for (size_t i = 0; i < options->shown.count; i++) {
        uint32_t metric = TP_NONE;
        if (!metrics_choose(&profile->metrics, options->shown.items[i], &metric, error))
            return false;
        metric_list_add(&profile->shown, metric);
    }
    if (options->sort)
        return metrics_choose(&profile->metrics, options->sort, &profile->sort, error);
    struct metric_list candidates = profile->shown;
    add_headlines(&profile->metrics, &candidates);
    profile->sort = candidates.items[0];
    return true;
}

/*
 * The length of the timer's warm-up, which has no cycles, counted from the start of the timer's own
 * input.
 */
static uint64_t timer_warmup(const json_t *header)
{
    const json_t *timer = header_stage(header, tp_header_column_stage(header, TP_COLUMN_COSTS));
    const json_int_t warmup = json_integer_value(json_object_get(timer, "warmup"));
    return warmup > 0 ? (uint64_t)warmup : 0;
}

static bool is_cut_after_timer(const json_t *header)
{
    for (size_t i = tp_header_column_stage(header, TP_COLUMN_COSTS); header_stage(header, i); i++) {
        const char *tool = json_text_or(header_stage(header, i), "tool", "");
        if (strcmp(tool, "trace-cut") == 0 || strcmp(tool, "trace-sample") == 0)
            return true;
    }
    return false;
}

struct profile *profile_new(const json_t *header, const struct tp_code *code,
                            const struct profile_options *options, struct tp_error *error)
{
    struct profile *profile = alloc_zeroed(1, sizeof *profile);
    profile->options = *options;
    profile->header = header;
    /* Instructions without cycles would make every CPI too low. */
    if (options->warmup < timer_warmup(header) && !is_cut_after_timer(header))
        profile->options.warmup = timer_warmup(header);
    profile->warmup_left = profile->options.warmup;
    profile->counting = profile->warmup_left == 0;
    profile->flat = flat_new();
    metrics_init(&profile->metrics, header);
    program_init(&profile->program, code, header);
    if (!choose_metrics(profile, error)) {
        profile_free(profile);
        return NULL;
    }
    struct metric_list in_tree = {0};
    if (options->needs & NEED_TREE) {
        metric_list_add(&in_tree, profile->sort);
        for (uint32_t i = 0; i < profile->shown.count; i++)
            metric_list_add(&in_tree, profile->shown.items[i]);
        add_headlines(&profile->metrics, &in_tree);
        metric_list_add(&in_tree, METRIC_LOADS);
        metric_list_add(&in_tree, METRIC_STORES);
    }
    graph_init(&profile->graph, &profile->metrics, &in_tree);
    if (options->needs & (NEED_CALLS | NEED_TREE))
        profile->calls = calls_new(&profile->program, &profile->graph);
    return profile;
}

void profile_free(struct profile *profile)
{
    source_free(profile->source);
    notes_free(&profile->notes);
    calls_free(profile->calls);
    graph_free(&profile->graph);
    arcs_free(&profile->arcs);
    data_free(&profile->data);
    flat_free(profile->flat);
    program_free(&profile->program);
    metrics_free(&profile->metrics);
    map_free(&profile->thread_index);
    free(profile->threads);
    free(profile->thread_costs);
    free(profile->function_costs);
    free(profile->by_function);
    free(profile->first_of_function);
    free(profile);
}

/* Counting starts at the entry of the first instruction after the warm-up. */
static struct batch_offset pass_warmup(struct profile *profile, const struct tp_batch *batch)
{
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct tp_block *block = profile->program.code->blocks[batch->blocks[position]];
        if (block->instructions <= profile->warmup_left) {
            profile->warmup_left -= block->instructions;
            continue;
        }
        uint32_t entry = 0;
        while (block->entries[entry].role != TP_ROLE_EXECUTED || profile->warmup_left-- > 0)
            entry++;
        profile->counting = true;
        return (struct batch_offset){position, entry};
    }
    return (struct batch_offset){batch->block_count, 0};
}

static void add_to_thread(struct profile *profile, const struct counted_batch *counted)
{
    const size_t width = profile->metrics.count;
    uint32_t index = map_get(&profile->thread_index, counted->batch->thread);
    if (index == MAP_ABSENT) {
        index = (uint32_t)profile->thread_count++;
        RESERVE(profile->threads, profile->thread_capacity, profile->thread_count);
        RESERVE(profile->thread_costs, profile->thread_cost_capacity,
                profile->thread_count * width);
        profile->threads[index] = counted->batch->thread;
        map_put(&profile->thread_index, counted->batch->thread, index);
    }
    struct cost_cursor cursor = cost_cursor_start(counted);
    cost_cursor_advance(&cursor, (struct batch_offset){counted->batch->block_count, 0},
                        profile->thread_costs + index * width);
}

void profile_add(struct profile *profile, const struct tp_batch *batch)
{
    program_learn(&profile->program, batch);
    struct counted_batch counted = {
        .program = &profile->program, .metrics = &profile->metrics, .batch = batch};
    if (!profile->counting)
        counted.start = pass_warmup(profile, batch);
    for (; counted.first_miss < batch->miss_count; counted.first_miss++) {
        const struct tp_miss *miss = &batch->misses[counted.first_miss];
        if (!offset_is_before((struct batch_offset){miss->position, miss->entry}, counted.start))
            break;
    }
    for (uint32_t i = 0; i < batch->event_count; i++)
        profile->skipped +=
            batch->events[i].kind == TP_EVENT_GAP ? batch->events[i].arguments[0] : 0;

    const unsigned needs = profile->options.needs;
    flat_add(profile->flat, &counted);
    if (needs & NEED_ARCS)
        arcs_add(&profile->arcs, &counted);
    if (profile->calls)
        calls_add(profile->calls, &counted);
    if (needs & NEED_THREADS)
        add_to_thread(profile, &counted);
    if (needs & NEED_DATA)
        data_add(&profile->data, &counted);
}

static void sum_functions(struct profile *profile)
{
    const struct program *program = &profile->program;
    uint32_t *first = alloc_zeroed(program->function_count + 2, sizeof *first);
    profile->function_costs =
        alloc_zeroed(program->function_count * profile->metrics.count, sizeof(uint64_t));
    for (uint32_t i = 0; i < program->instruction_count; i++) {
        const uint32_t function = program->instructions[i].function;
        profile_instruction_costs(profile, i, profile_function_costs(profile, function));
        first[function + 2]++;
    }
    for (uint32_t i = 0; i < program->function_count; i++) {
        costs_add(&profile->metrics, profile->totals, profile_function_costs(profile, i));
        first[i + 2] += first[i + 1];
    }
    /* A counting sort by function. It leaves in first[f] the index at which function f starts. */
    uint32_t *by_address = program_by_address(program);
    profile->by_function = alloc_zeroed(program->instruction_count, sizeof(uint32_t));
    for (size_t i = 0; i < program->instruction_count; i++)
        profile->by_function[first[program->instructions[by_address[i]].function + 1]++] =
            by_address[i];
    profile->first_of_function = first;
    free(by_address);
}

/*
 * Shows only the default columns that are not zero. A trace of data accesses alone, for example,
 * has no instructions to sort by.
 */
static void choose_default_columns(struct profile *profile)
{
    if (profile->options.shown.count)
        return;
    struct metric_list defaults = {0};
    add_headlines(&profile->metrics, &defaults);
    if (defaults.count == 1 || profile->totals[METRIC_INSTRUCTIONS] == 0) {
        metric_list_add(&defaults, METRIC_LOADS);
        metric_list_add(&defaults, METRIC_STORES);
    }
    if (!profile->metrics.items[METRIC_CYCLES].present) {
        metric_list_add(&defaults, metrics_find(&profile->metrics, "l1i.misses"));
        metric_list_add(&defaults, metrics_find(&profile->metrics, "dtlb.misses"));
    }
    for (uint32_t i = 0; i < defaults.count; i++)
        if (profile->totals[defaults.items[i]])
            metric_list_add(&profile->shown, defaults.items[i]);
    if (!profile->options.sort && profile->shown.count)
        profile->sort = profile->shown.items[0];
    metric_list_add(&profile->shown, profile->sort);
}

/*
 * Every program has a little code without symbols, such as PLT entries, so the note needs over 1%
 * of the instructions.
 */
static void note_missing_symbols(struct profile *profile)
{
    enum { SHARE_WORTH_A_NOTE = 100 };
    const struct program *program = &profile->program;
    for (uint32_t i = 0; i < program->object_count; i++) {
        const struct object *object = &program->objects[i];
        uint64_t cost = 0;
        for (size_t k = 0; k < object->guessed_count; k++)
            cost += profile_function_costs(profile, object->guessed[k])[METRIC_INSTRUCTIONS];
        if (cost > profile->totals[METRIC_INSTRUCTIONS] / SHARE_WORTH_A_NOTE)
            notes_add(&profile->notes,
                      "%s has code without symbols; its functions are named by the addresses "
                      "that were called",
                      i == NO_OBJECT ? "the trace" : object->name);
    }
}

static void note_order_of_stages(struct profile *profile)
{
    const json_t *header = profile->header;
    const uint32_t misses = tp_header_column_stage(header, TP_COLUMN_MISSES);
    if (misses != TP_NONE && misses > tp_header_column_stage(header, TP_COLUMN_COSTS))
        notes_add(&profile->notes,
                  "the misses were found after the timer ran, so the cycles do not reflect them");
    if (timer_warmup(header) && is_cut_after_timer(header))
        notes_add(&profile->notes, "any instructions left from the timer's warm-up have no cycles");
}

/* The threads overlapped if the same instructions have more cycles here than in the timer's report.
 */
static void note_overlapping_threads(struct profile *profile)
{
    const uint32_t timer = tp_header_column_stage(profile->header, TP_COLUMN_COSTS);
    const json_t *stats = json_object_get(header_stage(profile->trailer, timer), "stats");
    const uint64_t elapsed = (uint64_t)json_integer_value(json_object_get(stats, "cycles"));
    const uint64_t timed = (uint64_t)json_integer_value(json_object_get(stats, "instructions"));
    if (!profile->estimate.stretches && elapsed && profile->totals[METRIC_CYCLES] > elapsed &&
        profile->totals[METRIC_INSTRUCTIONS] <= timed)
        notes_add(&profile->notes,
                  "cycles and CPI are summed over threads that ran at the same time; the elapsed "
                  "time was %" PRIu64 " cycles",
                  elapsed);
}

static void note_sample(struct profile *profile)
{
    const struct profile_estimate *estimate = &profile->estimate;
    if (estimate->stretches == 0) {
        if (header_has_sample(profile->header))
            notes_add(&profile->notes, "with --warmup the sample's weights are ignored, so these "
                                       "figures do not stand for the whole trace");
        return;
    }
    notes_add(&profile->notes,
              "the profile is an estimate for the whole trace of %" PRIu64
              " instructions, weighted from the %" PRIu64 " that the sample measures",
              estimate->instructions, estimate->measured);
    if (profile->calls && estimate->run < estimate->instructions)
        notes_add(&profile->notes, "call stacks start afresh after each of the sample's gaps, so "
                                   "outer functions lack part of their inclusive costs");
    /* The estimate covers the gaps that sampling made. */
    profile->skipped -= min(profile->skipped, estimate->instructions - estimate->run);
}

static void add_notes(struct profile *profile)
{
    note_sample(profile);
    note_order_of_stages(profile);
    note_overlapping_threads(profile);
    if (profile->options.warmup)
        notes_add(&profile->notes, "the first %" PRIu64 " instructions are left out",
                  profile->options.warmup);
    if (profile->skipped)
        notes_add(&profile->notes, "%" PRIu64 " instructions ran that are not in the trace",
                  profile->skipped);
    note_missing_symbols(profile);
    if (profile->graph.tree_is_full)
        notes_add(&profile->notes,
                  "there are more than %d different stacks; the rest count with their callers",
                  TREE_MAX_NODES);
}

void profile_set_counting(struct profile *profile, bool counting)
{
    profile->counting = counting;
    profile->warmup_left = counting ? 0 : UINT64_MAX;
}

void profile_flush(struct profile *profile)
{
    if (profile->options.needs & NEED_ARCS)
        arcs_flush(&profile->arcs, &profile->program, profile->flat);
    flat_flush(profile->flat, &profile->program);
    if (profile->calls)
        calls_flush(profile->calls);
}

void profile_finish(struct profile *profile, const json_t *trailer)
{
    profile->trailer = trailer;
    profile_flush(profile);
    arcs_finish(&profile->arcs);
    sum_functions(profile);
    choose_default_columns(profile);
    add_notes(profile);
    if (profile->options.needs & NEED_LINES)
        profile->source = source_new(&profile->program, &profile->options.search, &profile->notes);
}

struct metric_list profile_all_metrics(const struct profile *profile)
{
    if (profile->options.shown.count)
        return profile->shown;
    struct metric_list list = {0};
    for (uint32_t i = 0; i < profile->metrics.count; i++)
        if (metric_is_listed(&profile->metrics.items[i], profile->totals[i]))
            metric_list_add(&list, i);
    return list;
}

struct metric_list profile_export_metrics(const struct profile *profile)
{
    struct metric_list list = {0};
    metric_list_add(&list, profile->sort);
    for (uint32_t i = 0; i < profile->shown.count; i++)
        metric_list_add(&list, profile->shown.items[i]);
    for (uint32_t i = 0; i < profile->metrics.count && !profile->options.shown.count; i++)
        if (profile->totals[i])
            metric_list_add(&list, i);
    return list;
}
