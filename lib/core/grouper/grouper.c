#include "lib/core/grouper/grouper.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/core/grouper/buffers.h"
#include "lib/core/grouper/memo.h"

#include <stdlib.h>

enum { FORGETFUL_TRANSITIONS = 50 };

struct processor {
    struct pipeline pipeline;
    struct predictor *predictor;
    struct buffers *buffers; /* or NULL */
};

struct thread {
    struct processor *processor; /* NULL before the thread starts and after it ends */
    uint64_t instructions, cycles;
    bool seen;
};

struct grouper {
    struct grouper_model model;
    struct tp_metric metrics[METRIC_COUNT];
    struct memo *memo; /* or NULL */
    uint64_t warmup_left;
    bool warming, has_misses;
    struct thread *threads;
    size_t thread_capacity, thread_count;
    struct block_run run;
    struct notes spare_notes;
};

/* How far a batch has been timed. */
struct cursor {
    const struct tp_batch *batch;
    struct processor *processor;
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
    grouper_describe_metrics(grouper->metrics);
    grouper->model.costs = costs_new(grouper->metrics, METRIC_COUNT);
    if (options.method != GROUPER_PLAIN)
        grouper->memo =
            memo_new(&grouper->model, options.method == GROUPER_FORGETFUL ? FORGETFUL_TRANSITIONS
                                                                          : MEMO_MOST_TRANSITIONS);
    grouper->warmup_left = options.warmup;
    grouper->warming = options.warmup > 0;
    return grouper;
}

static void end_thread(struct thread *thread)
{
    if (!thread->processor)
        return;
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
    free(grouper->run.notes.items);
    free(grouper->spare_notes.items);
    memo_free(grouper->memo);
    costs_free(grouper->model.costs);
    decoded_code_free(&grouper->model.decoded);
    free(grouper);
}

bool grouper_needs_addresses(const struct grouper *grouper)
{
    return buffers_wanted(&grouper->model.settings);
}

bool grouper_join_stream(struct grouper *grouper, json_t *header, struct tp_error *error)
{
    if (strncmp(json_text_or(header, "isa", ""), "sparc", strlen("sparc")) != 0)
        return refuse_foreign_code(error);
    grouper->has_misses = tp_header_column_stage(header, TP_COLUMN_MISSES) != TP_NONE;
    tp_header_set_metrics(header, grouper->metrics, METRIC_COUNT);
    return true;
}

static struct thread *running_thread(struct grouper *grouper, uint32_t number)
{
    RESERVE(grouper->threads, grouper->thread_capacity, (size_t)number + 1);
    struct thread *thread = &grouper->threads[number];
    if (thread->processor)
        return thread;
    const struct grouper_settings *settings = &grouper->model.settings;
    thread->processor = alloc_zeroed(1, sizeof *thread->processor);
    pipeline_reset(&thread->processor->pipeline);
    thread->processor->predictor = predictor_new(&settings->branch);
    thread->processor->buffers = buffers_wanted(settings) ? buffers_new(settings) : NULL;
    grouper->thread_count += !thread->seen;
    thread->seen = true;
    return thread;
}

/* Makes the next blocks, up to `end` at most, the current run, and moves the cursor past them. */
static void prepare_run(struct grouper *grouper, struct cursor *cursor, uint32_t end)
{
    const struct tp_batch *batch = cursor->batch;
    const struct branch_sites *branches = &grouper->model.decoded.branches;
    struct block_run *run = &grouper->run;
    run->first_position = cursor->position;
    run->blocks = batch->blocks + cursor->position;
    run->count =
        end - cursor->position < RUN_MOST_BLOCKS ? end - cursor->position : RUN_MOST_BLOCKS;
    cursor->position += run->count;

    const uint64_t next_pc = cursor->position < batch->block_count
                                 ? branches->links[batch->blocks[cursor->position]].start
                                 : batch->next_pc;
    predictor_run(cursor->processor->predictor,
                  &(struct branch_run){branches->sites, branches->links, run->blocks, run->count,
                                       next_pc, run->inputs});
    cursor->miss =
        notes_from_misses(&run->notes, batch, cursor->miss, run->first_position, cursor->position);
    if (cursor->processor->buffers)
        cursor->addresses = buffers_annotate(cursor->processor->buffers, &grouper->model.decoded,
                                             run, cursor->addresses, &grouper->spare_notes);
}

/* `first_counted` is an entry of the run's first block. */
static void time_plainly(struct grouper *grouper, struct pipeline *pipeline, uint32_t first_counted)
{
    const struct block_run *run = &grouper->run;
    size_t note = 0;
    for (uint32_t position = 0; position < run->count; position++) {
        struct execution execution = run_execution(run, position, note);
        execution.first_counted = position == 0 ? first_counted : 0;
        note += execution.note_count;
        costs_use(grouper->model.costs, run->first_position + position,
                  pipeline_time(pipeline, &grouper->model, &execution));
    }
}

static void time_blocks(struct grouper *grouper, struct cursor *cursor, uint32_t end)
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

/* The entry of the instruction that has `before` others before it in the block. */
static uint32_t entry_of_instruction(const struct tp_block *block, uint64_t before)
{
    uint32_t entry = 0;
    while (block->entries[entry].role != TP_ROLE_EXECUTED || before-- > 0)
        entry++;
    return entry;
}

/*
 * Times the batch up to the end of the warm-up, and through the block in which that falls. Returns
 * how many instructions were warm-up.
 */
static uint64_t warm_up(struct grouper *grouper, struct cursor *cursor)
{
    const struct tp_batch *batch = cursor->batch;
    const struct tp_block *const *blocks = grouper->model.decoded.code->blocks;
    struct costs *costs = grouper->model.costs;
    const uint64_t left_before = grouper->warmup_left;
    uint32_t end = 0;
    while (end < batch->block_count &&
           blocks[batch->blocks[end]]->instructions <= grouper->warmup_left)
        grouper->warmup_left -= blocks[batch->blocks[end++]]->instructions;
    time_blocks(grouper, cursor, end);
    costs_discard_uses(costs);
    if (end == batch->block_count)
        return left_before - grouper->warmup_left;

    for (uint32_t position = 0; position < end; position++)
        costs_use(costs, position, costs_close_timing(costs, batch->blocks[position]));
    prepare_run(grouper, cursor, end + 1);
    time_plainly(grouper, &cursor->processor->pipeline,
                 entry_of_instruction(blocks[batch->blocks[end]], grouper->warmup_left));
    grouper->warming = false;
    return left_before;
}

static void time_batch(struct grouper *grouper, const struct tp_batch *batch,
                       struct tp_costs *costs)
{
    struct thread *thread = running_thread(grouper, batch->thread);
    struct cursor cursor = {batch, thread->processor, .addresses = batch->addresses};
    if (costs_start_batch(grouper->model.costs, batch->block_count) && grouper->memo)
        memo_forget(grouper->memo);
    const uint64_t uncounted = grouper->warming ? warm_up(grouper, &cursor) : 0;
    if (grouper->warming)
        return;
    time_blocks(grouper, &cursor, batch->block_count);
    thread->instructions += batch->instructions - uncounted;
    thread->cycles += costs_finish_batch(grouper->model.costs, thread->cycles, costs);
}

bool grouper_time(struct grouper *grouper, const struct tp_code *code, const struct tp_batch *batch,
                  struct tp_costs *costs, struct tp_error *error)
{
    if (!decoded_code_update(&grouper->model.decoded, code, &grouper->model.settings.table, error))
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

uint64_t grouper_clock(const struct grouper *grouper, uint32_t thread)
{
    return thread < grouper->thread_capacity ? grouper->threads[thread].cycles : 0;
}

static void report_threads(const struct grouper *grouper, struct stats *stats)
{
    if (grouper->thread_count > 1)
        stats_note(stats, "each thread ran on a processor of its own; cycles is their sum, and "
                          "leaves out the time that a thread slept");
    stats_heading(stats, "Threads");
    for (size_t i = 0; i < grouper->thread_capacity; i++) {
        if (!grouper->threads[i].seen)
            continue;
        stats_prefix(stats, "thread.%zu.", i);
        stats_count(stats, "instructions", grouper->threads[i].instructions, "instructions timed");
        stats_count(stats, "cycles", grouper->threads[i].cycles, "cycles");
    }
}

void grouper_report(struct grouper *grouper, struct stats *stats)
{
    grouper_report_metrics(costs_totals(grouper->model.costs), &grouper->model.settings,
                           grouper->has_misses, stats);
    if (!grouper->has_misses)
        stats_note(stats, "memory is perfect, since no cache stage came before this one");
    report_threads(grouper, stats);
}

bool grouper_is_warm(const struct grouper *grouper)
{
    return !grouper->warming;
}
