#include "lib/analysis/cut/cut.h"

#include "formats/slicer.h"
#include "lib/analysis/cut/recency.h"
#include "lib/analysis/cut/story.h"
#include "lib/base/alloc.h"

struct cutter {
    struct stage *stage;
    const struct choice *choice;
    struct drops drops;
    struct slicer *slicer;
    struct recency *recency; /* NULL unless primed */
    struct story story;
    struct cut_counts counts;

    size_t range; /* the one that it is inside, or comes to next */
    bool inside;
    uint64_t open_regions;
    uint64_t of_other_threads; /* instructions, which are no gap in a chosen thread's flow */
    struct tp_batch last;      /* the thread and space last written, and the sequence last read */
    bool saw_other_columns;
};

/* A run of a batch that is all kept or all left out. */
struct piece {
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
    return cutter->range == cutter->choice->range_count;
}

static void put(struct cutter *cutter, struct tp_batch *batch)
{
    batch->events = cutter->story.events;
    batch->event_count = cutter->story.count;
    cutter->story.count = 0;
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
            story_leave_out(&cutter->story, batch->events[i]);
    put(cutter, &(struct tp_batch){
                    .thread = batch->thread, .space = batch->space, .sequence = batch->sequence});
}

static void begin_batch(struct cutter *cutter, const struct tp_batch *batch)
{
    struct tp_error error;
    if (!slicer_begin(cutter->slicer, batch, &error))
        fail("%s", error.message);
}

static void hear_passed_batch(void *cutter, const struct tp_batch *batch)
{
    begin_batch(cutter, batch);
    leave_out_events(cutter, batch, 0, batch->event_count);
}

static bool starts_by_resuming(const struct tp_batch *batch, const struct piece *piece)
{
    for (uint32_t i = piece->first_event;
         i < piece->end_event && batch->events[i].position == piece->start.position; i++)
        if (batch->events[i].kind == TP_EVENT_RESUME)
            return true;
    return false;
}

static void keep_piece(struct cutter *cutter, const struct tp_batch *batch,
                       const struct piece *piece)
{
    struct tp_error error;
    struct tp_batch slice;
    if (!slicer_take(cutter->slicer, piece->end, &slice, &error))
        fail("%s", error.message);
    if (slice.block_count != 0) {
        story_tell_gap(&cutter->story);
        if (!starts_by_resuming(batch, piece))
            story_run(&cutter->story, batch->thread);
    }
    for (uint32_t i = piece->first_event; i < piece->end_event; i++) {
        struct tp_event event = batch->events[i];
        event.position -= piece->start.position;
        story_keep(&cutter->story, batch->thread, event);
    }
    columns_drop(&slice, cutter->drops);
    put(cutter, &slice);
    cutter->counts.kept += piece->instructions;
    cutter->saw_other_columns |= batch->extra_column_count > (primer_of(batch) != NULL);
}

static bool is_chosen_marker(const struct choice *choice, const struct tp_event *event)
{
    return choice->in_regions &&
           (event->kind == TP_EVENT_REGION_BEGIN || event->kind == TP_EVENT_REGION_END) &&
           includes(choice->regions, event->arguments[0]);
}

static void see_marker(struct cutter *cutter, const struct tp_event *marker)
{
    if (marker->kind == TP_EVENT_REGION_BEGIN) {
        cutter->open_regions++;
        cutter->counts.saw_region = true;
    } else if (cutter->open_regions > 0) {
        cutter->open_regions--;
    }
}

/* Ends the piece at the next chosen marker, which it returns, or else at the batch's end. */
static const struct tp_event *extend_to_marker(const struct choice *choice,
                                               const struct tp_batch *batch, struct piece *piece)
{
    piece->end = (struct place){batch->block_count, 0};
    for (piece->end_event = piece->first_event; piece->end_event < batch->event_count;) {
        const struct tp_event *event = &batch->events[piece->end_event++];
        if (is_chosen_marker(choice, event)) {
            piece->end.position = event->position;
            return event;
        }
    }
    return NULL;
}

/* Counts the piece's instructions. If there are over `most`, ends it there and returns true. */
static bool limit_piece(const struct tp_code *code, const struct tp_batch *batch, uint64_t most,
                        struct piece *piece)
{
    uint64_t passed = 0; /* of the first block, before the piece */
    for (uint8_t entry = 0; entry < piece->start.entry; entry++)
        passed += code->blocks[batch->blocks[piece->start.position]]->entries[entry].role ==
                  TP_ROLE_EXECUTED;
    most = most > UINT64_MAX - passed ? UINT64_MAX : most + passed;
    const struct tp_batch blocks = {.blocks = batch->blocks, .block_count = piece->end.position};
    uint64_t count = 0;
    const uint32_t position = tp_blocks_within(code, &blocks, piece->start.position, &count, most);
    if (position == piece->end.position) {
        piece->instructions = count - passed;
        return false;
    }
    piece->instructions = most - passed;
    piece->end = (struct place){
        position, tp_instruction_entry(code->blocks[batch->blocks[position]], most - count)};
    while (piece->end_event > piece->first_event &&
           batch->events[piece->end_event - 1].position > position)
        piece->end_event--;
    return true;
}

static uint64_t until_edge(const struct cutter *cutter)
{
    if (is_over(cutter))
        return UINT64_MAX;
    const struct range *range = &cutter->choice->ranges[cutter->range];
    return (cutter->inside ? range->to : range->from) - cutter->counts.eligible;
}

/* Notes what a piece that is left out leaves in the caches, and at the gap's end writes that. */
static void prime(struct cutter *cutter, const struct tp_batch *batch, const struct piece *piece,
                  bool at_edge)
{
    if (until_edge(cutter) <= RECENCY_SPAN || at_edge)
        recency_add(cutter->recency, stage_code(cutter->stage), batch, piece->start, piece->end);
    if (!at_edge)
        return;
    struct tp_batch primer = {
        .thread = batch->thread, .space = batch->space, .sequence = batch->sequence};
    primer.extra_columns[0] = recency_take(cutter->recency);
    primer.extra_column_count = primer.extra_columns[0].size != 0;
    put(cutter, &primer);
}

/* Deals with the piece that starts where this one does. Returns whether another follows. */
static bool cut_piece(struct cutter *cutter, const struct tp_batch *batch, struct piece *piece)
{
    const struct choice *choice = cutter->choice;
    const bool chosen = includes(choice->threads, batch->thread);
    const bool eligible =
        chosen && !is_over(cutter) && (!choice->in_regions || cutter->open_regions > 0);
    const struct tp_event *marker = extend_to_marker(choice, batch, piece);
    const bool at_edge = limit_piece(stage_code(cutter->stage), batch,
                                     eligible ? until_edge(cutter) : UINT64_MAX, piece);
    if (eligible && cutter->inside) {
        keep_piece(cutter, batch, piece);
    } else {
        slicer_skip(cutter->slicer, piece->end);
        leave_out_events(cutter, batch, piece->first_event, piece->end_event);
        *(chosen ? &cutter->story.gap : &cutter->of_other_threads) += piece->instructions;
        if (eligible && cutter->recency)
            prime(cutter, batch, piece, at_edge);
    }
    cutter->counts.eligible += eligible ? piece->instructions : 0;
    if (at_edge) {
        cutter->range += cutter->inside;
        cutter->inside = !cutter->inside;
    } else if (marker) {
        see_marker(cutter, marker);
    }
    return at_edge || marker;
}

static void cut_batch(struct cutter *cutter, const struct tp_batch *batch)
{
    begin_batch(cutter, batch);
    cutter->last.sequence = batch->sequence;
    for (struct piece piece = {0}; cut_piece(cutter, batch, &piece);)
        piece = (struct piece){.start = piece.end, .first_event = piece.end_event};
}

/* The index counts every instruction, so it is no help in counting those of threads or regions. */
static void seek_next_range(struct cutter *cutter)
{
    const struct choice *choice = cutter->choice;
    const bool over = is_over(cutter);
    if (cutter->inside || (!over && (choice->threads.count != 0 || choice->in_regions)))
        return;
    const uint64_t before = tp_reader_progress(stage_reader(cutter->stage)).instructions;
    uint64_t goal = over ? UINT64_MAX : choice->ranges[cutter->range].from;
    if (cutter->recency && !over)
        goal -= goal < RECENCY_SPAN ? goal : RECENCY_SPAN;
    const uint64_t passed =
        stage_seek_with(cutter->stage, goal, hear_passed_batch, cutter) - before;
    cutter->story.gap += passed;
    cutter->counts.eligible += over ? 0 : passed;
}

static json_t *set_aside(const json_t *results)
{
    static const char *const members[] = {"stats", "intervals", "estimate"};
    json_t *aside = json_copy((json_t *)results), *uncut = json_object();
    if (json_object_size(json_object_get(results, "stats")) != 0) {
        for (size_t i = 0; i < COUNT_OF(members); i++) {
            json_object_set(uncut, members[i], json_object_get(results, members[i]));
            json_object_del(aside, members[i]);
        }
        json_object_set(aside, "uncut", uncut);
        json_object_set_new(aside, "stats", json_object());
        json_object_set_new(
            aside, "report",
            json_string("  (ran before the cut; --json has its statistics as \"uncut\")\n"));
    }
    json_decref(uncut);
    return aside;
}

static void set_aside_statistics(json_t *trailer)
{
    const json_t *earlier = json_object_get(trailer, "stages");
    json_t *stages = json_array();
    for (size_t i = 0; i < json_array_size(earlier); i++)
        json_array_append_new(stages, set_aside(json_array_get(earlier, i)));
    json_object_set_new(trailer, "stages", stages);
}

static void finish(struct cutter *cutter)
{
    cutter->story.gap += cutter->of_other_threads;
    story_tell_gap(&cutter->story);
    put(cutter, &cutter->last);
    set_aside_statistics(stage_trailer(cutter->stage));
    cutter->counts.input = tp_reader_progress(stage_reader(cutter->stage)).instructions;
}

void cut_warn(struct stage *stage, const char *warning)
{
    warn_user("%s", warning);
    stats_note(stage_stats(stage), "%s", warning);
}

struct cut_counts cut_write(struct stage *stage, const struct choice *choice, struct drops drops,
                            const struct tp_writer_options *options, struct tp_code *code)
{
    struct cutter cutter = {
        .stage = stage,
        .choice = choice,
        .drops = {drops.misses, drops.costs, true, true},
        .slicer = slicer_new(tp_reader_header(stage_reader(stage)), stage_code(stage), code),
        .recency = choice->primed ? recency_new() : NULL,
        .inside = choice->ranges->from == 0,
    };
    const struct drops claimed = columns_unclaim(stage, cutter.drops);
    if (choice->primed)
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
    story_free(&cutter.story);
    slicer_free(cutter.slicer);
    recency_free(cutter.recency);
    return cutter.counts;
}
