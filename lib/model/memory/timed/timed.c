/* Builds the timed hierarchy, and takes requests into it. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/memory/timed/transfer.h"

#include <stdlib.h>

enum { USUAL_FETCH_LINE = 64, PORT_ROWS = 512, WALKER_ROWS = 256 };

bool timed_spec_read(struct timed_spec *spec, const struct config *config, struct tp_error *error)
{
    *spec = (struct timed_spec){.dram = dram_spec_read(config)};
    if (!memory_spec_read(&spec->hierarchy, config, error))
        return false;
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        if (spec->hierarchy.tlbs[side].sets != 0)
            spec->walkers = (uint32_t)config_number(config, "pages", "walkers");
        for (unsigned level = 0; level < CACHE_LEVELS; level++) {
            const char *section = cache_name(level, side);
            if (spec->hierarchy.caches[level][side].shape.sets != 0)
                spec->caches[level][side] = (struct cache_timing){
                    (uint32_t)config_number(config, section, "ports"),
                    (uint32_t)config_number(config, section, "mshrs"),
                    (uint32_t)config_number(config, section, "write_buffers"),
                };
        }
    }
    return true;
}

static inline uint64_t global_address(struct timed_memory *memory,
                                      const struct memory_request *request)
{
    if (__builtin_expect(request->space != memory->space, 0)) {
        memory->space = request->space;
        memory->space_offset = pages_space_offset(&memory->spec.hierarchy.pages, request->space);
    }
    return request->address + memory->space_offset;
}

/* NULL unless the TLB has a shortcut for the address. */
static inline const struct tlb_shortcut *known_page(const struct tlb *tlb, uint64_t address)
{
    if (!tlb)
        return NULL;
    const uint64_t page = address >> tlb->page_bits;
    const struct tlb_shortcut *shortcut = &tlb->shortcuts[page % TLB_SHORTCUTS];
    return shortcut->page == page ? shortcut : NULL;
}

static uint64_t physical_address(struct timed_memory *memory, const struct tlb *tlb,
                                 uint64_t address)
{
    if (memory->spec.hierarchy.pages.mapping == MAPPING_IDENTITY)
        return address;
    const struct tlb_shortcut *page = known_page(tlb, address);
    return page ? address + page->offset : pages_translate(memory->hierarchy->pages, address);
}

/* Has the host fetch the lower levels' sets together, which a miss would reach one by one. */
static inline __attribute__((always_inline)) void
prefetch_host_sets(const struct timed_cache *first_level, uint64_t physical)
{
    enum { WAYS_AT_ONCE = 4, MAX_WAYS = 16 };
    for (const struct timed_cache *timed = first_level->below; timed; timed = timed->below) {
        const struct cache *cache = timed->cache;
        const uint32_t ways = cache->tags.shape.ways;
        const size_t first = (size_t)tags_set(&cache->tags, physical >> cache->line_bits) * ways;
        const size_t end = first + min(ways, MAX_WAYS);
        for (size_t slot = first; slot < end; slot += WAYS_AT_ONCE) {
            __builtin_prefetch(&cache->tags.keys[slot]);
            __builtin_prefetch(&cache->tags.used[slot]);
            __builtin_prefetch(&cache->lines[slot]);
            __builtin_prefetch(&timed->arrival[timed_cache_index(timed, (uint32_t)slot, physical)]);
        }
    }
}

/*
 * Returns when a walk that is wanted at `cycle` can start. Time is cut into periods of one walk's
 * length, and each walker starts one walk in a period. That gives the exact rate under load.
 */
static uint64_t book_walker(struct page_walkers *walkers, uint64_t cycle, uint32_t length)
{
    const uint64_t period = cycle / length + 1;
    const uint64_t booked =
        reservation_book_past(&walkers->periods, period, reservation_use(0), &walkers->full);
    walkers->overtaken += booked != period && cycle < walkers->last_wanted ? length : 0;
    walkers->last_wanted = max(walkers->last_wanted, cycle);
    return max(cycle, (booked - 1) * length);
}

/* When the address has been translated. One that hits may yet wait for an earlier miss's walk. */
static inline uint64_t translated(struct timed_memory *memory, struct core_port *port,
                                  uint64_t address, uint64_t cycle, bool missed)
{
    const uint64_t page = address >> log2_of(memory->spec.hierarchy.pages.size);
    const uint32_t length = memory->spec.tlb_penalty;
    struct page_walk *walk = &port->walks[page % RECENT_WALKS];
    if (missed && length != 0) {
        *walk = (struct page_walk){page, book_walker(port->walkers, cycle, length) + length, cycle};
        port->last_walk_end = max(port->last_walk_end, walk->end);
    }
    if (walk->page != page)
        return cycle;
    /* An access that is earlier in time than the one that missed would have started the walk. */
    return max(cycle, walk->end - (walk->wanted - min(walk->wanted, cycle)));
}

/* Whether a request would miss and find no MSHR. */
static bool lacks_mshr(struct timed_memory *memory, const struct core_port *port, uint64_t address)
{
    const struct timed_cache *timed = port->timed;
    if (timed->mshrs.use.level < timed->mshrs.size)
        return false;
    const struct cache *cache = timed->cache;
    const uint64_t physical =
        physical_address(memory, port->tlb, address) & -(uint64_t)cache->spec.sub_block;
    const struct transfer *miss = timed->mshrs.latest[pool_bucket(physical)];
    return !(miss && miss->address == physical) &&
           tags_find(&cache->tags, physical >> cache->line_bits) == NO_SLOT;
}

/* Changes the hierarchy's contents, and logs the traffic. */
static uint16_t reference(struct timed_memory *memory, const struct memory_request *request,
                          uint64_t address)
{
    struct hierarchy *hierarchy = memory->hierarchy;
    struct core_memory *core = &hierarchy->cores[request->core];
    memory->traffic.count = 0;
    hierarchy->context.pc = request->pc;
    return (uint16_t)(request->kind == MEMORY_FETCH
                          ? hierarchy_fetch(core, address, request->size)
                          : hierarchy_access(core, request->kind, address, request->size));
}

/* Sets a planned request going. It took its port at `entry`, and was translated by `cycle`. */
static inline struct memory_answer
launch(struct transfer *root, const struct memory_request *request, uint64_t entry, uint64_t cycle)
{
    struct timed_memory *memory = root->memory;
    root->waited_for |= cycle > entry ? TP_MISSED_TLB : 0;
    root->references++;
    if (!root->needs || cycle <= memory->now || (!request->waits && cycle == request->cycle))
        transfer_look_up(&root->dram.event, cycle);
    else
        transfer_look_up_later(root, cycle);
    const bool known = root->state == TRANSFER_FINISHED;
    const struct memory_answer answer = {root->cycle, known ? MEMORY_KNOWN : MEMORY_UNKNOWN,
                                         root->outcome, root->waited_for};
    root->client = request->client;
    transfer_release(root);
    return answer;
}

static inline enum ownership begin_if_write(struct timed_memory *memory,
                                            const struct core_port *port,
                                            const struct memory_request *request, uint64_t address)
{
    enum {
        WRITES = 1 << TP_ACCESS_STORE | 1 << TP_ACCESS_MODIFY | 1 << TP_ACCESS_PREFETCH_FOR_STORE
    };
    if (!port->owned || !(WRITES >> request->kind & 1) ||
        (access_is_prefetch(request->kind) && memory->spec.hierarchy.software_prefetch_level == 0))
        return OWNERSHIP_HELD;
    return memory->coherence->begin_write(memory->coherence, request,
                                          physical_address(memory, port->tlb, address));
}

/* The plain path of a request that has been accepted. */
static __attribute__((noinline)) struct memory_answer
serve(struct timed_memory *memory, struct core_port *port, const struct memory_request *request,
      uint64_t address, enum ownership ownership)
{
    struct timed_cache *timed = port->timed;
    const struct tlb_shortcut *page = known_page(port->tlb, address);
    if (timed && page)
        prefetch_host_sets(timed, address + page->offset);
    const uint16_t outcome = reference(memory, request, address);
    const uint64_t entry =
        timed ? reservation_book(&port->ports, request->cycle, reservation_use(0)) : request->cycle;
    const uint64_t cycle = translated(memory, port, address, entry, outcome & TP_MISSED_TLB);
    const uint64_t physical = physical_address(memory, port->tlb, address);
    const uint16_t sharing =
        port->owned && !access_is_prefetch(request->kind)
            ? memory->coherence->use_prefetched(memory->coherence, request, physical)
            : 0;
    return launch(transfer_plan(memory, timed, request, physical, outcome | sharing, ownership),
                  request, entry, cycle);
}

static __attribute__((noinline)) struct memory_answer
launch_hit(struct transfer *root, struct transfer *miss, const struct memory_request *request,
           uint64_t entry, uint64_t cycle)
{
    if (miss)
        transfer_add_need(root, miss, TRANSFER_FINISHED)->merged = true;
    return launch(root, request, entry, cycle);
}

/* What the shortcuts cover has the same result as from `serve`, without a search. */
WITH_FAST_SHIFTS static struct memory_answer take_request(struct memory_system *system,
                                                          const struct memory_request *request)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    struct core_port *port = core_port_of(system, request->core, request->kind != MEMORY_FETCH);
    if (!request->waits && port->timed &&
        reservation_overbooked(reservation_with(&port->ports, request->cycle, reservation_use(0))))
        return (struct memory_answer){request->cycle + 1, MEMORY_RETRY, 0, 0};
    const uint64_t address = global_address(memory, request);
    struct port_hit hit;
    const bool found = core_port_find(port, request->kind, address, request->size, &hit);
    if (!found && !request->waits && port->timed && lacks_mshr(memory, port, address))
        return (struct memory_answer){max(request->cycle + 1, system->next_event), MEMORY_RETRY, 0,
                                      0};
    memory->wrong_path_requests += request->wrong_path;
    const enum ownership ownership = begin_if_write(memory, port, request, address);
    const bool lacks_ownership = ownership != OWNERSHIP_HELD;
    if (!found)
        return serve(memory, port, request, address, ownership);
    core_port_count(port, request->kind, &hit);
    const uint64_t entry = reservation_book(&port->ports, request->cycle, reservation_use(0));
    const uint64_t cycle =
        entry < port->last_walk_end ? translated(memory, port, address, entry, false) : entry;
    const uint64_t arrival = port->arrival[hit.sub_block];
    const uint16_t waited_for = cycle > entry ? TP_MISSED_TLB : 0;
    if (arrival != CYCLE_NEVER && !lacks_ownership)
        return (struct memory_answer){max(cycle, arrival), MEMORY_KNOWN, 0, waited_for};
    struct transfer *root = transfer_new_root(memory, request, hit.physical);
    root->writes_to = lacks_ownership ? port->timed : NULL;
    root->cycle = arrival == CYCLE_NEVER ? 0 : arrival;
    struct transfer *miss = port->timed->filling[hit.sub_block];
    const bool under_way = miss && (miss->state != TRANSFER_PLANNED ||
                                    (request->waits && cycle > memory->now && miss->due <= cycle));
    if (!under_way)
        return launch_hit(root, miss, request, entry, cycle);
    root->cycle = cycle;
    root->waited_for = waited_for;
    root->client = request->client;
    transfer_join(root, miss);
    return (struct memory_answer){cycle, MEMORY_UNKNOWN, 0, waited_for};
}

static void advance(struct memory_system *system, uint64_t cycle)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    memory->now = max(memory->now, cycle);
    event_queue_run(&memory->events, cycle);
}

static bool prime(struct memory_system *system, uint32_t core, const struct tp_column *primer,
                  struct tp_error *error)
{
    return hierarchy_prime(&((struct timed_memory *)system)->hierarchy->cores[core], primer, error);
}

void timed_destroy(struct memory_system *system)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    for (uint32_t i = 0; i < memory->cache_count; i++) {
        free(memory->caches[i].arrival);
        free((void *)memory->caches[i].filling);
        free(memory->caches[i].ports.rows);
    }
    for (uint32_t i = 0; i < memory->dram_count; i++)
        dram_free(&memory->drams[i]);
    for (uint32_t core = 0; core < memory->spec.hierarchy.cores; core++)
        free(memory->walkers[core].periods.rows);
    free_list_free(&memory->transfers);
    free_list_free(&memory->waits);
    free(memory->drams);
    free(memory->walkers);
    hierarchy_free(memory->hierarchy);
    free(memory->traffic.records);
    free(memory->caches);
    free(system->core_ports);
    free(memory);
}

static struct reservation_table table_for(size_t rows, uint32_t count)
{
    struct reservation_table table = reservation_table_new(rows);
    reservation_provide(&table, 0, count);
    return table;
}

static void add_cache(struct timed_memory *memory, struct cache *cache, enum side side)
{
    const struct cache_timing *timing = &memory->spec.caches[cache->level][side];
    const uint32_t here = memory->spec.added[cache->level];
    const uint32_t there =
        cache->below ? memory->spec.added[cache->below->level]
                     : memory->spec.added[CACHE_LEVELS] - dram_row_latency(&memory->spec.dram);
    const uint8_t bits = cache->line_bits - cache->sub_block_bits;
    const size_t sub_blocks = (size_t)tags_slot_count(&cache->tags) << bits;
    cache->number = memory->cache_count++;
    memory->caches[cache->number] = (struct timed_cache){
        .cache = cache,
        .below = cache->below ? &memory->caches[cache->below->number] : NULL,
        .latency = there > here ? there - here : 0,
        .sub_blocks_in_line_bits = bits,
        .mshrs.size = timing->mshrs,
        .write_buffers.size = timing->write_buffers,
        .arrival = alloc_zeroed(sub_blocks, sizeof(uint64_t)),
        .filling = alloc_zeroed(sub_blocks, sizeof(struct transfer *)),
        .ports = table_for(PORT_ROWS, timing->ports),
    };
}

static void open_core_port(struct timed_memory *memory, uint32_t index, enum side side)
{
    struct core_memory *core = hierarchy_core(memory->hierarchy, index);
    struct port *untimed = side == SIDE_DATA ? &core->data : &core->instructions;
    struct core_port *port = core_port_of(&memory->system, index, side == SIDE_DATA);
    if (memory->spec.perfect_caches[side])
        untimed->cache = NULL;
    port->tlb = untimed->tlb;
    port->walkers = &memory->walkers[index - index % max(memory->spec.hierarchy.tlb_sharers, 1)];
    struct cache *cache = untimed->cache;
    if (!cache)
        return;
    port->timed = &memory->caches[cache->number];
    port->ports = port->timed->ports;
    if (memory->spec.hierarchy.flush_interval != 0 || !cache->shortcuts.table)
        return;
    port->shortcuts = cache->shortcuts;
    port->used = cache->tags.used;
    port->arrival = port->timed->arrival;
    port->sub_block_bits = cache->sub_block_bits;
    port->sub_blocks_in_line_bits = port->timed->sub_blocks_in_line_bits;
    port->clock = &memory->hierarchy->context.clock;
    port->hits[MEMORY_FETCH] = &cache->counts.accesses[REFERENCE_FETCH];
    port->hits[TP_ACCESS_LOAD] = &cache->counts.accesses[REFERENCE_READ];
    if (!memory->hierarchy->bus && !cache->spec.write_through)
        port->hits[TP_ACCESS_STORE] = &cache->counts.accesses[REFERENCE_WRITE];
}

struct memory_system *timed_memory_new(const struct timed_spec *spec)
{
    struct timed_memory *memory = alloc_zeroed(1, sizeof *memory);
    struct hierarchy *hierarchy = hierarchy_new(&spec->hierarchy);
    const uint32_t cores = spec->hierarchy.cores;
    memory->spec = *spec;
    memory->hierarchy = hierarchy;
    hierarchy->context.traffic = &memory->traffic;
    memory->events.next = &memory->system.next_event;
    memory->dram_count = spec->hierarchy.directory ? cores : 1;
    memory->drams = alloc_zeroed(memory->dram_count, sizeof *memory->drams);
    for (uint32_t i = 0; i < memory->dram_count; i++)
        dram_init(&memory->drams[i], &spec->dram, &memory->events);
    memory->caches = alloc_zeroed(cores * CACHE_LEVELS * SIDE_COUNT, sizeof *memory->caches);
    for (unsigned level = CACHE_LEVELS; level-- > 0;)
        for (uint32_t core = 0; core < hierarchy_copies(hierarchy, level); core++)
            for (enum side side = 0; side < SIDE_COUNT; side++)
                if (hierarchy->cores[core].caches[level][side])
                    add_cache(memory, hierarchy->cores[core].caches[level][side], side);
    const struct port *code = &hierarchy->cores->instructions;
    memory->system = (struct memory_system){
        .request = take_request,
        .advance = advance,
        .reset_counts = timed_reset_counts,
        .report = timed_report,
        .destroy = timed_destroy,
        .prime = prime,
        .core_ports = alloc_zeroed(cores, 2 * sizeof(struct core_port)),
        .pages = &memory->spec.hierarchy.pages,
        .next_event = CYCLE_NEVER,
        .fetch_line = code->cache ? code->cache->spec.sub_block
                      : code->tlb ? USUAL_FETCH_LINE
                                  : 0,
    };
    memory->walkers = alloc_zeroed(cores, sizeof *memory->walkers);
    for (uint32_t core = 0; core < cores; core++) {
        memory->walkers[core].periods = table_for(WALKER_ROWS, spec->walkers);
        open_core_port(memory, core, SIDE_INSTRUCTION);
        open_core_port(memory, core, SIDE_DATA);
    }
    return &memory->system;
}
