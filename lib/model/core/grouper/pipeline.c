/* The dispatch rules, applied to each entry of a block in turn. grouper(1) describes them. */
#include "lib/model/core/grouper/pipeline.h"

#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/registers.h"
#include "lib/model/core/grouper/memory_interface.h"

/*
 * The entry being timed. Each rule in turn may push its dispatch `cycle` later, and charges the
 * cycles that it adds to its own cause.
 */
struct dispatch {
    struct inorder_pipeline *pipeline;
    const struct grouper_settings *settings;
    struct costs *costs;
    struct memory_interface *memory; /* or NULL */
    int64_t block_start;             /* the pipeline's `now` before the block */
    uint64_t fetched_pc;             /* of the block's latest fetch query */
    uint32_t fetch_line;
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

static struct memory_reply ask(const struct dispatch *d, enum query_kind kind, int64_t cycle)
{
    return memory_interface_ask(d->memory, (struct memory_query){(int32_t)(cycle - d->block_start),
                                                                 (uint8_t)d->index, (uint8_t)kind});
}

/* The cycles that a fetch or access loses, first to the TLB and then to the caches. */
struct miss_delay {
    uint32_t tlb, caches;
};

static struct miss_delay recorded_delay(const struct dispatch *d, bool tlb, enum level level)
{
    const struct latencies *latencies = &d->settings->latencies;
    return (struct miss_delay){tlb ? latencies->tlb : 0, latencies->level[level]};
}

static struct miss_delay replied_delay(const struct dispatch *d, struct memory_reply reply)
{
    uint32_t tlb = reply.awaited_tlb ? reply.wait : 0;
    if (reply.awaited_level > LEVEL_L1)
        tlb = (uint32_t)min(tlb, d->settings->latencies.tlb);
    return (struct miss_delay){tlb, reply.wait - tlb};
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

static void start_fetch_group(struct dispatch *d, struct miss_delay lost)
{
    const struct grouper_settings *settings = d->settings;
    int64_t arrival = next_fetch(d);
    wait_until(d, arrival, d->pipeline->fetch_cause);
    wait_until(d, arrival += lost.tlb, CYCLE_TLB_MISS);
    wait_until(d, arrival += lost.caches, CYCLE_ICACHE_MISS);
    tally(d, TALLY_ITLB_MISSES, d->outcome.fetch_tlb);
    tally(d, TALLY_FETCH_MISSES, d->outcome.fetch_level > LEVEL_L1);
    tally(d, TALLY_FETCH_ECACHE_MISSES, d->outcome.fetch_level > LEVEL_L2);
    redirect_fetch(d, arrival + (settings->fetch_width > 0), CYCLE_FETCH);
    d->pipeline->fetch_room = settings->fetch_width;
    d->pipeline->fetched_branch = false;
    tally(d, TALLY_FETCHES, true);
}

/* The block's first entry always asks, because the pipeline does not remember addresses. */
static struct miss_delay fetch_from_memory(struct dispatch *d)
{
    if (d->fetch_line == 0 || (d->entry->pc ^ d->fetched_pc) < d->fetch_line)
        return (struct miss_delay){0};
    d->fetched_pc = d->entry->pc;
    const struct memory_reply reply = ask(d, QUERY_FETCH, next_fetch(d));
    d->outcome.fetch_level = reply.level;
    d->outcome.fetch_tlb = reply.tlb;
    return replied_delay(d, reply);
}

static void wait_for_fetch(struct dispatch *d, bool is_branch)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    struct miss_delay lost = d->memory ? fetch_from_memory(d) : (struct miss_delay){0};
    const bool missed = d->outcome.fetch_level || d->outcome.fetch_tlb;
    if (missed && !d->memory)
        lost = recorded_delay(d, d->outcome.fetch_tlb, d->outcome.fetch_level);
    if ((d->entry->pc & (d->settings->fetch_line - 1)) == 0 || missed || lost.tlb || lost.caches)
        pipeline->fetch_room = 0;
    if (is_branch && pipeline->fetched_branch && pipeline->fetch_room > 0)
        redirect_fetch(d, next_fetch(d) + d->settings->refetch, CYCLE_SECOND_BRANCH);
    if (pipeline->fetch_room == 0)
        start_fetch_group(d, lost);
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

static enum grouper_metric load_cause(enum level level)
{
    return level > LEVEL_L2 ? CYCLE_ECACHE_MISS : CYCLE_DCACHE_MISS;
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
    delay(d, settings->latencies.level[level], load_cause(level));
}

/* Every store goes through to the second level, so only a miss there slows the draining. */
static void store(struct dispatch *d)
{
    struct inorder_pipeline *pipeline = d->pipeline;
    const struct grouper_settings *settings = d->settings;
    const enum level level = d->operation.loads ? LEVEL_L1 : d->outcome.data_level;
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

static void access_recorded_memory(struct dispatch *d)
{
    if (d->outcome.data_tlb)
        delay(d, d->settings->latencies.tlb, CYCLE_TLB_MISS);
    if (d->operation.loads)
        load(d);
    if (d->operation.store_slots)
        store(d);
}

/* Makes the entry's access, and notes what it missed. An atomic's store is part of its load. */
static struct memory_reply ask_for_access(struct dispatch *d, enum query_kind kind)
{
    const struct memory_reply reply = ask(d, kind, d->cycle);
    if (kind != QUERY_STORE || !d->operation.loads) {
        d->outcome.data_level = reply.level;
        d->outcome.data_tlb = reply.tlb;
        d->outcome.wrote_through = reply.wrote_through;
    }
    d->outcome.wcache_miss = reply.wcache_miss;
    return reply;
}

static void wait_for_reply(struct dispatch *d, struct miss_delay lost, enum grouper_metric cause)
{
    const int64_t translated = d->cycle + lost.tlb;
    wait_until(d, translated, CYCLE_TLB_MISS);
    wait_until(d, translated + lost.caches, cause);
}

static void access_timed_memory(struct dispatch *d, bool steered)
{
    const struct grouper_settings *settings = d->settings;
    if (d->operation.loads && settings->store_model == STORES_DETAILED) {
        const uint32_t wait = ask(d, QUERY_OVERLAP, d->cycle).wait;
        if (wait)
            delay(d, wait + settings->recirculation, CYCLE_READ_AFTER_WRITE);
    }
    if (d->operation.loads) {
        const struct memory_reply reply =
            ask_for_access(d, steered ? QUERY_STEERED_LOAD : QUERY_LOAD);
        wait_for_reply(d, replied_delay(d, reply), load_cause(reply.awaited_level));
    }
    if (d->operation.store_slots) {
        const struct memory_reply reply = ask_for_access(d, QUERY_STORE);
        const uint32_t tlb = reply.tlb ? settings->latencies.tlb : 0;
        wait_for_reply(d, (struct miss_delay){tlb, reply.wait - tlb},
                       unless_trapped(d, CYCLE_STORE_BUFFER));
    }
    if (d->operation.prefetches)
        delay(d, ask(d, QUERY_PREFETCH, d->cycle).wait, CYCLE_PREFETCH);
}

static void count_access(struct dispatch *d)
{
    const enum level level = d->outcome.data_level;
    const bool missed = level > LEVEL_L1 && !d->outcome.wrote_through;
    if (d->operation.loads) {
        tally(d, TALLY_LOADS, true);
        tally(d, TALLY_LOAD_MISSES, missed);
        tally(d, TALLY_LOAD_ECACHE_MISSES, level > LEVEL_L2);
    }
    if (d->operation.store_slots) {
        tally(d, TALLY_STORES, true);
        tally(d, TALLY_STORE_MISSES, missed && !d->operation.loads);
        tally(d, TALLY_WCACHE_MISSES, d->outcome.wcache_miss);
    }
    tally(d, TALLY_PREFETCHES, d->operation.prefetches);
    tally(d, TALLY_DTLB_MISSES, d->outcome.data_tlb);
}

static void access_memory(struct dispatch *d, bool steered)
{
    if (d->memory)
        access_timed_memory(d, steered);
    else if (!d->operation.prefetches)
        access_recorded_memory(d);
    count_access(d);
}

static void wait_for_stores(struct dispatch *d)
{
    if (d->settings->store_model == STORES_IDEAL)
        return;
    wait_until(d,
               d->memory ? d->cycle + ask(d, QUERY_EMPTY_BUFFER, d->cycle).wait
                         : pipeline_store_leaves(d->pipeline, 1),
               CYCLE_STORE_BUFFER);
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
    if (d->memory && d->operation.loads_float && d->settings->has_pcache) {
        const struct memory_reply reply = ask(d, QUERY_PCACHE, d->cycle);
        d->outcome.pcache_predicted = reply.pcache_predicted;
        d->outcome.pcache_hit = reply.pcache_hit;
    }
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
        wait_for_stores(d);
    if (d->operation.loads || d->operation.store_slots || d->operation.prefetches)
        access_memory(d, steered && d->outcome.pcache_hit);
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
    access_memory(d, false);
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
    tally(d, TALLY_CONTROL_TRANSFERS, true);
    tally(d, TALLY_BRANCHES, has_predicted_branch(block));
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
    struct dispatch d = {
        .pipeline = pipeline,
        .settings = &model->settings,
        .costs = model->costs,
        .memory = model->memory,
        .block_start = pipeline->now,
        .fetched_pc = UINT64_MAX,
        .fetch_line = model->fetch_line,
    };
    if (d.memory)
        memory_interface_rewind(d.memory);
    const unsigned end = block->entry_count - execution->left_out;
    int64_t branch_cycle = 0;
    size_t next_outcome = 0;
    for (d.index = 0; d.index < end; d.index++) {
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
