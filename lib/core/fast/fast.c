/* The fast core as a processor. */
#include "lib/base/arithmetic.h"
#include "lib/core/fast/state.h"

#include <stdlib.h>

enum { SHORTEST_RING = 64, SHORTEST_CALENDAR = 1024, LONGEST_CALENDAR = 1 << 18 };

/* Long enough for a window full of one slow operation. */
static struct calendar make_calendar(const struct core_spec *spec)
{
    uint64_t slowest = 1;
    for (enum tp_class insn_class = 0; insn_class < TP_CLASS_COUNT; insn_class++)
        slowest = later_of(slowest, spec->classes[insn_class].interval);
    const uint64_t length = power_of_two_over(later_of(SHORTEST_CALENDAR, slowest * spec->rob));
    struct calendar calendar = calendar_new(earlier_of(length, LONGEST_CALENDAR));
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++)
        calendar_provide(&calendar, unit, spec->units[unit]);
    calendar_provide(&calendar, RESOURCE_ISSUE, spec->issue_width);
    return calendar;
}

static struct front_end make_front_end(const struct core_spec *spec)
{
    const size_t history = later_of(spec->fetch_queue, later_of(spec->fetch_width, spec->width));
    const size_t length = 4 * history + SHORTEST_RING;
    struct passage *first = alloc_zeroed(length + MOST_BLOCK_OPS, sizeof *first);
    const ptrdiff_t back = -(ptrdiff_t)sizeof *first;
    return (struct front_end){
        .next = first + history,
        .first = first,
        .last = first + length,
        .history = (uint32_t)history,
        .fetch_queue_ago = back * spec->fetch_queue,
        .fetch_width_ago = back * spec->fetch_width,
        .width_ago = back * spec->width,
        .floor = 1,
        .line = UINT64_MAX,
        .late = STALL_FRONTEND,
    };
}

static struct entries make_entries(const struct fast_core *core, uint32_t size)
{
    return (struct entries){.takers = alloc_zeroed(core->mask + 1, sizeof(uint64_t)),
                            .size = size < core->spec.rob ? size : 0};
}

/*
 * Numbers start a ring's length from zero, so that what was never written is old. A ring holds two
 * windows, since a deferred operation may read its producer's slot when it is itself the oldest.
 */
static void make_rings(struct fast_core *core)
{
    const struct core_spec *spec = &core->spec;
    const uint64_t length = power_of_two_over(later_of(SHORTEST_RING, 2 * spec->rob - 1));
    core->head = core->tail = length;
    core->mask = length - 1;
    core->slots = alloc_zeroed(length, sizeof *core->slots);
    core->deferrals = alloc_zeroed(length, sizeof *core->deferrals);
    core->loads = alloc_zeroed(length, sizeof *core->loads);
    core->woken = alloc_zeroed(length / 64, sizeof(uint64_t));
    core->first_woken = UINT64_MAX;
    core->load_entries = make_entries(core, spec->load_queue);
    core->memory_entries = make_entries(core, spec->memory_queue);
    core->branch_entries = make_entries(core, spec->branches);
    core->issue_queue.size = spec->issue_queue < spec->rob ? spec->issue_queue : 0;
    core->issue_queue.far = alloc_zeroed(length, sizeof(uint64_t));
    core->issue_queue.far_mask = core->mask;

    /* A deferred load looks at its store after as many as a window of others. */
    const uint64_t stores = power_of_two_over(spec->store_queue + spec->rob);
    core->stores_dispatched = core->stores_retired = core->stores_sent = stores;
    core->store_mask = stores - 1;
    core->stores = alloc_zeroed(stores, sizeof *core->stores);
}

static struct processor *create(const struct processor_setup *setup, struct tp_error *error)
{
    (void)error;
    struct fast_core *core = alloc_zeroed(1, sizeof *core);
    core->processor.kind = &processor_fast;
    ledger_init(&core->processor.ledger, setup->memory, setup->warmup, setup->annotate);
    core->client.complete = fast_complete;
    core->spec = *setup->spec;
    core->code = setup->code;
    core->memory = setup->memory;
    core->request =
        (struct memory_request){.client = &core->client, .core = setup->index, .waits = true};
    core->program =
        setup->sibling ? ((struct fast_core *)setup->sibling)->program : &core->own_program;
    core->predictor = predictor_new(&core->spec.predictor);
    btb_init(&core->btb, &core->spec.btb);
    core->front = make_front_end(&core->spec);
    core->calendar = make_calendar(&core->spec);
    make_rings(core);
    return &core->processor;
}

static void destroy(struct processor *processor)
{
    struct fast_core *core = (struct fast_core *)processor;
    void *const arrays[] = {
        core->slots,
        core->deferrals,
        core->loads,
        core->woken,
        core->load_entries.takers,
        core->memory_entries.takers,
        core->stores,
        core->issue_queue.far,
        core->front.first,
        core->branch_entries.takers,
        core->calendar.pages,
        core->cursor.wrong,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    fast_program_free(&core->own_program);
    predictor_free(core->predictor);
    btb_free(&core->btb);
    ledger_free(&processor->ledger);
    free(core);
}

static void predict(struct fast_core *core)
{
    struct cursor *cursor = &core->cursor;
    const struct tp_batch *batch = &cursor->work->batch;
    const uint32_t count = cursor->end - cursor->first;
    branch_sites_update(&core->program->sites, core->code);
    RESERVE(cursor->wrong, cursor->wrong_capacity, count);
    const struct branch_run run = {
        .sites = core->program->sites.sites,
        .links = core->program->sites.links,
        .blocks = batch->blocks + cursor->first,
        .count = count,
        .next_pc = cursor->end < batch->block_count
                       ? core->program->sites.links[batch->blocks[cursor->end]].start
                       : batch->next_pc,
        .wrong = cursor->wrong,
    };
    predictor_run(core->predictor, &run);
}

static void feed(struct processor *processor, struct work *work, uint32_t first, uint32_t end)
{
    struct fast_core *core = (struct fast_core *)processor;
    struct cursor *cursor = &core->cursor;
    if (first == end)
        return;
    if (first == 0) {
        cursor->work = work;
        cursor->addresses = work->batch.addresses;
        cursor->miss = 0;
        if (core->request.space != work->batch.space)
            core->front.line = UINT64_MAX;
        core->request.thread = work->batch.thread;
        core->request.space = work->batch.space;
    }
    cursor->position = cursor->first = first;
    cursor->end = end;
    RESERVE(core->program->blocks, core->program->capacity, core->code->block_count);
    predict(core);
}

static bool is_empty(const struct fast_core *core)
{
    return core->head == core->tail && core->stores_sent == core->stores_dispatched &&
           core->stores_unanswered == 0;
}

static inline bool retire(struct fast_core *core)
{
    const bool ready = core->head != core->tail && slot_of(core, core->head)->done < UNKNOWN;
    return (ready || core->stores_sent != core->stores_retired) && fast_retire(core);
}

static enum processor_status run(struct processor *processor, uint64_t limit, bool drain)
{
    struct fast_core *core = (struct fast_core *)processor;
    processor->answered = false;
    if (core->woken_count != 0)
        fast_wake(core);
    if (core->blocked)
        retire(core);
    for (;;) {
        const enum dispatch_result result = fast_dispatch(core, limit);
        core->blocked = result == DISPATCH_BLOCKED;
        processor->clock = later_of(processor->clock, core->front.dispatch);
        if (result == DISPATCH_HUNGRY && !drain)
            return PROCESSOR_HUNGRY;
        const bool progressed = retire(core);
        if (result == DISPATCH_AT_LIMIT)
            return PROCESSOR_AT_LIMIT;
        if (result == DISPATCH_HUNGRY && is_empty(core)) {
            processor->clock =
                later_of(processor->clock, later_of(core->retire_cycle, core->last_written));
            return PROCESSOR_DRAINED;
        }
        if (!progressed)
            return PROCESSOR_WAITING;
    }
}

static void idle_until(struct processor *processor, uint64_t cycle)
{
    struct fast_core *core = (struct fast_core *)processor;
    processor->clock = later_of(processor->clock, cycle);
    if (cycle <= core->front.floor)
        return;
    core->front.floor = cycle;
    core->front.late = STALL_SYNC;
}

static void report(const struct processor *processor, struct stats *stats)
{
    const struct fast_core *core = (const struct fast_core *)processor;
    if (core->spec.disambiguation > DISAMBIGUATION_PERFECT)
        stats_note(stats, "the fast core takes core.disambiguation to be perfect");
}

const struct processor_kind processor_fast = {"fast", create,     destroy, feed,
                                              run,    idle_until, report};
