/* Names the metrics, derives the chip's performance counters from them, and reports both. */
#include "lib/model/core/grouper/metrics.h"

#include "lib/base/alloc.h"

static const struct {
    const char *name, *help;
} described[METRIC_COUNT] = {
    [CYCLE_ISSUE] = {"issue", "at least one instruction dispatched"},
    [CYCLE_INTEGER_USE] = {"integer_use", "waiting for an integer register"},
    [CYCLE_FLOAT_USE] = {"float_use", "waiting for a floating-point register"},
    [CYCLE_PIPE_HELD] = {"pipe_held", "a divide or square root held the functional unit"},
    [CYCLE_BLOCKING] = {"blocking", "an instruction blocked all dispatch"},
    [CYCLE_STORE_BUFFER] = {"store_buffer", "waiting for the store buffer"},
    [CYCLE_FETCH] = {"fetch", "waiting for fetch, which is narrower than dispatch"},
    [CYCLE_TAKEN_BRANCH] = {"taken_branch", "fetching the target of a branch"},
    [CYCLE_SECOND_BRANCH] = {"second_branch", "refetching a second branch in a fetch group"},
    [CYCLE_MISPREDICT] = {"mispredict", "after a mispredicted branch or jump"},
    [CYCLE_RETURN_MISPREDICT] = {"return_mispredict", "after a mispredicted return"},
    [CYCLE_ICACHE_MISS] = {"icache_miss", "a fetch missed the instruction cache"},
    [CYCLE_DCACHE_MISS] = {"dcache_miss", "a load missed the L1 and hit the L2 cache"},
    [CYCLE_ECACHE_MISS] = {"ecache_miss", "a load missed the L2 (external) cache"},
    [CYCLE_TLB_MISS] = {"tlb_miss", "a fetch or access missed the TLB"},
    [CYCLE_PCACHE_MISS] = {"pcache_miss", "a steered load missed the prefetch cache"},
    [CYCLE_READ_AFTER_WRITE] = {"read_after_write", "a load waited for a queued store"},
    [CYCLE_WINDOW_TRAP] = {"window_trap", "spilling or filling a register window"},
    [CYCLE_PREFETCH] = {"prefetch", "a prefetch waited for the caches to accept it"},
    [METRIC_MISPREDICTIONS] = {"mispredictions", "branches that were mispredicted"},
    [METRIC_WINDOW_TRAPS] = {"window_traps", "spill and fill traps"},
};

/* What must be modelled for a performance counter to be reported. */
enum counter_requirement {
    NEEDS_NOTHING,
    NEEDS_FETCH,
    NEEDS_MISSES,
    NEEDS_DETAIL,
    NEEDS_PCACHE,
    NEED_COUNT
};

#define BIT(metric) (UINT64_C(1) << (metric))
_Static_assert(TALLY_END <= 64, "a set of metrics is one word");

/* The UltraSPARC III Cu's performance counters, each the sum of a set of metrics. */
static const struct counter {
    const char *name;
    uint64_t metrics;
    enum counter_requirement need;
    const char *help;
} counters[] = {
    {"Cycle_cnt", BIT(CYCLE_CAUSE_COUNT) - 1, NEEDS_NOTHING, "cycles"},
    {"Instr_cnt", BIT(TALLY_INSTRUCTIONS), NEEDS_NOTHING, "instructions"},
    {"Dispatch0_IC_miss", BIT(CYCLE_ICACHE_MISS), NEEDS_MISSES, "idle cycles: fetch missed"},
    {"Dispatch0_mispred", BIT(CYCLE_MISPREDICT), NEEDS_NOTHING, "idle cycles: misprediction"},
    {"Dispatch_rs_mispred", BIT(CYCLE_RETURN_MISPREDICT), NEEDS_NOTHING,
     "idle cycles: return stack was wrong"},
    {"Dispatch0_br_target", BIT(CYCLE_TAKEN_BRANCH), NEEDS_FETCH, "idle cycles: branch target"},
    {"Dispatch0_2nd_br", BIT(CYCLE_SECOND_BRANCH), NEEDS_FETCH, "idle cycles: second branch"},
    {"Rstall_storeQ", BIT(CYCLE_STORE_BUFFER), NEEDS_NOTHING, "stall cycles: store queue"},
    {"Rstall_IU_use", BIT(CYCLE_INTEGER_USE), NEEDS_NOTHING, "stall cycles: integer result"},
    {"Rstall_FP_use", BIT(CYCLE_FLOAT_USE), NEEDS_NOTHING, "stall cycles: floating-point result"},
    {"Re_DC_miss", BIT(CYCLE_DCACHE_MISS) | BIT(CYCLE_ECACHE_MISS), NEEDS_MISSES,
     "replay cycles: data cache miss"},
    {"Re_EC_miss", BIT(CYCLE_ECACHE_MISS), NEEDS_MISSES, "of those, external cache miss"},
    {"Re_PC_miss", BIT(CYCLE_PCACHE_MISS), NEEDS_PCACHE, "replay cycles: prefetch cache miss"},
    {"Re_RAW_miss", BIT(CYCLE_READ_AFTER_WRITE), NEEDS_DETAIL, "replay cycles: read after write"},
    {"IU_Stat_Br_count_taken", BIT(TALLY_TAKEN), NEEDS_NOTHING, "conditional branches taken"},
    {"IU_Stat_Br_miss_taken", BIT(TALLY_WRONG_TAKEN), NEEDS_NOTHING, "of those, mispredicted"},
    {"IU_Stat_Br_count_untaken", BIT(TALLY_UNTAKEN), NEEDS_NOTHING,
     "conditional branches not taken"},
    {"IU_Stat_Br_miss_untaken", BIT(TALLY_WRONG_UNTAKEN), NEEDS_NOTHING, "of those, mispredicted"},
    {"FA_pipe_completion", BIT(TALLY_FGA), NEEDS_NOTHING, "instructions through the add pipe"},
    {"FM_pipe_completion", BIT(TALLY_FGM), NEEDS_NOTHING, "instructions through the multiply pipe"},
    {"IC_ref", BIT(TALLY_FETCHES), NEEDS_FETCH, "fetch groups"},
    {"IC_miss", BIT(TALLY_FETCH_MISSES), NEEDS_MISSES, "fetches that missed"},
    {"EC_ic_miss", BIT(TALLY_FETCH_ECACHE_MISSES), NEEDS_MISSES, "of those, external cache misses"},
    {"DC_rd", BIT(TALLY_LOADS), NEEDS_NOTHING, "loads"},
    {"DC_rd_miss", BIT(TALLY_LOAD_MISSES), NEEDS_MISSES, "loads that missed"},
    {"EC_rd_miss", BIT(TALLY_LOAD_ECACHE_MISSES), NEEDS_MISSES, "of those, external cache misses"},
    {"DC_wr", BIT(TALLY_STORES), NEEDS_NOTHING, "stores"},
    {"DC_wr_miss", BIT(TALLY_STORE_MISSES), NEEDS_MISSES, "stores that missed"},
    {"WC_miss", BIT(TALLY_WCACHE_MISSES), NEEDS_DETAIL, "write cache misses"},
    {"ITLB_miss", BIT(TALLY_ITLB_MISSES), NEEDS_MISSES, "instruction TLB misses"},
    {"DTLB_miss", BIT(TALLY_DTLB_MISSES), NEEDS_MISSES, "data TLB misses"},
    {"PC_port0_rd", BIT(TALLY_PCACHE_PORT0), NEEDS_PCACHE,
     "floating-point loads in their own pipe"},
    {"PC_MS_misses", BIT(TALLY_PCACHE_PORT0_MISSES), NEEDS_PCACHE, "of those, misses"},
    {"PC_port1_rd", BIT(TALLY_PCACHE_PORT1), NEEDS_PCACHE, "floating-point loads steered"},
    {"SW_count_0", BIT(TALLY_MARKS), NEEDS_NOTHING, "executions of sethi %hi(0xfc000), %g0"},
    {"SW_count_1", BIT(TALLY_MARKS), NEEDS_NOTHING, "the same as SW_count_0"},
};

void grouper_describe_metrics(struct tp_metric metrics[METRIC_COUNT])
{
    for (enum grouper_metric metric = 0; metric < METRIC_COUNT; metric++)
        metrics[metric] = (struct tp_metric){described[metric].name, metric < CYCLE_CAUSE_COUNT};
}

static uint64_t sum(const uint64_t *totals, uint64_t metrics)
{
    uint64_t total = 0;
    for (; metrics; metrics &= metrics - 1)
        total += totals[__builtin_ctzll(metrics)];
    return total;
}

uint64_t grouper_total_cycles(const uint64_t *totals)
{
    return sum(totals, BIT(CYCLE_CAUSE_COUNT) - 1);
}

static void report_counters(const uint64_t *totals, const struct grouper_settings *settings,
                            bool has_misses, struct stats *stats)
{
    const bool modelled[NEED_COUNT] = {
        [NEEDS_NOTHING] = true,
        [NEEDS_FETCH] = settings->fetch_width > 0,
        [NEEDS_MISSES] = has_misses,
        [NEEDS_DETAIL] = settings->store_model == STORES_DETAILED,
        [NEEDS_PCACHE] = settings->has_pcache,
    };
    stats_heading(stats, "Performance counters");
    stats_prefix(stats, "counter.");
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        if (modelled[counters[i].need])
            stats_count(stats, counters[i].name, sum(totals, counters[i].metrics),
                        counters[i].help);
}

void grouper_report_metrics(const uint64_t *totals, const struct grouper_settings *settings,
                            bool has_misses, struct stats *stats)
{
    const uint64_t cycles = grouper_total_cycles(totals);
    const uint64_t instructions = totals[TALLY_INSTRUCTIONS];
    stats_count(stats, "instructions", instructions, "instructions timed");
    stats_count(stats, "cycles", cycles, "cycles, summed over the threads");
    stats_ratio(stats, "cpi", cycles, instructions, 1, "cycles per instruction");
    stats_ratio(stats, "ipc", instructions, cycles, 1, "instructions per cycle");
    stats_count(stats, "control_transfers", totals[TALLY_CONTROL_TRANSFERS],
                "branches, calls, jumps and returns of all kinds");
    stats_count(stats, "branches", totals[TALLY_BRANCHES],
                "conditional and indirect branches, and returns");
    for (enum grouper_metric metric = CYCLE_CAUSE_COUNT; metric < METRIC_COUNT; metric++)
        stats_count(stats, described[metric].name, totals[metric], described[metric].help);

    stats_heading(stats, "Where the cycles went");
    stats_prefix(stats, "cycles.");
    for (enum grouper_metric cause = 0; cause < CYCLE_CAUSE_COUNT; cause++)
        stats_part(stats, described[cause].name, totals[cause], cycles, described[cause].help);
    report_counters(totals, settings, has_misses, stats);
}
