/*
 * The in-order cores. Simple and simple-ix are the two baselines of Durbhakula's thesis. They
 * execute one instruction per tick, with blocking loads, a store buffer and no speculation, and
 * ignore dependences and the latencies of functional units. Simple ticks once per cycle. Simple-ix
 * ticks core.width times per cycle, which speeds up the core and its first-level hits but nothing
 * else. The grouper core handles memory in the same way, but takes each instruction's cycles from
 * the UltraSPARC III cycle counter (grouper_adapter.h).
 *
 * Memory may not know at once when a request will complete. The core then returns to its driver,
 * and later resumes at the same step of the same entry.
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/branch/site.h"
#include "lib/model/core/recorded_memory.h"
#include "lib/model/core/simple/grouper_adapter.h"

#include <stdlib.h>

/* A store's request is tagged with its index in the store buffer, and any other with this. */
#define BLOCKING UINT64_MAX

struct simple_store {
    uint64_t written; /* the cycle in which it completes; CYCLE_NEVER until known */
    struct held_batch *held;
    struct tp_miss place;
};

struct simple_core {
    struct processor processor;
    struct memory_client client;
    const struct tp_code *code;
    struct memory_system *memory;
    uint32_t index, ticks_in_cycle, store_count;
    enum consistency consistency;
    struct grouper_adapter *adapter; /* NULL except in the grouper core */
    bool failed;

    uint64_t cycle; /* all earlier cycles have been charged */
    uint32_t tick;
    uint64_t idle_end, line;

    struct held_batch *held;
    const uint64_t *addresses;
    uint32_t position, end, miss;
    uint32_t entry, step; /* step 0 starts the entry and fetches it; step n is its nth access */

    struct memory_answer answer; /* to the blocking request */
    struct tp_miss place;
    enum core_metric stall; /* the cause to charge for it; STALL_BUSY if none is pending */

    struct simple_store *stores;
    uint32_t next_store, unanswered;
    uint64_t last_written;
};

static void wait_until(struct simple_core *core, uint64_t cycle, enum core_metric stall)
{
    if (cycle <= core->cycle)
        return;
    accounting_charge(&core->processor.accounting, core->entry, stall, cycle - core->cycle);
    core->cycle = cycle;
}

static void store_answered(struct simple_core *core, struct simple_store *store,
                           struct memory_answer answer)
{
    store->written = answer.cycle;
    core->last_written = max(core->last_written, answer.cycle);
    accounting_miss(&core->processor.accounting, store->held, store->place, answer.outcome);
    store->held->holds--;
    core->unanswered--;
}

static void complete(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct simple_core *core =
        (struct simple_core *)((char *)client - offsetof(struct simple_core, client));
    core->processor.answered = true;
    if (tag == BLOCKING)
        core->answer = answer;
    else
        store_answered(core, &core->stores[tag], answer);
}

static struct memory_answer send_request(struct simple_core *core, const struct tp_entry *entry,
                                         const struct tp_access *access, uint8_t index,
                                         uint64_t tag)
{
    core->place = (struct tp_miss){core->position, (uint8_t)core->entry, index, 0};
    const struct memory_request request = {
        .address = access ? tp_address(access, core->addresses) : entry->pc,
        .pc = entry->pc,
        .cycle = core->cycle + 1,
        .tag = tag,
        .client = &core->client,
        .core = core->index,
        .thread = core->held->batch.thread,
        .space = core->held->batch.space,
        .size = access ? access->size : 1,
        .recorded = core->memory->uses_recorded
                        ? held_batch_recorded(core->held, &core->miss, core->place)
                        : 0,
        .kind = access ? access->kind : MEMORY_FETCH,
        .waits = true,
    };
    if (access && request.recorded != 0)
        recorded_memory_expect(core->memory, request.address, request.recorded,
                               access->kind == TP_ACCESS_STORE);
    return core->memory->request(core->memory, &request);
}

/*
 * This function and the next three return false if they must wait for memory to answer. They can
 * then be called again.
 */
static bool finish_blocking(struct simple_core *core)
{
    if (core->stall == STALL_BUSY)
        return true;
    if (core->answer.status != MEMORY_KNOWN)
        return false;
    accounting_miss(&core->processor.accounting, core->held, core->place, core->answer.outcome);
    wait_until(core, core->answer.cycle - 1,
               core->stall == STALL_L1 ? stall_of_load(core->answer.waited_for) : core->stall);
    core->stall = STALL_BUSY;
    return true;
}

static bool await_stores(struct simple_core *core, enum core_metric stall)
{
    if (core->unanswered == 0 && core->last_written != 0)
        wait_until(core, core->last_written - 1, stall);
    return core->unanswered == 0;
}

static bool send_store(struct simple_core *core, const struct tp_entry *entry,
                       const struct tp_access *access, uint8_t index)
{
    struct simple_store *store = &core->stores[core->next_store];
    if (store->written == CYCLE_NEVER ||
        (core->consistency != CONSISTENCY_RELEASE && !await_stores(core, STALL_STORE)))
        return false;
    wait_until(core, max(store->written, 1) - 1, STALL_STORE);
    const struct memory_answer answer = send_request(core, entry, access, index, core->next_store);
    *store = (struct simple_store){CYCLE_NEVER, core->held, core->place};
    core->held->holds++;
    core->unanswered++;
    core->next_store = core->next_store + 1 == core->store_count ? 0 : core->next_store + 1;
    if (answer.status == MEMORY_KNOWN)
        store_answered(core, store, answer);
    accounting_charge(&core->processor.accounting, core->entry, TALLY_STORES, 1);
    return true;
}

static bool make_access(struct simple_core *core, const struct tp_block *block,
                        const struct tp_entry *entry, uint8_t index)
{
    const struct tp_access *access = &block->accesses[index];
    if (access->kind == TP_ACCESS_STORE)
        return send_store(core, entry, access, index);
    const bool prefetch = is_software_prefetch(access);
    if (core->consistency == CONSISTENCY_SEQUENTIAL && !prefetch &&
        !await_stores(core, STALL_STORE))
        return false;
    core->answer = send_request(core, entry, access, index, BLOCKING);
    core->stall = entry->insn_class == TP_CLASS_ATOMIC ? STALL_SYNC
                  : prefetch                           ? STALL_PREFETCH
                                                       : STALL_L1;
    accounting_charge(&core->processor.accounting, core->entry, TALLY_LOADS, 1);
    return true;
}

static void begin_entry(struct simple_core *core, const struct tp_entry *entry)
{
    if (entry->role == TP_ROLE_EXECUTED)
        accounting_instruction(&core->processor.accounting);
    wait_until(core, core->idle_end, STALL_SYNC);
    if (entry->role != TP_ROLE_EXECUTED && entry->role != TP_ROLE_ANNULLED)
        return;
    const uint32_t line = core->memory->fetch_line;
    if (core->memory->uses_recorded || (line != 0 && (entry->pc ^ core->line) >= line)) {
        core->line = entry->pc;
        core->answer = send_request(core, entry, NULL, TP_FETCH, BLOCKING);
        core->stall = STALL_FETCH;
    }
}

static void tick(struct simple_core *core, const struct tp_block *block)
{
    const struct tp_entry *entry = &block->entries[core->entry];
    const bool ends_cycle = ++core->tick == core->ticks_in_cycle;
    core->tick = ends_cycle ? 0 : core->tick;
    core->cycle += ends_cycle;
    if (core->entry == 0)
        accounting_charge(&core->processor.accounting, 0, TALLY_BRANCHES,
                          has_predicted_branch(block));
    accounting_charge(&core->processor.accounting, core->entry,
                      entry->role == TP_ROLE_TRAP ? STALL_TRAP : STALL_BUSY, ends_cycle);
}

static bool run_entry(struct simple_core *core, const struct tp_block *block)
{
    const struct tp_entry *entry = &block->entries[core->entry];
    if (core->step == 0) {
        begin_entry(core, entry);
        core->step++;
    }
    const bool is_fence =
        entry->role == TP_ROLE_EXECUTED &&
        (entry->insn_class == TP_CLASS_ATOMIC || entry->insn_class == TP_CLASS_BARRIER);
    if (!finish_blocking(core) || (is_fence && !await_stores(core, STALL_SYNC)))
        return false;
    while (core->step <= entry->access_count) {
        if (!make_access(core, block, entry, (uint8_t)(entry->first_access + core->step - 1)))
            return false;
        core->step++;
        if (!finish_blocking(core))
            return false;
    }
    if (core->adapter)
        core->cycle += grouper_adapter_charge(core->adapter, &core->processor.accounting,
                                              core->position, core->entry);
    else
        tick(core, block);
    core->step = 0;
    return true;
}

static enum processor_status run_blocks(struct simple_core *core, uint64_t limit, bool drain)
{
    for (; core->position != core->end; core->position++) {
        const struct tp_block *block = core->code->blocks[core->held->batch.blocks[core->position]];
        if (core->entry + core->step == 0 && core->cycle >= limit)
            return PROCESSOR_AT_LIMIT;
        for (; core->entry < block->entry_count; core->entry++)
            if (!run_entry(core, block))
                return PROCESSOR_WAITING;
        core->entry = 0;
        core->addresses += block->slot_count;
        accounting_end_block(&core->processor.accounting);
    }
    if (!drain)
        return PROCESSOR_NEEDS_INPUT;
    return core->unanswered == 0 ? PROCESSOR_DRAINED : PROCESSOR_WAITING;
}

static enum processor_status run(struct processor *processor, uint64_t limit, bool drain)
{
    struct simple_core *core = (struct simple_core *)processor;
    processor->answered = false;
    if (core->failed)
        return PROCESSOR_FAILED;
    const enum processor_status status = run_blocks(core, limit, drain);
    processor->clock =
        max(max(core->cycle, core->idle_end), status == PROCESSOR_DRAINED ? core->last_written : 0);
    return status;
}

static void feed(struct processor *processor, struct held_batch *held, uint32_t first, uint32_t end)
{
    struct simple_core *core = (struct simple_core *)processor;
    if (first == 0) {
        core->held = held;
        core->addresses = held->batch.addresses;
        core->miss = 0;
        core->failed =
            core->adapter && !grouper_adapter_time(core->adapter, &held->batch, &processor->error);
    }
    core->position = first;
    core->end = end;
}

static void idle_until(struct processor *processor, uint64_t cycle)
{
    struct simple_core *core = (struct simple_core *)processor;
    /* The core is in the cycle after the last one charged. */
    core->idle_end = max(core->idle_end, max(cycle, 1) - 1);
    processor->clock = max(processor->clock, cycle);
}

static void disregard_idle_keys(const struct config *config, const struct processor_kind *kind,
                                const struct memory_system *memory)
{
    static const char why[] = "not modelled by the %s core";
    config_disregard(
        config,
        "core.* !core.width !core.store_queue !core.consistency units.* op.* btb.* registers.*",
        why, kind->name);
    if (kind != &processor_simple_ix)
        config_disregard(config, "core.width", why, kind->name);
    if (kind != &processor_grouper)
        config_disregard(config, "branch.*", why, kind->name);
    else
        config_disregard(config, "pcache.next_line", "the grouper core's P-cache sees no misses");
    if (kind == &processor_simple)
        config_disregard(config, "l1i.ports", "the simple core fetches once a cycle");
    if (!memory->uses_recorded && !memory->core_ports)
        config_disregard(config, "core.store_queue core.consistency",
                         "no store waits for perfect memory");
}

static struct processor *create_with(const struct processor_setup *setup,
                                     const struct processor_kind *kind, uint32_t ticks_in_cycle)
{
    struct simple_core *core = alloc_zeroed(1, sizeof *core);
    *core = (struct simple_core){
        .processor.kind = kind,
        .client.complete = complete,
        .code = setup->code,
        .memory = setup->memory,
        .index = setup->index,
        .ticks_in_cycle = ticks_in_cycle,
        .tick = ticks_in_cycle - 1, /* so that a cycle is charged to its first instruction */
        .store_count = setup->spec->store_queue,
        .consistency = setup->spec->consistency,
        .line = UINT64_MAX,
        .stores = alloc_zeroed(setup->spec->store_queue, sizeof *core->stores),
    };
    accounting_init(&core->processor.accounting, setup->memory, setup->warmup, setup->annotate);
    disregard_idle_keys(setup->config, kind, setup->memory);
    return &core->processor;
}

static struct processor *create_simple(const struct processor_setup *setup, struct tp_error *error)
{
    (void)error;
    return create_with(setup, &processor_simple, 1);
}

static struct processor *create_ix(const struct processor_setup *setup, struct tp_error *error)
{
    (void)error;
    return create_with(setup, &processor_simple_ix, setup->spec->width);
}

static struct processor *create_grouper(const struct processor_setup *setup, struct tp_error *error)
{
    struct grouper_adapter *adapter = grouper_adapter_new(setup, error);
    if (!adapter)
        return NULL;
    struct processor *processor = create_with(setup, &processor_grouper, 1);
    ((struct simple_core *)processor)->adapter = adapter;
    return processor;
}

static void destroy(struct processor *processor)
{
    struct simple_core *core = (struct simple_core *)processor;
    accounting_free(&processor->accounting);
    grouper_adapter_free(core->adapter);
    free(core->stores);
    free(core);
}

static void report(const struct processor *processor, struct stats *stats)
{
    stats_note(stats, "the %s core has no dependences, unit latencies or branch prediction",
               processor->kind->name);
}

const struct processor_kind processor_simple = {"simple", create_simple, destroy, feed,
                                                run,      idle_until,    report};
const struct processor_kind processor_simple_ix = {"simple-ix", create_ix,  destroy, feed,
                                                   run,         idle_until, report};
const struct processor_kind processor_grouper = {"grouper", create_grouper, destroy, feed,
                                                 run,       idle_until,     NULL};
