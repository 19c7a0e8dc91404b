/* The dispatch rules, applied to each entry of a block in turn. grouper(1) describes them. */
#include "lib/model/core/grouper/pipeline.h"

#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/registers.h"

/*
 * The entry being timed. Each rule in turn may push its dispatch `cycle` later, and charges the
 * cycles that it adds to its own cause.
 */
struct dispatch {
    struct inorder_pipeline *pipeline;
    const struct grouper_settings *settings;
    struct costs *costs;
    uint8_t tallies[TALLY_END - METRIC_COUNT]; /* none can exceed the entries of a block */

    const struct tp_entry *entry;
    unsigned index;
    struct grouper_operation operation;
    struct memory_outcome outcome;
    uint8_t category;
    int64_t cycle;
    bool starts_group;
};

void pipeline_reset(struct inorder_pipeline *pipeline)
{
    *pipeline = (struct inorder_pipeline){.next_fetch = 1, .fetch_cause = CYCLE_FETCH};
}

static void tally(struct dispatch *d, enum grouper_metric metric, bool happened)
{
    d->tallies[metric - METRIC_COUNT] += happened;
}

static const struct category *category_of(const struct dispatch *d, uint8_t category)
{
    return &d->settings->table.categories[category];
}

/* A window trap is charged with all of its handler's cycles, except those of misses. */
static enum grouper_metric unless_trapped(const struct dispatch *d, enum grouper_metric cause)
{
    return d->entry->role == TP_ROLE_TRAP ? CYCLE_WINDOW_TRAP : cause;
}

/*
 * Delays dispatch to `until`. The first cycle after `now` is not charged as a stall, because
 * join_group charges one cycle for the dispatch itself.
 */
static inline void stall(struct dispatch *d, int64_t until, enum grouper_metric cause)
{
    const int64_t from = max(d->cycle, d->pipeline->now + 1);
    if (until > from)
        costs_charge(d->costs, d->index, cause, (uint32_t)(until - from));
    d->cycle = max(d->cycle, until);
}

static inline void start_group(struct dispatch *d)
{
    if (d->starts_group)
        return;
    d->starts_group = true;
    stall(d, max(d->pipeline->now + 1, d->pipeline->blocked_until), CYCLE_BLOCKING);
}

static inline void wait_until(struct dispatch *d, int64_t until, enum grouper_metric cause)
{
    if (until <= d->cycle)
        return;
    start_group(d);
    stall(d, until, cause);
}

/* A delay that starts when the entry would otherwise have dispatched. */
static void delay(struct dispatch *d, uint32_t cycles, enum grouper_metric cause)
{
    wait_until(d, d->cycle + cycles, cause);
}

/* Fetch stops when the instruction queue is full, so its lead is bounded. */
static int64_t next_fetch(const struct dispatch *d)
{
    return max(d->pipeline->next_fetch, d->pipeline->now - d->settings->fetch_ahead);
}

static void redirect_fetch(struct dispatch *d, int64_t arrival, enum grouper_metric cause)
{
    d->pipeline->next_fetch = arrival;
    d->pipeline->fetch_cause = cause;
    d->pipeline->fetch_room = 0;
}

static void start_fetch_group(struct dispatch *d)
{
    const struct grouper_settings *settings = d->settings;
    int64_t arrival = next_fetch(d);
    wait_until(d, arrival, d->pipeline->fetch_cause);
    if (d->outcome.fetch_tlb) {
        arrival += settings->latencies.tlb;
        wait_until(d, arrival, CYCLE_TLB_MISS);
        tally(d, TALLY_ITLB_MISSES, true);
    }
    if (d->outcome.fetch_level) {
        arrival += settings->latencies.level[d->outcome.fetch_level];
        wait_until(d, arrival, CYCLE_ICACHE_MISS);
        tally(d, TALLY_FETCH_MISSES, true);
        tally(d, TALLY_FETCH_ECACHE_MISSES, d->outcome.fetch_level > LEVEL_L2);
    }
    redirect_fetch(d, arrival + (settings->fetch_width > 0), CYCLE_FETCH);
    d->pipeline->fetch_room = settings->fetch_width;
    d->pipeline->fetched_branch = false;
    tally(d, TALLY_FETCHES, true);
}

static void wait_for_fetch(struct dispatch *d, bool is_branch)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    if ((d->entry->pc & (d->settings->fetch_line - 1)) == 0 || d->outcome.fetch_level ||
        d->outcome.fetch_tlb)
        pipeline->fetch_room = 0;
    if (is_branch && pipeline->fetched_branch && pipeline->fetch_room > 0)
        redirect_fetch(d, next_fetch(d) + d->settings->refetch, CYCLE_SECOND_BRANCH);
    if (pipeline->fetch_room == 0)
        start_fetch_group(d);
    pipeline->fetch_room -= pipeline->fetch_room > 0;
    pipeline->fetched_branch |= is_branch;
}

static bool fits_group(const struct dispatch *d, uint8_t number)
{
    const struct category *category = category_of(d, number);
    for (unsigned i = 0; i < category->pipe_count; i++)
        if ((category->pipes[i] & ~d->pipeline->group_units) == 0)
            return false;
    return !category->break_before;
}

/* Returns whether the entry is a load that can join the group only by being steered. */
static inline bool choose_group(struct dispatch *d)
{
    const bool open = !d->starts_group && d->pipeline->group_room > 0;
    if (open && fits_group(d, d->category))
        return false;
    if (open && d->outcome.pcache_predicted && !d->pipeline->group_steered &&
        fits_group(d, d->settings->table.steered_category))
        return true;
    start_group(d);
    return false;
}

static unsigned register_index(const struct inorder_pipeline *pipeline, unsigned number)
{
    if (number >= SPARC_O0 && number <= SPARC_I7)
        return (pipeline->window + number - SPARC_O0) % WINDOWED_REGISTERS;
    return WINDOWED_REGISTERS + number;
}

static enum grouper_metric use_cause(unsigned number)
{
    const bool is_float = (number >= TP_SPARC_F0 && number < TP_SPARC_CCR) ||
                          (number >= TP_SPARC_FCC0 && number < TP_SPARC_Y) ||
                          number == TP_SPARC_GSR || number == TP_SPARC_FSR;
    return is_float ? CYCLE_FLOAT_USE : CYCLE_INTEGER_USE;
}

static void wait_for_registers(struct dispatch *d)
{
    const struct inorder_pipeline *pipeline = d->pipeline;
    for (unsigned i = 0; i < d->entry->source_count; i++) {
        const unsigned number = d->entry->registers[i], index = register_index(pipeline, number);
        const struct category *writer = category_of(d, pipeline->writer[index]);
        const int64_t written_at = pipeline->written_at[index];
        const int64_t ready =
            written_at + (i < d->entry->address_source_count ? writer->latency
                                                             : writer->latency_into[d->category]);
        if (ready <= pipeline->now)
            continue;
        if (d->settings->regroup ||
            (d->settings->same_group_break && written_at >= pipeline->group_start))
            start_group(d);
        stall(d, ready, use_cause(number));
    }
}

static void write_registers(struct dispatch *d)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    pipeline->window -= (uint32_t)(d->entry->window_shift * WINDOW_STRIDE);
    for (unsigned i = 0; i < d->entry->destination_count; i++) {
        const unsigned index =
            register_index(pipeline, d->entry->registers[d->entry->source_count + i]);
        pipeline->written[index / 64] |= UINT64_C(1) << index % 64;
        pipeline->written_at[index] = d->cycle;
        pipeline->writer[index] = d->category;
    }
}

/*
 * A steered load takes another pipe, and reads only the P-cache. If it misses there, it is replayed
 * in its own pipe.
 */
static void steer(struct dispatch *d)
{
    tally(d, TALLY_PCACHE_PORT1, true);
    if (d->outcome.pcache_hit) {
        d->category = d->settings->table.steered_category;
        d->pipeline->group_steered = true;
    } else {
        delay(d, 1 + d->settings->recirculation, CYCLE_PCACHE_MISS);
    }
}

/* Returns the mask of those `units` that the entry could take in its dispatch cycle. */
static inline uint32_t free_units(const struct dispatch *d, uint32_t units)
{
    const struct inorder_pipeline *pipeline = d->pipeline;
    if (!d->starts_group)
        units &= ~pipeline->group_units;
    if (pipeline->all_units_free > d->cycle)
        for (uint32_t rest = units; rest; rest &= rest - 1)
            if (pipeline->unit_free[__builtin_ctz(rest)] > d->cycle)
                units &= ~(rest & -rest);
    return units;
}

static inline void wait_for_units(struct dispatch *d)
{
    const struct category *category = category_of(d, d->category);
    for (unsigned i = 0; i < category->pipe_count; i++) {
        if (free_units(d, category->pipes[i]))
            continue;
        int64_t earliest = INT64_MAX;
        for (uint32_t rest = category->pipes[i]; rest; rest &= rest - 1) {
            const int64_t free_at = d->pipeline->unit_free[__builtin_ctz(rest)];
            earliest = min(free_at, earliest);
        }
        start_group(d);
        stall(d, earliest, CYCLE_PIPE_HELD);
    }
}

/* A load that misses is replayed, and nothing passes it. */
static void load(struct dispatch *d)
{
    const struct grouper_settings *settings = d->settings;
    if (d->outcome.overlapped_store) {
        const int64_t leaves = pipeline_store_leaves(d->pipeline, d->outcome.overlapped_store);
        if (leaves > d->cycle)
            wait_until(d, leaves + settings->recirculation, CYCLE_READ_AFTER_WRITE);
    }
    const enum level level = d->outcome.data_level;
    delay(d, settings->latencies.level[level],
          level > LEVEL_L2 ? CYCLE_ECACHE_MISS : CYCLE_DCACHE_MISS);
    tally(d, TALLY_LOADS, true);
    tally(d, TALLY_LOAD_MISSES, level > LEVEL_L1 && !d->outcome.wrote_through);
    tally(d, TALLY_LOAD_ECACHE_MISSES, level > LEVEL_L2);
}

/* Every store goes through to the second level, so only a miss there slows the draining. */
static void store(struct dispatch *d)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    const struct grouper_settings *settings = d->settings;
    const enum level level = d->operation.loads ? LEVEL_L1 : d->outcome.data_level;
    tally(d, TALLY_STORES, true);
    tally(d, TALLY_STORE_MISSES, level > LEVEL_L1 && !d->outcome.wrote_through);
    tally(d, TALLY_WCACHE_MISSES, d->outcome.wcache_miss);
    if (settings->store_model == STORES_IDEAL)
        return;
    uint32_t miss = (level > LEVEL_L2 ? settings->latencies.level[level] : 0) +
                    (d->outcome.wcache_miss ? settings->wcache_penalty : 0);
    for (unsigned slot = 0; slot < d->operation.store_slots; slot++, miss = 0) {
        wait_until(d, pipeline_store_leaves(pipeline, settings->store_entries),
                   unless_trapped(d, CYCLE_STORE_BUFFER));
        const int64_t start = max(d->cycle, pipeline_store_leaves(pipeline, 1));
        pipeline->store_leaves[pipeline->stores++ % MAX_STORE_ENTRIES] =
            start + settings->store_drain + miss;
    }
}

static void access_memory(struct dispatch *d)
{
    if (d->outcome.data_tlb) {
        delay(d, d->settings->latencies.tlb, CYCLE_TLB_MISS);
        tally(d, TALLY_DTLB_MISSES, true);
    }
    if (d->operation.loads)
        load(d);
    if (d->operation.store_slots)
        store(d);
}

static inline void join_group(struct dispatch *d)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    const struct category *category = category_of(d, d->category);
    if (d->cycle > pipeline->now)
        costs_charge(d->costs, d->index, unless_trapped(d, CYCLE_ISSUE), 1);
    pipeline->now = d->cycle;
    if (d->starts_group) {
        pipeline->group_start = d->cycle;
        pipeline->group_room = d->settings->width;
        pipeline->group_units = 0;
        pipeline->group_steered = false;
    }
    pipeline->group_room = category->break_after ? 0 : pipeline->group_room - 1;
    pipeline->blocked_until = max(pipeline->blocked_until, d->cycle + 1 + category->block);
    for (unsigned i = 0; i < category->pipe_count; i++) {
        const int unit = __builtin_ctz(free_units(d, category->pipes[i]));
        pipeline->group_units |= UINT32_C(1) << unit;
        if (category->hold) {
            pipeline->unit_free[unit] = d->cycle + 1 + category->hold;
            pipeline->all_units_free = max(pipeline->all_units_free, pipeline->unit_free[unit]);
        }
    }
}

static void time_instruction(struct dispatch *d)
{
    const bool steerable = choose_group(d);
    wait_for_registers(d);
    const bool steered = steerable && !d->starts_group;
    if (steered)
        steer(d);
    if (d->operation.loads_float && !(steered && d->outcome.pcache_hit)) {
        tally(d, TALLY_PCACHE_PORT0, true);
        tally(d, TALLY_PCACHE_PORT0_MISSES, !d->outcome.pcache_hit);
    }
    wait_for_units(d);
    if (d->operation.waits_for_stores)
        wait_until(d, pipeline_store_leaves(d->pipeline, 1), CYCLE_STORE_BUFFER);
    if (d->operation.loads || d->operation.store_slots)
        access_memory(d);
    join_group(d);
    write_registers(d);
    tally(d, TALLY_INSTRUCTIONS, true);
    tally(d, TALLY_FGA, category_of(d, d->category)->uses_fga);
    tally(d, TALLY_FGM, category_of(d, d->category)->uses_fgm);
    tally(d, TALLY_MARKS, d->operation.is_mark);
}

/* The handler's loads or stores are in the trace; a fixed cost stands for the rest of it. */
static void time_trap_work(struct dispatch *d, const struct tp_block *block)
{
    if (d->index == 0 || d->entry[-1].role != TP_ROLE_TRAP) {
        start_group(d);
        delay(d, d->settings->window_trap, CYCLE_WINDOW_TRAP);
        costs_charge(d->costs, d->index, METRIC_WINDOW_TRAPS, 1);
    }
    choose_group(d);
    wait_for_units(d);
    access_memory(d);
    join_group(d);
    if (d->index + 1 == block->entry_count || d->entry[1].role != TP_ROLE_TRAP)
        d->pipeline->group_room = 0;
}

static void time_entry(struct dispatch *d, const struct tp_block *block, bool is_branch)
{
    d->category = d->operation.category;
    d->cycle = d->pipeline->now;
    d->starts_group = false;
    if (d->entry->role == TP_ROLE_TRAP) {
        time_trap_work(d, block);
        return;
    }
    wait_for_fetch(d, is_branch);
    if (d->entry->role == TP_ROLE_EXECUTED) {
        time_instruction(d);
    } else {
        choose_group(d);
        join_group(d);
    }
}

static void count_branch(struct dispatch *d, const struct tp_block *block, bool mispredicted)
{
    tally(d, TALLY_BRANCHES, true);
    if (mispredicted)
        costs_charge(d->costs, d->index, METRIC_MISPREDICTIONS, 1);
    if (block->branch == TP_BRANCH_CONDITIONAL) {
        tally(d, block->taken ? TALLY_TAKEN : TALLY_UNTAKEN, true);
        tally(d, block->taken ? TALLY_WRONG_TAKEN : TALLY_WRONG_UNTAKEN, mispredicted);
    }
}

/* Redirects fetch. This comes after the delay slot, which is the block's last entry. */
static void follow_branch(struct dispatch *d, const struct tp_block *block, bool mispredicted,
                          int64_t branch_cycle)
{
    if (mispredicted) {
        d->pipeline->group_room = 0;
        redirect_fetch(d, max(next_fetch(d), branch_cycle + 1 + d->settings->branch.penalty),
                       block->branch == TP_BRANCH_RETURN ? CYCLE_RETURN_MISPREDICT
                                                         : CYCLE_MISPREDICT);
    } else if (block->taken) {
        redirect_fetch(d, next_fetch(d) + d->settings->refetch, CYCLE_TAKEN_BRANCH);
    }
}

uint32_t pipeline_time(struct inorder_pipeline *pipeline, const struct grouper_model *model,
                       const struct block_execution *execution)
{
    const struct tp_block *block = model->decoded.code->blocks[execution->block];
    const struct grouper_operation *operations =
        decoded_operations(&model->decoded, execution->block);
    struct dispatch d = {.pipeline = pipeline, .settings = &model->settings, .costs = model->costs};
    int64_t branch_cycle = 0;
    size_t next_outcome = 0;
    for (d.index = 0; d.index < block->entry_count; d.index++) {
        d.entry = &block->entries[d.index];
        d.operation = operations[d.index];
        const bool has_outcome = next_outcome < execution->outcome_count &&
                                 execution->outcomes[next_outcome].outcome.entry == d.index;
        d.outcome =
            has_outcome ? execution->outcomes[next_outcome++].outcome : (struct memory_outcome){0};
        const bool is_branch = block->branch != TP_BRANCH_NONE && d.index == block->branch_entry;
        time_entry(&d, block, is_branch);
        if (is_branch) {
            branch_cycle = pipeline->now;
            count_branch(&d, block, execution->mispredicted);
        }
        if (d.index < execution->first_counted) {
            costs_drop_charges(d.costs);
            memset(d.tallies, 0, sizeof d.tallies);
        }
    }
    if (block->branch != TP_BRANCH_NONE)
        follow_branch(&d, block, execution->mispredicted, branch_cycle);
    for (enum grouper_metric metric = METRIC_COUNT; metric < TALLY_END; metric++)
        if (d.tallies[metric - METRIC_COUNT])
            costs_charge(d.costs, 0, metric, d.tallies[metric - METRIC_COUNT]);
    return costs_close_timing(d.costs, execution->block);
}
