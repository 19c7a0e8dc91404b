/* Derives a profile's metrics from the stream's header, and does arithmetic on vectors of costs. */
#include "lib/analysis/profile/metrics.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/*
 * The metric for each miss outcome. The name is missed_l2 rather than l2.misses because the latter,
 * in cache(1), also counts write-backs and prefetches.
 */
static const struct {
    enum tp_outcome outcome;
    const char *data, *fetch; /* without a name of their own, fetches count with the data */
} outcome_names[] = {
    {TP_MISSED_L1, "l1d.misses", "l1i.misses"},
    {TP_MISSED_L2, "missed_l2", NULL},
    {TP_MISSED_L3, "missed_l3", NULL},
    {TP_MISSED_L4, "missed_l4", NULL},
    {TP_FROM_MEMORY, "from_memory", NULL},
    {TP_MISSED_TLB, "dtlb.misses", "itlb.misses"},
    {TP_REMOTE, "remote", NULL},
    {TP_CACHE_TO_CACHE, "cache_to_cache", NULL},
    {TP_TRUE_SHARING, "true_sharing", NULL},
    {TP_FALSE_SHARING, "false_sharing", NULL},
};

uint32_t metrics_find(const struct metrics *metrics, const char *name)
{
    for (uint32_t i = 0; i < metrics->count; i++)
        if (metrics->items[i].present && strcmp(metrics->items[i].name, name) == 0)
            return i;
    return TP_NONE;
}

/*
 * Names are keys in JSON and TSV and must be unique, so a duplicate gets the metric's number as a
 * suffix.
 */
static uint8_t add(struct metrics *metrics, const char *name, struct profile_metric metric)
{
    metric.name = text_escape(name);
    while (metrics_find(metrics, metric.name) != TP_NONE) {
        char *taken = metric.name;
        metric.name = alloc_printf("%s.%u", taken, metrics->count);
        free(taken);
    }
    metrics->items[metrics->count] = metric;
    return (uint8_t)metrics->count++;
}

static void add_outcome(struct metrics *metrics, unsigned bit, bool present)
{
    char unnamed[sizeof "outcome.4294967295"];
    snprintf(unnamed, sizeof unnamed, "outcome.%u", bit);
    const char *data = unnamed, *fetch = NULL;
    for (size_t i = 0; i < COUNT_OF(outcome_names); i++) {
        if (outcome_names[i].outcome == 1U << bit) {
            data = outcome_names[i].data;
            fetch = outcome_names[i].fetch;
        }
    }
    const struct profile_metric metric = {.present = present,
                                          .is_optional = 1U << bit > TP_MISSED_TLB};
    const uint8_t of_data = add(metrics, data, metric);
    metrics->of_outcome[false][bit] = of_data;
    metrics->of_outcome[true][bit] = fetch ? add(metrics, fetch, metric) : of_data;
}

void metrics_init(struct metrics *metrics, const json_t *header)
{
    struct tp_metric charged[TP_MAX_METRICS];
    const uint32_t charged_count = tp_header_metrics(header, charged);
    *metrics = (struct metrics){0};
    add(metrics, "instructions", (struct profile_metric){.present = true});
    add(metrics, "loads", (struct profile_metric){.present = true});
    add(metrics, "stores", (struct profile_metric){.present = true});
    add(metrics, "annulled", (struct profile_metric){.present = true});
    add(metrics, "cycles", (struct profile_metric){.present = charged_count > 0});
    for (uint32_t i = 0; i < charged_count; i++)
        add(metrics, charged[i].name,
            (struct profile_metric){.present = true, .is_cause = charged[i].counts_cycles});
    const bool has_misses = tp_header_column_stage(header, TP_COLUMN_MISSES) != TP_NONE;
    for (unsigned bit = 0; bit < OUTCOME_BITS; bit++)
        add_outcome(metrics, bit, has_misses);
}

void metrics_free(struct metrics *metrics)
{
    for (uint32_t i = 0; i < metrics->count; i++)
        free(metrics->items[i].name);
}

bool metric_is_listed(const struct profile_metric *metric, uint64_t total)
{
    return metric->present && (total || !metric->is_optional);
}

bool metrics_choose(const struct metrics *metrics, const char *name, uint32_t *metric,
                    struct tp_error *error)
{
    *metric = metrics_find(metrics, name);
    if (*metric != TP_NONE)
        return true;
    char known[sizeof error->message] = "";
    for (uint32_t i = 0; i < metrics->count; i++) {
        const size_t used = strlen(known);
        if (metric_is_listed(&metrics->items[i], 0))
            snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "",
                     metrics->items[i].name);
    }
    return error_set(error, "this trace has no metric '%s'; it has %s", name, known);
}

void metric_list_add(struct metric_list *list, uint32_t metric)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (list->items[i] == metric)
            return;
    if (metric != TP_NONE)
        list->items[list->count++] = metric;
}

uint32_t largest_cause(const struct metrics *metrics, const uint64_t *costs)
{
    uint32_t largest = TP_NONE;
    for (uint32_t i = 0; i < metrics->count; i++)
        if (metrics->items[i].is_cause && costs[i] > (largest == TP_NONE ? 0 : costs[largest]))
            largest = i;
    return largest;
}

bool costs_are_zero(const struct metrics *metrics, const uint64_t *costs)
{
    for (uint32_t i = 0; i < metrics->count; i++)
        if (costs[i])
            return false;
    return true;
}

void costs_add(const struct metrics *metrics, uint64_t *sum, const uint64_t *costs)
{
    for (uint32_t i = 0; i < metrics->count; i++)
        sum[i] += costs[i];
}

void costs_add_entry(uint64_t *costs, const struct tp_block *block, uint32_t entry, uint64_t times)
{
    const struct tp_entry *it = &block->entries[entry];
    costs[METRIC_INSTRUCTIONS] += it->role == TP_ROLE_EXECUTED ? times : 0;
    costs[METRIC_ANNULLED] += it->role == TP_ROLE_ANNULLED ? times : 0;
    for (uint32_t i = 0; i < it->access_count; i++)
        costs_add_access(costs, &block->accesses[it->first_access + i], times);
}
