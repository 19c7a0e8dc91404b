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
 *     if (it is TP_ROLE_EXECUTED) accounting_instruction(accounting);
 *     accounting_charge(accounting, entry, cause, cycles); ...
 *     if (it ends its block) accounting_end_block(accounting);
 */
#pragma once

#include "lib/base/intervals.h"
#include "lib/model/core/costs.h"
#include "lib/model/core/held_batch.h"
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
    STALL_TLB,      /* a load that missed only the TLB */
    STALL_PREFETCH, /* software prefetches that memory has yet to accept */
    STALL_STORE,    /* a full store queue, or stores that must be written first */
    STALL_SYNC,     /* barriers, atomics, and processor_idle_until */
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

struct accounting {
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
    struct held_batch *oldest, *retiring, *newest;
    uint32_t position; /* in `retiring` */
    uint64_t start_cycle;
};

/* `memory` is the core's. If `warmup` is not zero, its counts restart with the accounting's. */
void accounting_init(struct accounting *accounting, struct memory_system *memory, uint64_t warmup,
                     bool annotate);
void accounting_free(struct accounting *accounting);

/* Takes ownership of the batch. Batches retire in the order added. */
void accounting_add(struct accounting *accounting, struct held_batch *held);

/*
 * Returns the oldest batch, annotated, if it has retired and memory has answered its stores;
 * otherwise NULL. The caller frees it.
 */
struct held_batch *accounting_take(struct accounting *accounting);

/* Restarts the counts now. */
void accounting_restart(struct accounting *accounting);

/*
 * Makes the accounting tell `intervals`, which may be NULL, when each interval ends. Call it before
 * anything retires.
 */
void accounting_watch(struct accounting *accounting, struct intervals *intervals);
void accounting_reach_boundary(struct accounting *accounting);

/* Whether the next accounting_instruction restarts the counts. */
static inline bool accounting_ends_warmup(const struct accounting *accounting)
{
    return accounting->until_boundary == 1 && !accounting->warm;
}

static inline void accounting_instruction(struct accounting *accounting)
{
    if (__builtin_expect(--accounting->until_boundary == 0, 0))
        accounting_reach_boundary(accounting);
    accounting->totals.instructions++;
}

void accounting_annotate(struct accounting *accounting, unsigned entry, enum core_metric metric,
                         uint64_t amount);

static inline void accounting_charge(struct accounting *accounting, unsigned entry,
                                     enum core_metric metric, uint64_t amount)
{
    accounting->totals.of[metric] += amount;
    if (accounting->costs && amount != 0 && metric < CORE_METRIC_COUNT)
        accounting_annotate(accounting, entry, metric, amount);
}

void accounting_end_batch(struct accounting *accounting);

static inline void accounting_end_block(struct accounting *accounting)
{
    const struct tp_batch *batch = &accounting->retiring->batch;
    if (accounting->costs)
        costs_use(accounting->costs, accounting->position,
                  costs_close_timing(accounting->costs, batch->blocks[accounting->position]));
    if (++accounting->position == batch->block_count)
        accounting_end_batch(accounting);
}

/*
 * Whether the next `instructions` must be accounted for one by one, because they are annotated or
 * because a warm-up or an interval ends among them.
 */
static inline bool accounting_needs_each(const struct accounting *accounting, uint64_t instructions)
{
    return accounting->costs || accounting->until_boundary - 1 < instructions;
}

/* Otherwise this fast path replaces the calls of accounting_instruction and accounting_end_block.
 */
static inline void accounting_retire_many(struct accounting *accounting, uint32_t instructions,
                                          uint32_t blocks)
{
    accounting->until_boundary -= instructions;
    accounting->totals.instructions += instructions;
    while (blocks != 0 &&
           blocks >= accounting->retiring->batch.block_count - accounting->position) {
        blocks -= accounting->retiring->batch.block_count - accounting->position;
        accounting_end_batch(accounting);
    }
    accounting->position += blocks;
}

void accounting_record_miss(struct held_batch *held, struct tp_miss miss);

/* Records the `outcome` of an access. It may be called until the batch is taken. */
static inline void accounting_miss(const struct accounting *accounting, struct held_batch *held,
                                   struct tp_miss place, uint16_t outcome)
{
    place.outcome = outcome;
    if (outcome != 0 && accounting->records_misses)
        accounting_record_miss(held, place);
}

uint64_t core_totals_cycles(const struct core_totals *totals);
void core_totals_add(struct core_totals *sum, const struct core_totals *part);

/* Reports instructions, cycles, the CPI stack and the tallies, under the current prefix. */
void core_totals_report(const struct core_totals *totals, struct stats *stats);

/* Reports only the CPI stack and the tallies, for sums over threads that ran at the same time. */
void core_totals_report_causes(const struct core_totals *totals, struct stats *stats);
