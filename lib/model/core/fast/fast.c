/*
 * Creates the fast core and runs it behind the interface of processor.h. See state.h for the model.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/core/fast/state.h"

#include <stdlib.h>

enum { SHORTEST_RING = 64, MIN_RESERVATION_CYCLES = 1024, MAX_RESERVATION_CYCLES = 1 << 18 };

/* Blocks are predicted in groups small enough to be still in the host's cache at dispatch. */
enum { PREDICTED_AT_ONCE = 512 };

/* Delays that it could not apply get a note when they add up to this share of the cycles. */
enum { DOUBTFUL_PERCENT = 3 };

/* So do stores that keep all the MSHRs in use for this share. */
enum { BUSY_MSHRS_PERCENT = 25 };

/* The table spans enough cycles for a reorder buffer full of the slowest unpipelined operation. */
static struct reservation_table make_reservation_table(const struct core_spec *spec)
{
    uint64_t slowest = 1;
    for (enum tp_class insn_class = 0; insn_class < TP_CLASS_COUNT; insn_class++)
        slowest = max(slowest, spec->classes[insn_class].interval);
    const uint64_t length = power_of_two_over(max(MIN_RESERVATION_CYCLES, slowest * spec->rob));
    struct reservation_table reservations =
        reservation_table_new(min(length, MAX_RESERVATION_CYCLES));
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++)
        reservation_provide(&reservations, unit, spec->units[unit]);
    reservation_provide(&reservations, RESOURCE_ISSUE, spec->issue_width);
    return reservations;
}

static struct front_end make_front_end(const struct core_spec *spec, uint32_t fetch_line)
{
    const size_t history = max(spec->fetch_queue, max(spec->fetch_width, spec->width));
    const size_t length = 4 * history + SHORTEST_RING;
    struct front_end_times *first = alloc_zeroed(length + MAX_BLOCK_OPS, sizeof *first);
    const ptrdiff_t back = -(ptrdiff_t)sizeof *first;
    return (struct front_end){
        .next = first + history,
        .first = first,
        .last = first + length,
        .history = (uint32_t)history,
        .fetch_queue_ago = back * spec->fetch_queue,
        .fetch_width_ago = back * spec->fetch_width,
        .width_ago = back * spec->width,
        .depth = spec->frontend_depth,
        .line_size = fetch_line,
        .earliest_fetch = 1,
        .line = UINT64_MAX,
    };
}

static struct in_order_queue make_queue(const struct fast_core *core, uint32_t size)
{
    return (struct in_order_queue){.owners = alloc_zeroed(core->mask + 1, sizeof(uint64_t)),
                                   .size = size < core->spec.rob ? size : 0};
}

/*
 * Sequence numbers start at the ring's length, so an entry that was never written looks long
 * retired. A ring is twice as long as the reorder buffer, since a deferred operation may read its
 * producer's entry when it is itself the oldest.
 */
static void make_rings(struct fast_core *core)
{
    const struct core_spec *spec = &core->spec;
    const uint64_t length = power_of_two_over(max(SHORTEST_RING, 2 * spec->rob - 1));
    core->head = core->tail = length;
    core->mask = length - 1;
    core->rob_entries = alloc_zeroed(length, sizeof *core->rob_entries);
    for (uint64_t i = 0; i < length; i++)
        core->rob_entries[i].dispatch_stall = STALL_FRONTEND;
    core->deferrals = alloc_zeroed(length, sizeof *core->deferrals);
    core->loads = alloc_zeroed(length, sizeof *core->loads);
    core->woken = alloc_zeroed(length / 64, sizeof(uint64_t));
    core->first_woken = UINT64_MAX;
    core->held_loads = alloc_zeroed(spec->load_queue, sizeof *core->held_loads);
    core->load_entries = make_queue(core, spec->load_queue);
    core->memory_entries = make_queue(core, spec->memory_queue);
    core->branch_entries = make_queue(core, spec->branches);
    for (enum register_file file = 0; file < REGISTER_FILE_COUNT; file++)
        core->physical_registers[file] = make_queue(core, spec->registers[file]);
    core->prefetches = alloc_zeroed(length, sizeof *core->prefetches);
    core->issue_queue.size = spec->issue_queue < spec->rob ? spec->issue_queue : 0;
    core->issue_queue.room = core->issue_queue.size ? core->issue_queue.size : UINT64_MAX;
    core->issue_queue.far = alloc_zeroed(length, sizeof(uint64_t));
    core->issue_queue.far_mask = core->mask;

    /* A deferred load may look at its store after a whole reorder buffer of later stores. */
    const uint64_t stores = power_of_two_over(spec->store_queue + spec->rob);
    core->stores_dispatched = core->stores_retired = core->stores_sent = stores;
    core->store_mask = stores - 1;
    core->stores = alloc_zeroed(stores, sizeof *core->stores);
    core->store_producers = alloc_zeroed(stores, sizeof *core->store_producers);
}

/* A memory without first-level ports gets a dummy one that never hits. */
static const struct core_port *find_port(const struct processor_setup *setup, bool data)
{
    static const struct core_port closed;
    return setup->memory->core_ports ? core_port_of(setup->memory, setup->index, data) : &closed;
}

static struct processor *create(const struct processor_setup *setup, struct tp_error *error)
{
    (void)error;
    struct fast_core *core = alloc_zeroed(1, sizeof *core);
    core->processor.kind = &processor_fast;
    accounting_init(&core->processor.accounting, setup->memory, setup->warmup, setup->annotate);
    core->client.complete = fast_complete;
    core->spec = *setup->spec;
    core->code = setup->code;
    core->horizon = setup->alone ? CYCLE_NEVER : 0;
    core->memory = setup->memory;
    core->request =
        (struct memory_request){.client = &core->client, .core = setup->index, .waits = true};
    core->code_port = find_port(setup, false);
    core->data_port = find_port(setup, true);
    core->program =
        setup->sibling ? ((struct fast_core *)setup->sibling)->program : &core->own_program;
    core->predictor = predictor_new(&core->spec.predictor);
    core->cursor.predictions = alloc_zeroed(PREDICTED_AT_ONCE, sizeof(uint32_t));
    btb_init(&core->btb, &core->spec.btb);
    if (core->spec.disambiguation == DISAMBIGUATION_STORE_SETS)
        core->sets = store_sets_new(setup->config);
    if (core->spec.predictor.kind == &direction_perfect &&
        core->spec.disambiguation < DISAMBIGUATION_BLIND)
        config_disregard(setup->config, "branch.penalty", "branch.predictor is perfect");
    core->front = make_front_end(&core->spec, core->memory->fetch_line);
    core->reservations = make_reservation_table(&core->spec);
    make_rings(core);
    return &core->processor;
}

static void destroy(struct processor *processor)
{
    struct fast_core *core = (struct fast_core *)processor;
    void *const arrays[] = {
        core->rob_entries,
        core->deferrals,
        core->loads,
        core->held_loads,
        core->woken,
        core->load_entries.owners,
        core->memory_entries.owners,
        core->stores,
        core->store_producers,
        core->prefetches,
        core->issue_queue.far,
        core->front.first,
        core->branch_entries.owners,
        core->reservations.rows,
        core->cursor.predictions,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    for (enum register_file file = 0; file < REGISTER_FILE_COUNT; file++)
        free(core->physical_registers[file].owners);
    fast_program_free(&core->own_program);
    predictor_free(core->predictor);
    store_sets_free(&core->sets);
    btb_free(&core->btb);
    accounting_free(&processor->accounting);
    free(core);
}

void fast_predict(struct fast_core *core)
{
    struct dispatch_cursor *cursor = &core->cursor;
    const struct tp_batch *batch = &cursor->held->batch;
    const struct branch_sites *sites = &core->program->sites;
    const uint32_t end = (uint32_t)min(cursor->end, cursor->position + PREDICTED_AT_ONCE);
    const struct branch_run run = {
        .sites = sites->sites,
        .links = sites->links,
        .blocks = batch->blocks + cursor->position,
        .count = end - cursor->position,
        .next_pc =
            end < batch->block_count ? sites->links[batch->blocks[end]].start : batch->next_pc,
        .wrong = cursor->predictions,
    };
    predictor_run(core->predictor, &run);
    cursor->predicted = end;
    cursor->wrong = cursor->predictions;
}

static void feed(struct processor *processor, struct held_batch *held, uint32_t first, uint32_t end)
{
    struct fast_core *core = (struct fast_core *)processor;
    struct dispatch_cursor *cursor = &core->cursor;
    if (first == end)
        return;
    if (first == 0) {
        cursor->held = held;
        cursor->addresses = held->batch.addresses;
        cursor->miss = 0;
        if (core->request.space != held->batch.space)
            core->front.line = UINT64_MAX;
        core->request.thread = held->batch.thread;
        core->request.space = held->batch.space;
        core->btb_salt = btb_salt(held->batch.space);
        core->space_offset =
            core->memory->pages ? pages_space_offset(core->memory->pages, held->batch.space) : 0;
    }
    cursor->position = cursor->predicted = first;
    cursor->end = end;
    RESERVE(core->program->blocks, core->program->capacity, core->code->block_count);
    branch_sites_update(&core->program->sites, core->code);
}

static bool is_empty(const struct fast_core *core)
{
    return core->head == core->tail && core->stores_sent == core->stores_dispatched &&
           core->stores_unanswered == 0;
}

static inline bool retire(struct fast_core *core)
{
    const bool ready = core->head != core->tail && rob_entry_of(core, core->head)->done < UNKNOWN;
    return (ready ||
            (core->stores_sent != core->stores_retired && core->held_store < core->horizon)) &&
           fast_retire(core);
}

/* Its clock stops at the horizon while it holds an access, so that it is run again by then. */
static enum processor_status run(struct processor *processor, uint64_t limit, bool drain)
{
    struct fast_core *core = (struct fast_core *)processor;
    processor->answered = false;
    if (core->horizon != CYCLE_NEVER && limit != 0)
        core->horizon =
            limit <= core->contended_until ? min(limit, core->memory->next_event) : limit;
    if (core->held_store != 0)
        retire(core);
    if (core->held_load_count != 0 && core->horizon != CYCLE_NEVER)
        fast_release_loads(core, core->horizon);
    if (core->woken_count != 0)
        fast_wake(core);
    if (core->blocked)
        retire(core);
    for (;;) {
        const enum dispatch_result result = fast_dispatch(core, limit);
        core->blocked = result == DISPATCH_BLOCKED;
        if (result == DISPATCH_NEEDS_INPUT && !drain) {
            processor->clock = max(processor->clock, core->front.dispatch);
            return PROCESSOR_NEEDS_INPUT;
        }
        const bool progressed = retire(core);
        if (result != DISPATCH_AT_LIMIT &&
            (progressed || (core->memory->uses_recorded && fast_make_earliest_access(core))))
            continue;
        if (core->horizon != CYCLE_NEVER && (core->held_store != 0 || core->held_load_count != 0)) {
            processor->clock = max(processor->clock, core->horizon);
            return PROCESSOR_AT_LIMIT;
        }
        processor->clock = max(processor->clock, core->front.dispatch);
        if (result == DISPATCH_AT_LIMIT)
            return PROCESSOR_AT_LIMIT;
        if (result == DISPATCH_BLOCKED || !is_empty(core))
            return PROCESSOR_WAITING;
        processor->clock = max(processor->clock, max(core->retire_cycle, core->last_written));
        return PROCESSOR_DRAINED;
    }
}

static void idle_until(struct processor *processor, uint64_t cycle)
{
    struct fast_core *core = (struct fast_core *)processor;
    processor->clock = max(processor->clock, cycle);
    if (cycle <= core->front.earliest_fetch)
        return;
    core->front.earliest_fetch = cycle;
    set_dispatch_stall(core, STALL_SYNC);
}

static void report(const struct processor *processor, struct stats *stats)
{
    const struct fast_core *core = (const struct fast_core *)processor;
    if (core->spec.disambiguation == DISAMBIGUATION_BLIND)
        stats_note(stats, "the fast core only estimates the cost of blind speculation; check with "
                          "--core detailed");
    if (core->delays_missed > core->retire_cycle * DOUBTFUL_PERCENT / 100)
        stats_note(
            stats,
            "unpipelined operations, such as divides, often took a unit just before older "
            "operations needed it; the fast core misses that delay, so check with --core detailed");
    const struct port_contention contention = core_port_contention(core->data_port);
    const uint64_t cycles = core_totals_cycles(&processor->accounting.totals);
    if (contention.overtaken_walk_cycles > cycles * DOUBTFUL_PERCENT / 100)
        stats_note(stats, "page walks often waited for a walker, and the fast core did not serve "
                          "them in order of time; check with --core detailed");
    if (contention.mostly_store_misses &&
        contention.mshr_full_cycles > cycles * BUSY_MSHRS_PERCENT / 100)
        stats_note(stats, "stores often filled the MSHRs; the fast core lets later stores pass one "
                          "that waits, so check with --core detailed");
}

const struct processor_kind processor_fast = {"fast", create,     destroy, feed,
                                              run,    idle_until, report};
