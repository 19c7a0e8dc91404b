/*
 * Cuts a trace. Each batch is divided into segments at range boundaries and region markers. A
 * segment that is kept goes through the slicer, which can split a block. A segment that is left out
 * adds to the gap and, in a sample, to the next primer.
 */
#include "lib/analysis/cut/cut.h"

#include "formats/slicer.h"
#include "lib/analysis/cut/event_filter.h"
#include "lib/analysis/cut/timestamps.h"
#include "lib/base/alloc.h"

struct cutter {
    struct stage *stage;
    const struct cut_selection *selection;
    struct dropped_columns drops;
    struct slicer *slicer;
    struct timestamp_record *timestamps; /* NULL unless primed */
    struct event_filter filter;
    struct cut_counts counts;

    size_t range; /* the index of the current range, or of the next */
    bool inside;
    uint64_t open_regions;
    /*
     * Instructions of unselected threads. They do not interrupt a selected thread, so their gap is
     * written at the end.
     */
    uint64_t of_other_threads;
    struct tp_batch last; /* the thread and space last written, and the sequence last read */
    bool saw_other_columns;
};

/* A part of a batch that is either all kept or all left out. */
struct cut_segment {
    struct place start, end;
    uint32_t first_event, end_event;
    uint64_t instructions;
};

static bool includes(struct numbers numbers, uint64_t number)
{
    for (size_t i = 0; i < numbers.count; i++)
        if (numbers.items[i] == number)
            return true;
    return numbers.count == 0;
}

static bool is_over(const struct cutter *cutter)
{
    return cutter->range == cutter->selection->range_count;
}

static void write_batch(struct cutter *cutter, struct tp_batch *batch)
{
    batch->events = cutter->filter.events;
    batch->event_count = cutter->filter.count;
    cutter->filter.count = 0;
    if (batch->event_count == 0 && batch->block_count == 0 && batch->extra_column_count == 0)
        return;
    cutter->last.thread = batch->thread;
    cutter->last.space = batch->space;
    stage_write(cutter->stage, batch);
}

/* After the last range only the gaps matter. */
static void leave_out_events(struct cutter *cutter, const struct tp_batch *batch, uint32_t first,
                             uint32_t end)
{
    for (uint32_t i = first; i < end; i++)
        if (!is_over(cutter) || batch->events[i].kind == TP_EVENT_GAP)
            event_filter_leave_out(&cutter->filter, batch->events[i]);
    write_batch(cutter, &(struct tp_batch){.thread = batch->thread,
                                           .space = batch->space,
                                           .sequence = batch->sequence});
}

static void begin_batch(struct cutter *cutter, const struct tp_batch *batch)
{
    struct tp_error error;
    if (!slicer_begin(cutter->slicer, batch, &error))
        fail("%s", error.message);
}

static void on_skipped_batch(void *cutter, const struct tp_batch *batch)
{
    begin_batch(cutter, batch);
    leave_out_events(cutter, batch, 0, batch->event_count);
}

static bool starts_by_resuming(const struct tp_batch *batch, const struct cut_segment *segment)
{
    for (uint32_t i = segment->first_event;
         i < segment->end_event && batch->events[i].position == segment->start.position; i++)
        if (batch->events[i].kind == TP_EVENT_RESUME)
            return true;
    return false;
}

static void keep_segment(struct cutter *cutter, const struct tp_batch *batch,
                         const struct cut_segment *segment)
{
    struct tp_error error;
    struct tp_batch slice;
    if (!slicer_take(cutter->slicer, segment->end, &slice, &error))
        fail("%s", error.message);
    if (slice.block_count != 0) {
        event_filter_emit_gap(&cutter->filter);
        if (!starts_by_resuming(batch, segment))
            event_filter_resume_thread(&cutter->filter, batch->thread);
    }
    for (uint32_t i = segment->first_event; i < segment->end_event; i++) {
        struct tp_event event = batch->events[i];
        event.position -= segment->start.position;
        event_filter_keep(&cutter->filter, batch->thread, event);
    }
    columns_drop(&slice, cutter->drops);
    write_batch(cutter, &slice);
    cutter->counts.kept += segment->instructions;
    cutter->saw_other_columns |= batch->extra_column_count > (primer_of(batch) != NULL);
}

static bool is_chosen_marker(const struct cut_selection *selection, const struct tp_event *event)
{
    return selection->in_regions &&
           (event->kind == TP_EVENT_REGION_BEGIN || event->kind == TP_EVENT_REGION_END) &&
           includes(selection->regions, event->arguments[0]);
}

static void handle_marker(struct cutter *cutter, const struct tp_event *marker)
{
    if (marker->kind == TP_EVENT_REGION_BEGIN) {
        cutter->open_regions++;
        cutter->counts.saw_region = true;
    } else if (cutter->open_regions > 0) {
        cutter->open_regions--;
    }
}

/*
 * Ends the segment at the next selected region marker, which it returns, or else at the end of the
 * batch.
 */
static const struct tp_event *extend_to_marker(const struct cut_selection *selection,
                                               const struct tp_batch *batch,
                                               struct cut_segment *segment)
{
    segment->end = (struct place){batch->block_count, 0};
    for (segment->end_event = segment->first_event; segment->end_event < batch->event_count;) {
        const struct tp_event *event = &batch->events[segment->end_event++];
        if (is_chosen_marker(selection, event)) {
            segment->end.position = event->position;
            return event;
        }
    }
    return NULL;
}

/*
 * Counts the segment's instructions. If there are more than `most`, ends it there and returns true.
 */
static bool limit_segment(const struct tp_code *code, const struct tp_batch *batch, uint64_t most,
                          struct cut_segment *segment)
{
    uint64_t passed = 0; /* instructions of the first block that precede the segment */
    for (uint8_t entry = 0; entry < segment->start.entry; entry++)
        passed += code->blocks[batch->blocks[segment->start.position]]->entries[entry].role ==
                  TP_ROLE_EXECUTED;
    most = most > UINT64_MAX - passed ? UINT64_MAX : most + passed;
    const struct tp_batch blocks = {.blocks = batch->blocks, .block_count = segment->end.position};
    uint64_t count = 0;
    const uint32_t position =
        tp_blocks_within(code, &blocks, segment->start.position, &count, most);
    if (position == segment->end.position) {
        segment->instructions = count - passed;
        return false;
    }
    segment->instructions = most - passed;
    segment->end = (struct place){
        position, tp_instruction_entry(code->blocks[batch->blocks[position]], most - count)};
    while (segment->end_event > segment->first_event &&
           batch->events[segment->end_event - 1].position > position)
        segment->end_event--;
    return true;
}

static uint64_t until_boundary(const struct cutter *cutter)
{
    if (is_over(cutter))
        return UINT64_MAX;
    const struct range *range = &cutter->selection->ranges[cutter->range];
    return (cutter->inside ? range->to : range->from) - cutter->counts.eligible;
}

/* Records the accesses of a segment that is left out, and writes the primer when the gap ends. */
static void prime(struct cutter *cutter, const struct tp_batch *batch,
                  const struct cut_segment *segment, bool at_boundary)
{
    if (until_boundary(cutter) <= TIMESTAMP_HISTORY || at_boundary)
        timestamps_add(cutter->timestamps, stage_code(cutter->stage), batch, segment->start,
                       segment->end);
    if (!at_boundary)
        return;
    struct tp_batch primer = {
        .thread = batch->thread, .space = batch->space, .sequence = batch->sequence};
    primer.extra_columns[0] = timestamps_make_primer(cutter->timestamps);
    primer.extra_column_count = primer.extra_columns[0].size != 0;
    write_batch(cutter, &primer);
}

/*
 * Finds the end of the segment and keeps it or leaves it out. Returns whether another follows in
 * the batch.
 */
static bool cut_segment(struct cutter *cutter, const struct tp_batch *batch,
                        struct cut_segment *segment)
{
    const struct cut_selection *selection = cutter->selection;
    const bool chosen = includes(selection->threads, batch->thread);
    const bool eligible =
        chosen && !is_over(cutter) && (!selection->in_regions || cutter->open_regions > 0);
    const struct tp_event *marker = extend_to_marker(selection, batch, segment);
    const bool at_boundary = limit_segment(stage_code(cutter->stage), batch,
                                           eligible ? until_boundary(cutter) : UINT64_MAX, segment);
    if (eligible && cutter->inside) {
        keep_segment(cutter, batch, segment);
    } else {
        slicer_skip(cutter->slicer, segment->end);
        leave_out_events(cutter, batch, segment->first_event, segment->end_event);
        *(chosen ? &cutter->filter.gap : &cutter->of_other_threads) += segment->instructions;
        if (eligible && cutter->timestamps)
            prime(cutter, batch, segment, at_boundary);
    }
    cutter->counts.eligible += eligible ? segment->instructions : 0;
    if (at_boundary) {
        cutter->range += cutter->inside;
        cutter->inside = !cutter->inside;
    } else if (marker) {
        handle_marker(cutter, marker);
    }
    return at_boundary || marker;
}

static void cut_batch(struct cutter *cutter, const struct tp_batch *batch)
{
    begin_batch(cutter, batch);
    cutter->last.sequence = batch->sequence;
    for (struct cut_segment segment = {0}; cut_segment(cutter, batch, &segment);)
        segment = (struct cut_segment){.start = segment.end, .first_event = segment.end_event};
}

/*
 * Seeks towards the next range. The archive's index counts all instructions, so it cannot find a
 * range within selected threads or regions.
 */
static void seek_next_range(struct cutter *cutter)
{
    const struct cut_selection *selection = cutter->selection;
    const bool over = is_over(cutter);
    if (cutter->inside || (!over && (selection->threads.count != 0 || selection->in_regions)))
        return;
    const uint64_t before = tp_reader_progress(stage_reader(cutter->stage)).instructions;
    uint64_t goal = over ? UINT64_MAX : selection->ranges[cutter->range].from;
    if (cutter->timestamps && !over)
        goal -= goal < TIMESTAMP_HISTORY ? goal : TIMESTAMP_HISTORY;
    const uint64_t passed = stage_seek_with(cutter->stage, goal, on_skipped_batch, cutter) - before;
    cutter->filter.gap += passed;
    cutter->counts.eligible += over ? 0 : passed;
}

static json_t *move_to_uncut(const json_t *results)
{
    static const char *const members[] = {"stats", "intervals", "estimate"};
    json_t *moved = json_copy((json_t *)results), *uncut = json_object();
    if (json_object_size(json_object_get(results, "stats")) != 0) {
        for (size_t i = 0; i < COUNT_OF(members); i++) {
            json_object_set(uncut, members[i], json_object_get(results, members[i]));
            json_object_del(moved, members[i]);
        }
        json_object_set(moved, "uncut", uncut);
        json_object_set_new(moved, "stats", json_object());
        json_object_set_new(
            moved, "report",
            json_string("  (ran before the cut; --json has its statistics as \"uncut\")\n"));
    }
    json_decref(uncut);
    return moved;
}

static void mark_statistics_uncut(json_t *trailer)
{
    const json_t *earlier = json_object_get(trailer, "stages");
    json_t *stages = json_array();
    for (size_t i = 0; i < json_array_size(earlier); i++)
        json_array_append_new(stages, move_to_uncut(json_array_get(earlier, i)));
    json_object_set_new(trailer, "stages", stages);
}

static void finish(struct cutter *cutter)
{
    cutter->filter.gap += cutter->of_other_threads;
    event_filter_emit_gap(&cutter->filter);
    write_batch(cutter, &cutter->last);
    mark_statistics_uncut(stage_trailer(cutter->stage));
    cutter->counts.input = tp_reader_progress(stage_reader(cutter->stage)).instructions;
}

void cut_warn(struct stage *stage, const char *warning)
{
    warn_user("%s", warning);
    stats_note(stage_stats(stage), "%s", warning);
}

struct cut_counts cut_write(struct stage *stage, const struct cut_selection *selection,
                            struct dropped_columns drops, const struct tp_writer_options *options,
                            struct tp_code *code)
{
    struct cutter cutter = {
        .stage = stage,
        .selection = selection,
        .drops = {drops.misses, drops.costs, true, true},
        .slicer = slicer_new(tp_reader_header(stage_reader(stage)), stage_code(stage), code),
        .timestamps = selection->primed ? timestamps_new() : NULL,
        .inside = selection->ranges->from == 0,
    };
    const struct dropped_columns claimed = columns_unclaim(stage, cutter.drops);
    if (selection->primed)
        tp_header_claim_column(stage_header(stage), TP_COLUMN_PRIMER);
    stage_set_read_flags(stage, TP_READ_ADDRESSES);
    stage_open_output_with(stage, code, options);
    seek_next_range(&cutter);
    for (struct tp_batch batch; stage_read(stage, &batch);) {
        const size_t range = cutter.range;
        cut_batch(&cutter, &batch);
        if (cutter.range != range)
            seek_next_range(&cutter);
    }
    finish(&cutter);
    if (claimed.values && !drops.values)
        cut_warn(stage, "the values were dropped, since they depend on what was left out");
    if ((claimed.others || cutter.saw_other_columns) && !drops.others)
        cut_warn(stage, "columns of unknown kinds were dropped, since they cannot be divided");
    event_filter_free(&cutter.filter);
    slicer_free(cutter.slicer);
    timestamps_free(cutter.timestamps);
    return cutter.counts;
}
