/* Answers the pipeline's queries from the timed hierarchy, and keeps the store buffers. */
#include "lib/model/core/grouper/memory_interface.h"

#include "formats/primer.h"
#include "lib/base/alloc.h"
#include "lib/model/core/machine_memory.h"
#include "lib/model/memory/timed/core_port.h"

#include <stdlib.h>

/* An atomic can make a fetch, an empty-buffer, an overlap, a load and a store query. */
enum { MAX_BLOCK_QUERIES = 6 * TP_MAX_ENTRIES };

/* A store's request is tagged with its place in the ring, and any other with this. */
#define BLOCKING UINT64_MAX

#define NO_LINE UINT64_MAX

struct buffered_store {
    uint64_t entered;
    uint64_t written; /* memory's answer, or CYCLE_NEVER until that is known */
    uint64_t leaves;  /* set by store_leaves */
    uint32_t drain;
};

struct memory_thread {
    struct memory_client client;
    struct memory_interface *interface;
    struct buffers *buffers;
    struct memory_answer answer; /* to the blocking request */

    uint64_t stores;  /* the number so far, which indexes the ring */
    uint64_t settled; /* how many of those have their `leaves` */
    uint64_t last_leaves;
    struct buffered_store ring[MAX_STORE_ENTRIES];
};

struct memory_interface {
    struct memory_system *memory;
    const struct grouper_model *model;
    uint32_t cores, store_entries, store_drain;
    bool take_hits;

    uint64_t clock;        /* of the latest dispatch before the current block */
    uint64_t fetched_line; /* an address in the line last fetched, or NO_LINE */

    const struct tp_batch *batch;
    struct memory_thread *thread;
    uint32_t core, space;
    uint64_t space_offset;
    const struct core_port *ports[2]; /* for fetches and for data; NULL if hits are requests too */

    uint32_t position;
    const struct tp_block *block;
    const uint64_t *addresses;
    size_t asked, answered; /* these differ only after a rewind */
    struct answered_query log[MAX_BLOCK_QUERIES];

    struct tp_miss *misses;
    size_t miss_count, miss_capacity;
};

struct memory_interface *memory_interface_new(const struct config *config,
                                              const struct grouper_model *model, bool take_hits,
                                              struct tp_error *error)
{
    struct timed_spec spec;
    if (!machine_timed_spec(&spec, config, error))
        return NULL;
    struct memory_interface *interface = alloc_zeroed(1, sizeof *interface);
    interface->memory = timed_memory_new(&spec);
    interface->model = model;
    interface->cores = spec.hierarchy.cores;
    if (interface->cores == 1)
        config_disregard(config, "cache.private_levels", "cache.cores is 1");
    if (interface->cores == 1 && model->settings.fetch_width != 0)
        config_disregard(config, "l1i.ports", "grouper fetches once a cycle");
    interface->take_hits = take_hits;
    /* Even an ideal buffer must be finite, or unanswered stores would pile up without end. */
    const bool ideal = model->settings.store_model == STORES_IDEAL;
    interface->store_entries = ideal ? MAX_STORE_ENTRIES : model->settings.store_entries;
    interface->store_drain = ideal ? 0 : model->settings.store_drain;
    return interface;
}

void memory_interface_free(struct memory_interface *interface)
{
    if (!interface)
        return;
    interface->memory->destroy(interface->memory);
    free(interface->misses);
    free(interface);
}

uint32_t memory_interface_fetch_line(const struct memory_interface *interface)
{
    return interface->memory->fetch_line;
}

/* ---- Requests ---- */

static void complete(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct memory_thread *thread = (struct memory_thread *)client;
    if (tag == BLOCKING)
        thread->answer = answer;
    else
        thread->ring[tag].written = answer.cycle;
}

static inline void run_events(struct memory_system *memory, uint64_t cycle)
{
    if (memory->next_event <= cycle)
        memory->advance(memory, cycle);
}

/* A fetch or a data access of one entry of the current block. */
struct entry_access {
    uint64_t address;
    uint16_t size;
    uint8_t kind; /* as in a request */
    uint8_t entry;
};

static inline struct entry_access data_access(const struct memory_interface *interface,
                                              uint8_t entry)
{
    const struct tp_block *block = interface->block;
    const struct tp_access *access = &block->accesses[block->entries[entry].first_access];
    return (struct entry_access){tp_address(access, interface->addresses), access->size,
                                 access->kind, entry};
}

/* The timed hierarchy's contents change at once, so even an unknown answer has its outcome. */
static struct memory_answer send_request(struct memory_interface *interface,
                                         struct entry_access access, uint64_t cycle, uint64_t tag)
{
    const struct tp_entry *entry = &interface->block->entries[access.entry];
    const struct memory_request request = {
        .address = access.address,
        .pc = entry->pc,
        .cycle = cycle,
        .tag = tag,
        .client = &interface->thread->client,
        .core = interface->core,
        .thread = interface->batch->thread,
        .space = interface->space,
        .size = access.size,
        .kind = access.kind,
        .waits = true,
    };
    const struct memory_answer answer = interface->memory->request(interface->memory, &request);
    if (answer.outcome != 0) {
        RESERVE(interface->misses, interface->miss_capacity, interface->miss_count + 1);
        interface->misses[interface->miss_count++] = (struct tp_miss){
            interface->position, access.entry,
            access.kind == MEMORY_FETCH ? TP_FETCH : entry->first_access, answer.outcome};
    }
    return answer;
}

/* Brings memory up to `cycle`. If the access then simply hits, moves `cycle` to its answer's. */
static inline __attribute__((always_inline)) bool
take_hit(struct memory_interface *interface, struct entry_access access, uint64_t *cycle)
{
    run_events(interface->memory, *cycle);
    const struct core_port *port = interface->ports[access.kind != MEMORY_FETCH];
    return port && core_port_take_hit(port, access.kind, access.address + interface->space_offset,
                                      access.size, cycle);
}

/* A wait too long for a reply would need billions of cycles of queueing. */
static struct memory_reply reply_of(struct memory_answer answer, uint64_t cycle)
{
    const enum level level = level_of(answer.outcome);
    return (struct memory_reply){
        .wait = (uint32_t)(answer.cycle - cycle),
        .level = level & 7U,
        .tlb = (answer.outcome & TP_MISSED_TLB) != 0,
        .wrote_through = level > LEVEL_L1 && !(answer.outcome & TP_MISSED_L1),
        .awaited_level = level_of(answer.waited_for) & 7U,
        .awaited_tlb = (answer.waited_for & TP_MISSED_TLB) != 0,
    };
}

static __attribute__((noinline)) struct memory_reply
await_request(struct memory_interface *interface, struct entry_access access, uint64_t cycle)
{
    struct memory_thread *thread = interface->thread;
    thread->answer = send_request(interface, access, cycle, BLOCKING);
    while (thread->answer.status != MEMORY_KNOWN)
        interface->memory->advance(interface->memory, interface->memory->next_event);
    return reply_of(thread->answer, cycle);
}

static inline __attribute__((always_inline)) struct memory_reply
await_access(struct memory_interface *interface, struct entry_access access, uint64_t cycle)
{
    uint64_t done = cycle;
    return take_hit(interface, access, &done)
               ? (struct memory_reply){.wait = (uint32_t)(done - cycle)}
               : await_request(interface, access, cycle);
}

/* ---- The store buffer ---- */

/*
 * When the nth latest store leaves the buffer, or zero if there was none. This runs memory's events
 * until that is known, so call it only in order to wait for that store.
 */
static uint64_t store_leaves(struct memory_thread *thread, uint32_t n)
{
    if (thread->stores < n)
        return 0;
    struct memory_system *memory = thread->interface->memory;
    for (; thread->settled <= thread->stores - n; thread->settled++) {
        struct buffered_store *store = &thread->ring[thread->settled % MAX_STORE_ENTRIES];
        while (store->written == CYCLE_NEVER)
            memory->advance(memory, memory->next_event);
        thread->last_leaves = store->leaves =
            max(max(store->entered, thread->last_leaves) + store->drain, store->written);
    }
    return thread->ring[(thread->stores - n) % MAX_STORE_ENTRIES].leaves;
}

static struct memory_reply await_store(struct memory_thread *thread, uint32_t n, uint64_t cycle)
{
    return (struct memory_reply){.wait = (uint32_t)(max(store_leaves(thread, n), cycle) - cycle)};
}

static const struct grouper_operation *operation_of(const struct memory_interface *interface,
                                                    uint8_t entry)
{
    return &decoded_operations(&interface->model->decoded,
                               interface->batch->blocks[interface->position])[entry];
}

/* An atomic has made its one request already, as a load. */
static struct memory_reply store(struct memory_interface *interface, uint8_t entry, uint64_t start)
{
    const struct grouper_settings *settings = &interface->model->settings;
    const struct grouper_operation *operation = operation_of(interface, entry);
    const struct entry_access access = data_access(interface, entry);
    struct memory_thread *thread = interface->thread;
    uint64_t cycle = max(start, store_leaves(thread, interface->store_entries));

    struct memory_answer answer = {cycle, MEMORY_KNOWN, 0, 0};
    if (!operation->loads && !take_hit(interface, access, &answer.cycle))
        answer = send_request(interface, access, cycle, thread->stores % MAX_STORE_ENTRIES);
    struct memory_reply reply = reply_of((struct memory_answer){.outcome = answer.outcome}, 0);
    reply.wcache_miss =
        thread->buffers && buffers_store(thread->buffers, operation, access.address, access.size);
    cycle += reply.tlb ? settings->latencies.tlb : 0;

    thread->ring[thread->stores++ % MAX_STORE_ENTRIES] = (struct buffered_store){
        .entered = cycle,
        .written = answer.status == MEMORY_KNOWN ? answer.cycle : CYCLE_NEVER,
        .drain = interface->store_drain + (reply.wcache_miss ? settings->wcache_penalty : 0),
    };
    for (unsigned slot = 1; slot < operation->store_slots; slot++) {
        cycle = max(cycle, store_leaves(thread, interface->store_entries));
        thread->ring[thread->stores++ % MAX_STORE_ENTRIES] =
            (struct buffered_store){.entered = cycle, .drain = interface->store_drain};
    }
    reply.wait = (uint32_t)(cycle - start);
    return reply;
}

static struct memory_reply await_overlapped_store(struct memory_interface *interface, uint8_t entry,
                                                  uint64_t cycle)
{
    const struct entry_access access = data_access(interface, entry);
    const uint32_t n = buffers_overlapped_store(
        interface->thread->buffers, operation_of(interface, entry), access.address, access.size);
    return n ? await_store(interface->thread, n, cycle) : (struct memory_reply){0};
}

struct memory_thread *memory_thread_new(struct memory_interface *interface, struct buffers *buffers)
{
    struct memory_thread *thread = alloc_zeroed(1, sizeof *thread);
    thread->client.complete = complete;
    thread->interface = interface;
    thread->buffers = buffers;
    return thread;
}

void memory_thread_free(struct memory_thread *thread)
{
    if (!thread)
        return;
    struct memory_interface *interface = thread->interface;
    interface->clock = max(interface->clock, store_leaves(thread, 1));
    if (interface->thread == thread)
        interface->thread = NULL;
    free(thread);
}

/* ---- The P-cache ---- */

static struct memory_reply probe_pcache(struct memory_interface *interface, uint8_t entry)
{
    struct memory_outcome outcome = {0};
    buffers_probe_pcache(interface->thread->buffers, interface->block->entries[entry].pc,
                         data_access(interface, entry).address, &outcome);
    return (struct memory_reply){.pcache_predicted = outcome.pcache_predicted,
                                 .pcache_hit = outcome.pcache_hit};
}

/*
 * A line reaches the P-cache the second level's latency after its fill starts, provided that the
 * second level has it by then. Only a request can tell that, so a steered load, which otherwise
 * reads the P-cache alone, makes one if it is the first to use its line.
 */
static struct memory_reply load_float(struct memory_interface *interface,
                                      struct entry_access access, uint64_t cycle, bool steered)
{
    const struct latencies *latencies = &interface->model->settings.latencies;
    struct buffers *buffers = interface->thread->buffers;
    struct pcache_fill *fill = buffers_pcache_fill(buffers, access.address);
    if (fill && fill->arrived && steered)
        return (struct memory_reply){0};

    struct memory_reply reply = await_access(interface, access, cycle);
    if (fill && reply.awaited_level <= LEVEL_L2) {
        const uint64_t translated = cycle + (reply.awaited_tlb ? latencies->tlb : 0);
        const uint64_t ready = max(translated, fill->started + latencies->level[LEVEL_L2]);
        reply.wait = (uint32_t)min(ready - cycle, (uint64_t)reply.wait);
        reply.level = LEVEL_L1;
    } else if (!fill && reply.level > LEVEL_L1) {
        buffers_fill_after_miss(buffers, access.address, cycle);
        fill = buffers_pcache_fill(buffers, access.address);
    }
    if (fill)
        fill->arrived = true;
    return reply;
}

/* ---- Queries ---- */

static inline struct memory_reply fetch(struct memory_interface *interface, uint8_t entry,
                                        uint64_t cycle)
{
    const uint64_t pc = interface->block->entries[entry].pc;
    if ((pc ^ interface->fetched_line) < interface->memory->fetch_line)
        return (struct memory_reply){0};
    interface->fetched_line = pc;
    return await_access(interface, (struct entry_access){pc, 1, MEMORY_FETCH, entry}, cycle);
}

static inline struct memory_reply load(struct memory_interface *interface, uint8_t entry,
                                       uint64_t cycle, bool steered)
{
    const struct entry_access access = data_access(interface, entry);
    return interface->model->settings.has_pcache && operation_of(interface, entry)->loads_float
               ? load_float(interface, access, cycle, steered)
               : await_access(interface, access, cycle);
}

/* Memory answers a prefetch as soon as it has accepted it. */
static struct memory_reply prefetch(struct memory_interface *interface, uint8_t entry,
                                    uint64_t cycle)
{
    const struct entry_access access = data_access(interface, entry);
    run_events(interface->memory, cycle);
    const struct memory_reply reply = await_request(interface, access, cycle);
    if (interface->thread->buffers)
        buffers_prefetch(interface->thread->buffers, access.address, cycle + reply.wait);
    return reply;
}

static inline struct memory_reply serve(struct memory_interface *interface,
                                        struct memory_query query)
{
    const uint64_t cycle = interface->clock + (uint64_t)(int64_t)query.cycle;
    switch ((enum query_kind)query.kind) {
    case QUERY_FETCH:
        return fetch(interface, query.entry, cycle);
    case QUERY_PCACHE:
        return probe_pcache(interface, query.entry);
    case QUERY_EMPTY_BUFFER:
        return await_store(interface->thread, 1, cycle);
    case QUERY_OVERLAP:
        return await_overlapped_store(interface, query.entry, cycle);
    case QUERY_LOAD:
    case QUERY_STEERED_LOAD:
        return load(interface, query.entry, cycle, query.kind == QUERY_STEERED_LOAD);
    case QUERY_STORE:
        return store(interface, query.entry, cycle);
    case QUERY_PREFETCH:
        return prefetch(interface, query.entry, cycle);
    case QUERY_END:
        break;
    }
    return (struct memory_reply){0};
}

struct memory_reply memory_interface_ask(struct memory_interface *interface,
                                         struct memory_query query)
{
    struct answered_query *logged = &interface->log[interface->asked++];
    if (interface->asked > interface->answered) {
        interface->answered = interface->asked;
        *logged = (struct answered_query){query, serve(interface, query)};
    }
    return logged->reply;
}

void memory_interface_rewind(struct memory_interface *interface)
{
    interface->asked = 0;
}

const struct answered_query *memory_interface_log(const struct memory_interface *interface,
                                                  size_t *count)
{
    *count = interface->answered;
    return interface->log;
}

/* ---- Batches and blocks ---- */

void memory_interface_drain(struct memory_interface *interface)
{
    struct memory_system *memory = interface->memory;
    while (memory->next_event != CYCLE_NEVER) {
        interface->clock = max(interface->clock, memory->next_event);
        memory->advance(memory, memory->next_event);
    }
}

bool memory_interface_start_batch(struct memory_interface *interface, const struct tp_batch *batch,
                                  struct tp_error *error)
{
    interface->batch = batch;
    interface->miss_count = 0;
    const struct tp_column *primer = primer_of(batch);
    if (!primer)
        return true;
    memory_interface_drain(interface);
    interface->fetched_line = NO_LINE;
    return interface->memory->prime(interface->memory, batch->thread % interface->cores, primer,
                                    error);
}

static inline void start_block(struct memory_interface *interface, uint32_t position)
{
    const struct tp_batch *batch = interface->batch;
    interface->position = position;
    interface->asked = interface->answered = 0;
    if (position < batch->block_count)
        interface->block = interface->model->decoded.code->blocks[batch->blocks[position]];
}

void memory_interface_start_thread(struct memory_interface *interface, struct memory_thread *thread)
{
    const struct tp_batch *batch = interface->batch;
    if (thread != interface->thread || batch->space != interface->space)
        interface->fetched_line = NO_LINE;
    interface->thread = thread;
    interface->core = batch->thread % interface->cores;
    interface->space = batch->space;
    interface->space_offset = pages_space_offset(interface->memory->pages, batch->space);
    for (unsigned data = 0; data < 2 && interface->take_hits; data++)
        interface->ports[data] = core_port_of(interface->memory, interface->core, data);
    interface->addresses = batch->addresses;
    start_block(interface, 0);
}

void memory_interface_end_block(struct memory_interface *interface, uint32_t cycles)
{
    interface->clock += cycles;
    interface->addresses += interface->block->slot_count;
    start_block(interface, interface->position + 1);
}

void memory_interface_annotate(const struct memory_interface *interface, struct tp_batch *batch)
{
    batch->misses = interface->misses;
    batch->miss_count = (uint32_t)interface->miss_count;
}

/* ---- Counts ---- */

void memory_interface_catch_up(struct memory_interface *interface, uint32_t cycles)
{
    run_events(interface->memory, interface->clock + cycles);
}

void memory_interface_reset_counts(struct memory_interface *interface, uint32_t cycles)
{
    memory_interface_catch_up(interface, cycles);
    interface->memory->reset_counts(interface->memory, interface->clock + cycles);
}

void memory_interface_report(struct memory_interface *interface, uint64_t instructions,
                             uint64_t cycles, struct stats *stats)
{
    interface->memory->report(interface->memory, instructions, cycles, stats);
}
