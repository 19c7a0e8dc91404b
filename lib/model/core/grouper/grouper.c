/*
 * Drives the cycle counter: keeps the threads, divides batches into runs, and ends the warm-up and
 * each interval at the exact instruction.
 */
#include "lib/model/core/grouper/grouper.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/model/core/grouper/buffers.h"
#include "lib/model/core/grouper/memo.h"
#include "lib/model/core/grouper/memory_interface.h"

#include <inttypes.h>
#include <stdlib.h>

enum { TINY_MEMO_TRANSITIONS = 50 };

/* The hardware state of one running thread. */
struct grouper_processor {
    struct inorder_pipeline pipeline;
    struct predictor *predictor;
    struct buffers *buffers;      /* or NULL */
    struct memory_thread *memory; /* or NULL */
};

struct grouper_thread {
    struct grouper_processor *processor; /* NULL before the thread starts and after it ends */
    uint64_t instructions, cycles;
    bool seen;
};

struct grouper {
    struct grouper_model model;
    struct tp_metric metrics[METRIC_COUNT];
    struct timing_memo *memo; /* or NULL */
    uint64_t warmup, executed;
    struct intervals *intervals;       /* or NULL */
    uint64_t so_far[COSTS_MAX_TOTALS]; /* the totals at the end of the latest interval */
    uint32_t thread_so_far;            /* the thread that was running then */
    bool warming, has_misses;
    struct grouper_thread *threads;
    size_t thread_capacity, thread_count;
    struct block_run run;
    struct outcome_list spare_outcomes;
    struct outcome_table outcome_table;
};

/* How far a batch has been timed. */
struct grouper_cursor {
    const struct tp_batch *batch;
    struct grouper_processor *processor;
    uint32_t position, miss;
    const uint64_t *addresses;
};

struct grouper *grouper_new(const struct config *config, struct grouper_options options,
                            struct tp_error *error)
{
    struct grouper *grouper = alloc_zeroed(1, sizeof *grouper);
    if (!grouper_settings_read(config, &grouper->model.settings, error)) {
        free(grouper);
        return NULL;
    }
    if (options.memory) {
        grouper->model.memory =
            memory_interface_new(config, &grouper->model, options.method != GROUPER_PLAIN, error);
        if (!grouper->model.memory) {
            free(grouper);
            return NULL;
        }
        grouper->model.fetch_line = memory_interface_fetch_line(grouper->model.memory);
    }
    grouper_describe_metrics(grouper->metrics);
    outcome_table_init(&grouper->outcome_table);
    grouper->model.costs = costs_new(grouper->metrics, METRIC_COUNT);
    if (options.method != GROUPER_PLAIN)
        grouper->memo =
            memo_new(&grouper->model, options.method == GROUPER_TINY_MEMO ? TINY_MEMO_TRANSITIONS
                                                                          : MEMO_MAX_TRANSITIONS);
    grouper->warmup = options.warmup;
    grouper->warming = options.warmup > 0;
    return grouper;
}

static void end_thread(struct grouper_thread *thread)
{
    if (!thread->processor)
        return;
    memory_thread_free(thread->processor->memory);
    predictor_free(thread->processor->predictor);
    buffers_free(thread->processor->buffers);
    free(thread->processor);
    thread->processor = NULL;
}

void grouper_free(struct grouper *grouper)
{
    if (!grouper)
        return;
    for (size_t i = 0; i < grouper->thread_capacity; i++)
        end_thread(&grouper->threads[i]);
    free(grouper->threads);
    free(grouper->run.outcomes.items);
    free(grouper->spare_outcomes.items);
    memo_free(grouper->memo);
    memory_interface_free(grouper->model.memory);
    costs_free(grouper->model.costs);
    decoded_code_free(&grouper->model.decoded);
    free(grouper);
}

void grouper_watch(struct grouper *grouper, struct intervals *intervals)
{
    grouper->intervals = intervals;
}

bool grouper_needs_addresses(const struct grouper *grouper)
{
    return grouper->model.memory || buffers_wanted(&grouper->model.settings);
}

bool grouper_join_stream(struct grouper *grouper, json_t *header, struct tp_error *error)
{
    if (strncmp(json_text_or(header, "isa", ""), "sparc", strlen("sparc")) != 0)
        return refuse_foreign_code(error);
    if (grouper->model.memory)
        tp_header_claim_column(header, TP_COLUMN_MISSES);
    grouper->has_misses = tp_header_column_stage(header, TP_COLUMN_MISSES) != TP_NONE;
    tp_header_set_metrics(header, grouper->metrics, METRIC_COUNT);
    return true;
}

static struct grouper_thread *running_thread(struct grouper *grouper, uint32_t number)
{
    RESERVE(grouper->threads, grouper->thread_capacity, (size_t)number + 1);
    struct grouper_thread *thread = &grouper->threads[number];
    if (thread->processor)
        return thread;
    const struct grouper_settings *settings = &grouper->model.settings;
    thread->processor = alloc_zeroed(1, sizeof *thread->processor);
    pipeline_reset(&thread->processor->pipeline);
    thread->processor->predictor = predictor_new(&settings->branch);
    thread->processor->buffers = buffers_wanted(settings) ? buffers_new(settings) : NULL;
    if (grouper->model.memory)
        thread->processor->memory =
            memory_thread_new(grouper->model.memory, thread->processor->buffers);
    grouper->thread_count += !thread->seen;
    thread->seen = true;
    return thread;
}

/*
 * Makes the next blocks, up to `end` at most, the current run: predicts their branches, finds their
 * recorded memory outcomes, and moves the cursor past them.
 */
static void prepare_run(struct grouper *grouper, struct grouper_cursor *cursor, uint32_t end)
{
    const struct tp_batch *batch = cursor->batch;
    const struct branch_sites *branches = &grouper->model.decoded.branches;
    struct block_run *run = &grouper->run;
    run->first_position = cursor->position;
    run->blocks = batch->blocks + cursor->position;
    run->count = end - cursor->position < RUN_MAX_BLOCKS ? end - cursor->position : RUN_MAX_BLOCKS;
    cursor->position += run->count;

    const uint64_t next_pc = cursor->position < batch->block_count
                                 ? branches->links[batch->blocks[cursor->position]].start
                                 : batch->next_pc;
    predictor_run(cursor->processor->predictor,
                  &(struct branch_run){branches->sites, branches->links, run->blocks, run->count,
                                       next_pc, run->inputs});
    if (grouper->model.memory)
        return;
    cursor->miss = outcomes_from_misses(&run->outcomes, &grouper->outcome_table, batch,
                                        cursor->miss, run->first_position, cursor->position);
    if (cursor->processor->buffers)
        cursor->addresses = buffers_annotate(cursor->processor->buffers, &grouper->model.decoded,
                                             run, cursor->addresses, &grouper->spare_outcomes);
}

/*
 * Times the run without the memo. In its first block, entries before `first_counted` are warm-up.
 */
static void time_plainly(struct grouper *grouper, struct inorder_pipeline *pipeline,
                         uint32_t first_counted)
{
    const struct block_run *run = &grouper->run;
    size_t outcome = 0;
    for (uint32_t position = 0; position < run->count; position++) {
        struct block_execution execution = run_execution(run, position, outcome);
        execution.first_counted = position == 0 ? first_counted : 0;
        outcome += execution.outcome_count;
        const int64_t start = pipeline->now;
        costs_use(grouper->model.costs, run->first_position + position,
                  pipeline_time(pipeline, &grouper->model, &execution));
        if (grouper->model.memory)
            memory_interface_end_block(grouper->model.memory, (uint32_t)(pipeline->now - start));
    }
}

static void time_blocks(struct grouper *grouper, struct grouper_cursor *cursor, uint32_t end)
{
    if (grouper->memo)
        memo_enter(grouper->memo, &cursor->processor->pipeline);
    while (cursor->position < end) {
        prepare_run(grouper, cursor, end);
        if (grouper->memo)
            memo_time(grouper->memo, &grouper->run);
        else
            time_plainly(grouper, &cursor->processor->pipeline, 0);
    }
    if (grouper->memo)
        memo_leave(grouper->memo);
}

struct trial {
    uint32_t timing; /* of the entries that are counted */
    uint32_t cycles; /* of them all */
};

/*
 * Times the run's first block up to the entry `end`, on a copy of the pipeline. A timed memory does
 * serve those entries, and repeats its replies when the block is timed again.
 */
static struct trial time_trial(struct grouper *grouper, const struct grouper_cursor *cursor,
                               uint32_t first_counted, uint32_t end)
{
    struct inorder_pipeline pipeline = cursor->processor->pipeline;
    struct block_execution execution = run_execution(&grouper->run, 0, 0);
    execution.first_counted = first_counted;
    execution.left_out = grouper->model.decoded.code->blocks[execution.block]->entry_count - end;
    const uint32_t timing = pipeline_time(&pipeline, &grouper->model, &execution);
    return (struct trial){timing, (uint32_t)(pipeline.now - cursor->processor->pipeline.now)};
}

/*
 * Times the next block, inside which the warm-up or one or more intervals end. Entries before
 * `first_counted` are warm-up.
 */
static void time_divided_block(struct grouper *grouper, struct grouper_cursor *cursor,
                               uint32_t first_counted)
{
    const struct tp_block *block =
        grouper->model.decoded.code->blocks[cursor->batch->blocks[cursor->position]];
    const uint64_t after = grouper->executed + block->instructions;
    struct memory_interface *memory = grouper->model.memory;
    prepare_run(grouper, cursor, cursor->position + 1);
    if (memory && grouper->warming)
        memory_interface_reset_counts(
            memory, time_trial(grouper, cursor, first_counted, first_counted).cycles);
    for (uint64_t done; (done = intervals_next(grouper->intervals)) < after;) {
        const struct trial trial = time_trial(
            grouper, cursor, first_counted, tp_instruction_entry(block, done - grouper->executed));
        costs_totals_so_far(grouper->model.costs, grouper->so_far);
        costs_add_timing(grouper->model.costs, trial.timing, 1, grouper->so_far);
        if (memory)
            memory_interface_catch_up(memory, trial.cycles);
        grouper->thread_so_far = cursor->batch->thread;
        intervals_reach(grouper->intervals, done);
    }
    time_plainly(grouper, &cursor->processor->pipeline, first_counted);
    grouper->executed = after;
}

/* Times the blocks that end within the stream's first `most` instructions. */
static void time_blocks_within(struct grouper *grouper, struct grouper_cursor *cursor,
                               uint64_t most)
{
    time_blocks(grouper, cursor,
                tp_blocks_within(grouper->model.decoded.code, cursor->batch, cursor->position,
                                 &grouper->executed, most));
}

/* Times the batch up to the end of the warm-up, and through the block in which that falls. */
static void warm_up(struct grouper *grouper, struct grouper_cursor *cursor)
{
    const struct tp_batch *batch = cursor->batch;
    struct costs *costs = grouper->model.costs;
    time_blocks_within(grouper, cursor, grouper->warmup);
    costs_discard_uses(costs);
    if (cursor->position == batch->block_count)
        return;

    for (uint32_t position = 0; position < cursor->position; position++)
        costs_use(costs, position, costs_close_timing(costs, batch->blocks[position]));
    const struct tp_block *block =
        grouper->model.decoded.code->blocks[batch->blocks[cursor->position]];
    time_divided_block(grouper, cursor,
                       tp_instruction_entry(block, grouper->warmup - grouper->executed));
    grouper->warming = false;
}

static void time_batch(struct grouper *grouper, const struct tp_batch *batch,
                       struct tp_costs *costs)
{
    struct grouper_thread *thread = running_thread(grouper, batch->thread);
    struct grouper_cursor cursor = {batch, thread->processor, .addresses = batch->addresses};
    if (grouper->model.memory)
        memory_interface_start_thread(grouper->model.memory, thread->processor->memory);
    if (costs_start_batch(grouper->model.costs, batch->block_count) && grouper->memo)
        memo_forget(grouper->memo);
    const uint64_t first = grouper->warming ? grouper->warmup : grouper->executed;
    const uint64_t after = grouper->executed + batch->instructions;
    if (grouper->warming)
        warm_up(grouper, &cursor);
    if (grouper->warming)
        return;
    while (intervals_next(grouper->intervals) < after) {
        time_blocks_within(grouper, &cursor, intervals_next(grouper->intervals));
        time_divided_block(grouper, &cursor, 0);
    }
    time_blocks(grouper, &cursor, batch->block_count);
    grouper->executed = after;
    thread->instructions += after - first;
    thread->cycles += costs_finish_batch(grouper->model.costs, thread->cycles, costs);
}

bool grouper_time(struct grouper *grouper, const struct tp_code *code, const struct tp_batch *batch,
                  struct tp_costs *costs, struct tp_error *error)
{
    if (!decoded_code_update(&grouper->model.decoded, code, &grouper->model.settings.table, error))
        return false;
    if (grouper->model.memory && !memory_interface_start_batch(grouper->model.memory, batch, error))
        return false;
    if (costs)
        *costs = (struct tp_costs){0};
    if (batch->block_count > 0)
        time_batch(grouper, batch, costs);
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_THREAD_END &&
            batch->thread < grouper->thread_capacity)
            end_thread(&grouper->threads[batch->thread]);
    return true;
}

void grouper_annotate_misses(const struct grouper *grouper, struct tp_batch *batch)
{
    if (grouper->model.memory)
        memory_interface_annotate(grouper->model.memory, batch);
}

uint64_t grouper_clock(const struct grouper *grouper, uint32_t thread)
{
    return thread < grouper->thread_capacity ? grouper->threads[thread].cycles : 0;
}

static void report_threads(const struct grouper *grouper, struct stats *stats)
{
    if (grouper->thread_count > 1)
        stats_note(stats, "each thread ran on a processor of its own; cycles is their sum, and "
                          "leaves out the time that a thread slept");
    if (grouper->thread_count > 1 && grouper->model.memory)
        stats_note(stats, "the threads took turns at the memory system, in the order recorded, so "
                          "they did not contend for it; see numa --core grouper");
    stats_heading(stats, "Threads");
    for (size_t i = 0; i < grouper->thread_capacity; i++) {
        if (!grouper->threads[i].seen)
            continue;
        stats_prefix(stats, "thread.%zu.", i);
        stats_count(stats, "instructions", grouper->threads[i].instructions, "instructions timed");
        stats_count(stats, "cycles", grouper->threads[i].cycles, "cycles");
    }
}

static void report_totals(struct grouper *grouper, const uint64_t *totals, struct stats *stats)
{
    grouper_report_metrics(totals, &grouper->model.settings, grouper->has_misses, stats);
    stats_prefix(stats, "%s", "");
    if (grouper->model.memory)
        memory_interface_report(grouper->model.memory, totals[TALLY_INSTRUCTIONS],
                                grouper_total_cycles(totals), stats);
}

void grouper_report(struct grouper *grouper, struct stats *stats)
{
    const uint64_t *totals = costs_totals(grouper->model.costs);
    if (grouper->model.memory)
        memory_interface_drain(grouper->model.memory);
    report_totals(grouper, totals, stats);
    if (!grouper->has_misses)
        stats_note(stats, "memory is perfect; put cache before this stage, or use --memory");
    else if (!grouper->model.memory && totals[TALLY_PREFETCHES] > 0)
        stats_note(stats,
                   "software prefetches (%" PRIu64 " here) take no time, so there may be too few "
                   "cycles; --memory times them",
                   totals[TALLY_PREFETCHES]);
    report_threads(grouper, stats);
}

void grouper_report_so_far(void *model, struct stats *stats)
{
    struct grouper *grouper = model;
    report_totals(grouper, grouper->so_far, stats);
    /*
     * A thread's counts are updated only at the end of a batch, so add this batch's share for now.
     */
    const uint64_t *finished = costs_totals(grouper->model.costs);
    struct grouper_thread *thread = &grouper->threads[grouper->thread_so_far];
    const struct grouper_thread saved = *thread;
    thread->instructions += grouper->so_far[TALLY_INSTRUCTIONS] - finished[TALLY_INSTRUCTIONS];
    for (enum grouper_metric cause = 0; cause < CYCLE_CAUSE_COUNT; cause++)
        thread->cycles += grouper->so_far[cause] - finished[cause];
    report_threads(grouper, stats);
    *thread = saved;
}

bool grouper_is_warm(const struct grouper *grouper)
{
    return !grouper->warming;
}
