/*
 * Cycle accounting for one hardware thread. It keeps the CPI stack, and holds each batch until it
 * has retired, so as to annotate it with its costs and misses.
 *
 * Charging follows section 4.3 of Durbhakula's thesis. A cycle in which the core retires at its
 * peak rate is busy; any other goes to the first operation that could not retire. So an operation
 * that retires at R, after one that did at P, is charged R - P, of which one is busy if cycle P was
 * full. Of the rest, those before D + 3, when nothing dispatched at D could yet have retired, go to
 * what held up its dispatch (STALL_FRONTEND if nothing special), and the others to its execution.
 *
 * For each entry, in order of retirement:
 *
 *     if (it is TP_ROLE_EXECUTED) ledger_instruction(ledger);
 *     ledger_charge(ledger, entry, cause, cycles); ...
 *     if (it ends its block) ledger_end_block(ledger);
 */
#pragma once

#include "lib/base/intervals.h"
#include "lib/model/core/costs.h"
#include "lib/model/core/work.h"
#include "lib/model/memory/timed/system.h"

/*
 * The values before STALL_COUNT are the causes that cycles are charged to. The rest are tallies:
 * counts of events, charged to their instructions.
 */
enum core_metric {
    STALL_BUSY,
    STALL_EXECUTE,  /* a latency or a unit, other than a load's */
    STALL_FRONTEND, /* fetch bandwidth, taken branches and full queues */
    STALL_BRANCH,   /* the first operation after a misprediction or other flush */
    STALL_TRAP,     /* window traps: their penalties and their work */
    STALL_FETCH,    /* an instruction cache or TLB miss */
    STALL_L1,       /* a load, by where it found its data */
    STALL_L2,
    STALL_L3,
    STALL_L4,
    STALL_MEMORY,
    STALL_TLB,   /* a load that missed only the TLB */
    STALL_STORE, /* a full store queue, or stores that must be written first */
    STALL_SYNC,  /* barriers, atomics, and processor_idle_until */
    STALL_COUNT,
    TALLY_MISPREDICTIONS = STALL_COUNT,
    CORE_METRIC_COUNT,
    /* These are totalled, and left out of the stream. */
    TALLY_BRANCHES = CORE_METRIC_COUNT, /* those that can be mispredicted */
    TALLY_BTB_MISSES,
    TALLY_LOADS,
    TALLY_FORWARDED,
    TALLY_STORES,
    CORE_TOTAL_COUNT
};

/* For tp_header_set_metrics. */
extern const struct tp_metric core_metrics[CORE_METRIC_COUNT];

/* Returns the cause of a load's stall, given `waited_for` from memory's answer. */
enum core_metric stall_of_load(unsigned waited_for);

struct core_totals {
    uint64_t instructions;
    uint64_t of[CORE_TOTAL_COUNT]; /* a core may add to these directly if there is no `costs` */
};

struct ledger {
    struct core_totals totals; /* since the warm-up */
    uint64_t warm_cycle;       /* the cycle in which the warm-up ended */
    bool warm;                 /* whether the warm-up has ended */
    uint64_t boundary; /* the instruction count at which the warm-up or the current interval ends */
    /*
     * Counts down, and is 1 when the next instruction is past the boundary; it wraps if there is
     * none.
     */
    uint64_t until_boundary;
    struct intervals *intervals;  /* or NULL */
    struct memory_system *memory; /* its counts restart when the warm-up ends; or NULL */

    struct costs *costs; /* NULL unless annotating */
    bool records_misses;
    struct work *oldest, *retiring, *newest;
    uint32_t position; /* in `retiring` */
    uint64_t start_cycle;
};

/* `memory` is the core's. If `warmup` is not zero, its counts restart with the ledger's. */
void ledger_init(struct ledger *ledger, struct memory_system *memory, uint64_t warmup,
                 bool annotate);
void ledger_free(struct ledger *ledger);

/* Takes ownership of the batch. Batches retire in the order added. */
void ledger_add(struct ledger *ledger, struct work *work);

/*
 * Returns the oldest batch, annotated, if it has retired and memory has answered its stores;
 * otherwise NULL. The caller frees it.
 */
struct work *ledger_take(struct ledger *ledger);

/* Restarts the counts now. */
void ledger_restart(struct ledger *ledger);

/*
 * Makes the accounting tell `intervals`, which may be NULL, when each interval ends. Call it before
 * anything retires.
 */
void ledger_watch(struct ledger *ledger, struct intervals *intervals);
void ledger_reach_boundary(struct ledger *ledger);

/* Whether the next ledger_instruction restarts the counts. */
static inline bool ledger_ends_warmup(const struct ledger *ledger)
{
    return ledger->until_boundary == 1 && !ledger->warm;
}

static inline void ledger_instruction(struct ledger *ledger)
{
    if (__builtin_expect(--ledger->until_boundary == 0, 0))
        ledger_reach_boundary(ledger);
    ledger->totals.instructions++;
}

void ledger_annotate(struct ledger *ledger, unsigned entry, enum core_metric metric,
                     uint64_t amount);

static inline void ledger_charge(struct ledger *ledger, unsigned entry, enum core_metric metric,
                                 uint64_t amount)
{
    ledger->totals.of[metric] += amount;
    if (ledger->costs && amount != 0 && metric < CORE_METRIC_COUNT)
        ledger_annotate(ledger, entry, metric, amount);
}

void ledger_end_work(struct ledger *ledger);

static inline void ledger_end_block(struct ledger *ledger)
{
    const struct tp_batch *batch = &ledger->retiring->batch;
    if (ledger->costs)
        costs_use(ledger->costs, ledger->position,
                  costs_close_timing(ledger->costs, batch->blocks[ledger->position]));
    if (++ledger->position == batch->block_count)
        ledger_end_work(ledger);
}

/*
 * Whether the next `instructions` must be accounted for one by one, because they are annotated or
 * because a warm-up or an interval ends among them.
 */
static inline bool ledger_needs_each(const struct ledger *ledger, uint64_t instructions)
{
    return ledger->costs || ledger->until_boundary - 1 < instructions;
}

/* Otherwise this fast path replaces the calls of ledger_instruction and ledger_end_block. */
static inline void ledger_retire_many(struct ledger *ledger, uint32_t instructions, uint32_t blocks)
{
    ledger->until_boundary -= instructions;
    ledger->totals.instructions += instructions;
    while (blocks != 0 && blocks >= ledger->retiring->batch.block_count - ledger->position) {
        blocks -= ledger->retiring->batch.block_count - ledger->position;
        ledger_end_work(ledger);
    }
    ledger->position += blocks;
}

void ledger_record_miss(struct work *work, struct tp_miss miss);

/* Records the `outcome` of an access. It may be called until the batch is taken. */
static inline void ledger_miss(const struct ledger *ledger, struct work *work, struct tp_miss place,
                               uint16_t outcome)
{
    place.outcome = outcome;
    if (outcome != 0 && ledger->records_misses)
        ledger_record_miss(work, place);
}

uint64_t core_totals_cycles(const struct core_totals *totals);
void core_totals_add(struct core_totals *sum, const struct core_totals *part);

/* Reports instructions, cycles, the CPI stack and the tallies, under the current prefix. */
void core_totals_report(const struct core_totals *totals, struct stats *stats);

/* Reports only the CPI stack and the tallies, for sums over threads that ran at the same time. */
void core_totals_report_causes(const struct core_totals *totals, struct stats *stats);
