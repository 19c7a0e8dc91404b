/* Tracks batches until they retire, and reports the CPI stack. */
#include "lib/model/core/accounting.h"

#include "lib/base/alloc.h"
#include "lib/model/core/latency.h"

#include <stdlib.h>

const struct tp_metric core_metrics[CORE_METRIC_COUNT] = {
    [STALL_BUSY] = {"busy", true},          [STALL_EXECUTE] = {"execute", true},
    [STALL_FRONTEND] = {"frontend", true},  [STALL_BRANCH] = {"branch", true},
    [STALL_TRAP] = {"trap", true},          [STALL_FETCH] = {"fetch", true},
    [STALL_L1] = {"load_l1", true},         [STALL_L2] = {"load_l2", true},
    [STALL_L3] = {"load_l3", true},         [STALL_L4] = {"load_l4", true},
    [STALL_MEMORY] = {"load_memory", true}, [STALL_TLB] = {"load_tlb", true},
    [STALL_PREFETCH] = {"prefetch", true},  [STALL_STORE] = {"store", true},
    [STALL_SYNC] = {"sync", true},          [TALLY_MISPREDICTIONS] = {"mispredictions", false},
};

static const char *const stall_help[STALL_COUNT] = {
    [STALL_BUSY] = "retiring at the peak rate",
    [STALL_EXECUTE] = "latencies and functional units",
    [STALL_FRONTEND] = "fetch bandwidth, taken branches and full queues",
    [STALL_BRANCH] = "refilling after mispredictions",
    [STALL_TRAP] = "register window traps",
    [STALL_FETCH] = "instruction cache and TLB misses",
    [STALL_L1] = "loads that hit or were forwarded",
    [STALL_L2] = "loads served by the second level",
    [STALL_L3] = "loads served by the third level",
    [STALL_L4] = "loads served by the fourth level",
    [STALL_MEMORY] = "loads served by memory",
    [STALL_TLB] = "loads that missed only the TLB",
    [STALL_PREFETCH] = "waiting for software prefetches to be accepted",
    [STALL_STORE] = "waiting for stores to be written",
    [STALL_SYNC] = "barriers, atomics and other threads",
};

enum core_metric stall_of_load(unsigned waited_for)
{
    return waited_for == TP_MISSED_TLB ? STALL_TLB
                                       : (enum core_metric)(STALL_L1 + level_of(waited_for));
}

void accounting_init(struct accounting *accounting, struct memory_system *memory, uint64_t warmup,
                     bool annotate)
{
    *accounting = (struct accounting){
        .boundary = warmup,
        .until_boundary = warmup ? warmup + 1 : 0,
        .warm = warmup == 0,
        .memory = warmup ? memory : NULL,
        .costs = annotate ? costs_new(core_metrics, CORE_METRIC_COUNT) : NULL,
        .records_misses = annotate && !memory->uses_recorded,
    };
}

void accounting_free(struct accounting *accounting)
{
    while (accounting->oldest) {
        struct held_batch *held = accounting->oldest;
        accounting->oldest = held->next;
        held_batch_free(held);
    }
    costs_free(accounting->costs);
}

/* A batch without blocks has nothing to retire, so it is skipped. */
static void start_retiring(struct accounting *accounting, struct held_batch *held)
{
    while (held && held->batch.block_count == 0)
        held = held->next;
    accounting->retiring = held;
    accounting->position = 0;
    if (held && accounting->costs)
        costs_start_batch(accounting->costs, held->batch.block_count);
}

void accounting_add(struct accounting *accounting, struct held_batch *held)
{
    held->next = NULL;
    *(accounting->oldest ? &accounting->newest->next : &accounting->oldest) = held;
    accounting->newest = held;
    if (!accounting->retiring)
        start_retiring(accounting, held);
}

void accounting_end_batch(struct accounting *accounting)
{
    if (accounting->costs) {
        struct tp_costs costs;
        accounting->start_cycle +=
            costs_finish_batch(accounting->costs, accounting->start_cycle, &costs);
        held_batch_set_costs(accounting->retiring, &costs);
    }
    start_retiring(accounting, accounting->retiring->next);
}

struct held_batch *accounting_take(struct accounting *accounting)
{
    struct held_batch *held = accounting->oldest;
    if (!held || held == accounting->retiring || held->holds != 0)
        return NULL;
    accounting->oldest = held->next;
    if (accounting->records_misses)
        held_batch_settle_misses(held);
    return held;
}

void accounting_restart(struct accounting *accounting)
{
    accounting->warm_cycle += core_totals_cycles(&accounting->totals);
    accounting->totals = (struct core_totals){0};
    accounting->warm = true;
    if (accounting->memory)
        accounting->memory->reset_counts(accounting->memory, accounting->warm_cycle);
}

void accounting_watch(struct accounting *accounting, struct intervals *intervals)
{
    accounting->intervals = intervals;
    if (!accounting->warm)
        return;
    accounting->boundary = intervals_next(intervals);
    accounting->until_boundary = accounting->boundary + 1;
}

void accounting_reach_boundary(struct accounting *accounting)
{
    const uint64_t done = accounting->boundary;
    if (accounting->warm)
        intervals_reach(accounting->intervals, done);
    else
        accounting_restart(accounting);
    accounting->boundary = intervals_next(accounting->intervals);
    accounting->until_boundary = accounting->boundary - done;
}

void accounting_annotate(struct accounting *accounting, unsigned entry, enum core_metric metric,
                         uint64_t amount)
{
    for (; amount > UINT32_MAX; amount -= UINT32_MAX)
        costs_charge(accounting->costs, entry, metric, UINT32_MAX);
    costs_charge(accounting->costs, entry, metric, (uint32_t)amount);
}

void accounting_record_miss(struct held_batch *held, struct tp_miss miss)
{
    RESERVE(held->misses, held->miss_capacity, held->miss_count + 1);
    held->misses[held->miss_count++] = miss;
}

static uint64_t sum_of(const struct core_totals *totals, enum core_metric first,
                       enum core_metric last)
{
    uint64_t sum = 0;
    for (enum core_metric metric = first; metric <= last; metric++)
        sum += totals->of[metric];
    return sum;
}

uint64_t core_totals_cycles(const struct core_totals *totals)
{
    return sum_of(totals, STALL_BUSY, STALL_SYNC);
}

void core_totals_add(struct core_totals *sum, const struct core_totals *part)
{
    sum->instructions += part->instructions;
    for (enum core_metric metric = 0; metric < CORE_TOTAL_COUNT; metric++)
        sum->of[metric] += part->of[metric];
}

static void report_time(const struct core_totals *totals, uint64_t cycles, struct stats *stats)
{
    stats_heading(stats, "cycles, by what held up the oldest instruction");
    stats_part(stats, "time.busy", sum_of(totals, STALL_BUSY, STALL_TRAP), cycles,
               "retiring, or stalled within the core");
    stats_part(stats, "time.memory", sum_of(totals, STALL_FETCH, STALL_STORE), cycles,
               "stalled on fetches, loads and stores");
    stats_part(stats, "time.sync", totals->of[STALL_SYNC], cycles, "synchronising");
    stats_heading(stats, "CPI stack, in cycles");
    for (enum core_metric metric = 0; metric < STALL_COUNT; metric++) {
        char *name = alloc_printf("cycles.%s", core_metrics[metric].name);
        stats_part(stats, name, totals->of[metric], cycles, stall_help[metric]);
        free(name);
    }
}

void core_totals_report(const struct core_totals *totals, struct stats *stats)
{
    const uint64_t cycles = core_totals_cycles(totals);
    stats_count(stats, "instructions", totals->instructions, "instructions retired");
    stats_count(stats, "cycles", cycles, "cycles until the last instruction retired");
    stats_ratio(stats, "ipc", totals->instructions, cycles, 1, "instructions per cycle");
    stats_ratio(stats, "cpi", cycles, totals->instructions, 1, "cycles per instruction");
    core_totals_report_causes(totals, stats);
}

void core_totals_report_causes(const struct core_totals *totals, struct stats *stats)
{
    const uint64_t *of = totals->of;
    report_time(totals, core_totals_cycles(totals), stats);
    stats_heading(stats, "branches, loads and stores");
    stats_count(stats, "branches", of[TALLY_BRANCHES],
                "conditional and indirect branches, and returns");
    stats_part(stats, "mispredictions", of[TALLY_MISPREDICTIONS], of[TALLY_BRANCHES],
               "branches that were mispredicted");
    stats_count(stats, "btb.misses", of[TALLY_BTB_MISSES], "taken direct branches not in the BTB");
    stats_count(stats, "loads", of[TALLY_LOADS],
                "including prefetches, atomics and register window fills");
    stats_part(stats, "loads.forwarded", of[TALLY_FORWARDED], of[TALLY_LOADS],
               "loads that got their data from the store queue");
    stats_count(stats, "stores", of[TALLY_STORES], "including register window spills");
}
