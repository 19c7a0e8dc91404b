/*
 * Adds a profile's statistics: the totals, and the program characteristics in Table 1 of
 * Magnusson's paper on SimICS.
 */
#include "lib/analysis/profile/reports.h"

#include "lib/base/json.h"

/* The page size in the paper, which is used whatever the machine's is. */
enum { PAGE_BYTES = 4096 };

static void add_totals(struct stats *stats, const struct profile *profile)
{
    static const char *const help[METRIC_FIRST_CHARGED] = {
        [METRIC_ANNULLED] = "delay slots fetched but not executed",
    };
    const uint64_t *totals = profile->totals;
    for (uint32_t i = 0; i < profile->metrics.count; i++) {
        const struct profile_metric *metric = &profile->metrics.items[i];
        if (!metric_is_listed(metric, totals[i]) || metric->is_cause)
            continue;
        stats_count(stats, metric->name, totals[i], i < METRIC_FIRST_CHARGED ? help[i] : NULL);
        for (uint32_t k = 0; i == METRIC_CYCLES && k < profile->metrics.count; k++)
            if (profile->metrics.items[k].is_cause)
                stats_part(stats, profile->metrics.items[k].name, totals[k], totals[i], NULL);
    }
    if (profile->metrics.items[METRIC_CYCLES].present)
        stats_ratio(stats, "cpi", totals[METRIC_CYCLES], totals[METRIC_INSTRUCTIONS], 1,
                    "cycles per instruction");
}

static uint64_t count_unique(const struct profile *profile)
{
    const struct program *program = &profile->program;
    uint64_t unique = 0;
    const struct static_instruction *last = NULL;
    for (size_t i = 0; i < program->instruction_count; i++) {
        const struct static_instruction *it = &program->instructions[profile->by_function[i]];
        uint64_t costs[MAX_METRICS] = {0};
        profile_instruction_costs(profile, profile->by_function[i], costs);
        if (!costs[METRIC_INSTRUCTIONS] && !costs[METRIC_ANNULLED])
            continue;
        unique += !last || last->address != it->address || last->function != it->function;
        last = it;
    }
    return unique;
}

static void add_branches(struct stats *stats, const struct profile *profile)
{
    uint64_t of_kind[ARC_KIND_COUNT] = {0}, taken = 0;
    uint64_t by_reach[2][2] = {{0}}; /* indexed by [is absolute][leaves the page] */
    for (size_t i = 0; i < profile->arcs.count; i++) {
        const struct arc *arc = &profile->arcs.items[i];
        of_kind[arc->kind] += arc->count;
        if (arc->kind >= ARC_NOT_TAKEN)
            continue;
        const bool relative = arc->kind == TP_BRANCH_CONDITIONAL || arc->kind == TP_BRANCH_JUMP ||
                              arc->kind == TP_BRANCH_CALL;
        const uint64_t from = program_pc(&profile->program, arc->from);
        if (arc->kind != TP_BRANCH_OTHER)
            by_reach[!relative][from / PAGE_BYTES != arc->to / PAGE_BYTES] += arc->count;
        taken += arc->count;
    }
    stats_prefix(stats, "branches.");
    stats_count(stats, "not_taken", of_kind[ARC_NOT_TAKEN], NULL);
    stats_count(stats, "taken", taken, "by target (4 KiB pages), then by kind");
    stats_part(stats, "relative.on_page", by_reach[false][false], taken, NULL);
    stats_part(stats, "relative.off_page", by_reach[false][true], taken, NULL);
    stats_part(stats, "absolute.on_page", by_reach[true][false], taken, NULL);
    stats_part(stats, "absolute.off_page", by_reach[true][true], taken, NULL);
    stats_part(stats, "conditional_taken", of_kind[TP_BRANCH_CONDITIONAL], taken, NULL);
    for (uint32_t kind = TP_BRANCH_CONDITIONAL + 1; kind < TP_BRANCH_KIND_COUNT; kind++)
        stats_part(stats, arc_kind_name(kind), of_kind[kind], taken, NULL);
    stats_count(stats, "conditional", of_kind[TP_BRANCH_CONDITIONAL] + of_kind[ARC_NOT_TAKEN],
                "conditional branches, taken or not");
    stats_prefix(stats, "%s", "");
}

static void add_miss_rates(struct stats *stats, const struct profile *profile)
{
    const struct metrics *metrics = &profile->metrics;
    const uint64_t *totals = profile->totals, instructions = totals[METRIC_INSTRUCTIONS];
    const unsigned l1 = __builtin_ctz(TP_MISSED_L1), tlb = __builtin_ctz(TP_MISSED_TLB);
    if (!metrics->items[metrics->of_outcome[false][l1]].present)
        return;
    stats_ratio(stats, "l1d.misses_per_100_instructions", totals[metrics->of_outcome[false][l1]],
                instructions, 100, NULL);
    stats_ratio(stats, "l1i.misses_per_100_instructions", totals[metrics->of_outcome[true][l1]],
                instructions, 100, NULL);
    const uint64_t tlb_misses =
        totals[metrics->of_outcome[false][tlb]] + totals[metrics->of_outcome[true][tlb]];
    if (tlb_misses)
        stats_ratio(stats, "instructions_per_tlb_miss", instructions, tlb_misses, 1, NULL);
}

static void add_estimate(struct stats *stats, const struct profile_estimate *estimate)
{
    stats_heading(stats, "ESTIMATES for the whole trace, from a sample");
    stats_member(stats, "estimate",
                 json_pack("{s:o, s:o, s:o, s:o}", "instructions",
                           json_count(estimate->instructions), "measured",
                           json_count(estimate->measured), "run", json_count(estimate->run),
                           "stretches", json_count(estimate->stretches)));
}

void add_statistics(struct stats *stats, const struct profile *profile)
{
    const bool estimated = profile->estimate.stretches != 0;
    if (estimated)
        add_estimate(stats, &profile->estimate);
    add_totals(stats, profile);
    stats_heading(stats, "Characteristics");
    stats_count(stats, "unique_instructions", count_unique(profile),
                estimated ? "distinct addresses fetched in the sample's stretches"
                          : "distinct addresses fetched");
    add_miss_rates(stats, profile);
    if (profile->options.needs & NEED_ARCS)
        add_branches(stats, profile);
    for (size_t i = 0; i < profile->notes.count; i++)
        stats_note(stats, "%s", profile->notes.items[i]);
}
