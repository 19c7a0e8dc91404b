/* Builds the timed hierarchy, and takes requests into it. */
#include "lib/memory/timed/private.h"

#include <stdlib.h>

enum { PORT_CALENDAR_CYCLES = 1024, USUAL_FETCH_LINE = 64 };

bool timed_spec_read(struct timed_spec *spec, const struct config *config, struct tp_error *error)
{
    *spec = (struct timed_spec){.dram = dram_spec_read(config)};
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            const char *section = cache_name(level, side);
            spec->caches[level][side] = (struct cache_timing){
                (uint32_t)config_number(config, section, "ports"),
                (uint32_t)config_number(config, section, "mshrs"),
                (uint32_t)config_number(config, section, "write_buffers"),
            };
        }
    return memory_spec_read(&spec->hierarchy, config, error);
}

static inline uint64_t global_address(struct timed_memory *memory,
                                      const struct memory_request *request)
{
    if (__builtin_expect(request->space != memory->space, 0)) {
        memory->space = request->space;
        memory->space_mask = pages_space_mask(request->space);
    }
    return request->address ^ memory->space_mask;
}

static uint64_t physical_address(struct timed_memory *memory, uint64_t address)
{
    return memory->spec.hierarchy.pages.mapping == MAPPING_IDENTITY
               ? address
               : pages_translate(memory->hierarchy->pages, address);
}

/* When the address has been translated. One that hits may yet wait for an earlier miss's walk. */
static uint64_t translated(struct timed_memory *memory, struct entrance *entrance, uint64_t address,
                           uint64_t cycle, bool missed)
{
    const uint64_t page = address >> log2_of(memory->spec.hierarchy.pages.size);
    const uint64_t own_walk = cycle + memory->spec.tlb_penalty;
    struct walk_time *walk = &entrance->walks[page % RECENT_WALKS];
    if (missed) {
        *walk = (struct walk_time){page, own_walk};
        entrance->last_walk_end = later_of(entrance->last_walk_end, own_walk);
    }
    return walk->page == page ? later_of(cycle, earlier_of(walk->end, own_walk)) : cycle;
}

/* When a request that finds no port, or would miss and finds no MSHR, may try again; else zero. */
static uint64_t refusal(struct timed_memory *memory, const struct station *station,
                        const struct memory_request *request)
{
    if (calendar_overbooked(calendar_with(&station->ports, request->cycle, calendar_use(0))))
        return request->cycle + 1;
    if (station->mshrs.use.level < station->mshrs.size)
        return 0;
    const uint64_t address = physical_address(memory, global_address(memory, request));
    if (tags_find(&station->cache->tags, address >> station->cache->line_bits) != NO_SLOT)
        return 0;
    return later_of(request->cycle + 1, memory->system.next_event);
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

static __attribute__((noinline)) struct memory_answer
serve(struct timed_memory *memory, struct entrance *entrance, const struct memory_request *request)
{
    struct station *station = entrance->station;
    const uint64_t retry = station && !request->waits ? refusal(memory, station, request) : 0;
    if (retry != 0)
        return (struct memory_answer){retry, MEMORY_RETRY, 0, 0};
    memory->wrong_path_requests += request->wrong_path;

    const uint64_t address = global_address(memory, request);
    const uint16_t outcome = reference(memory, request, address);
    const uint64_t entry =
        station ? calendar_book(&station->ports, request->cycle, calendar_use(0)) : request->cycle;
    const uint64_t cycle = translated(memory, entrance, address, entry, outcome & TP_MISSED_TLB);
    struct transfer *root =
        transfers_plan(memory, station, request, physical_address(memory, address), outcome);
    root->waited_for |= cycle > entry ? TP_MISSED_TLB : 0;

    root->references++;
    if (!root->needs || cycle <= memory->now || (!request->waits && cycle == request->cycle))
        transfer_look(root, cycle);
    else
        transfer_look_later(root, cycle);
    const bool known = root->state == TRANSFER_FINISHED;
    const struct memory_answer answer = {root->cycle, known ? MEMORY_KNOWN : MEMORY_UNKNOWN,
                                         outcome, root->waited_for};
    root->client = request->client;
    transfer_release(root);
    memory->system.next_event = events_next(&memory->events);
    return answer;
}

/* Takes a hit by the shortcuts of the TLB and the cache, with the same result as `serve`. */
static inline bool take_hit(const struct entrance *entrance, const struct memory_request *request,
                            uint64_t address, uint64_t *cycle)
{
    const uint64_t span = request->size - UINT64_C(1);
    struct tlb *tlb = entrance->tlb;
    uint64_t *page_used = NULL;
    if (tlb) {
        const uint64_t page = address >> tlb->page_bits;
        const struct tlb_shortcut *shortcut = &tlb->shortcuts[page % TLB_SHORTCUTS];
        if (shortcut->page != page || (request->cycle < entrance->last_walk_end &&
                                       request->cycle < entrance->walks[page % RECENT_WALKS].end))
            return false;
        address += shortcut->offset;
        page_used = shortcut->used;
    }
    /* Bytes that end in another grain, and so any that end in another page, fail this. */
    const bool write = request->kind == TP_ACCESS_STORE;
    const struct shortcut *line = shortcut_place(entrance->shortcuts, address);
    if (span >= LARGEST_GRAIN ||
        !shortcut_covers(entrance->shortcuts, line, address + span, write) ||
        entrance->filled[line->time[false] - entrance->used] > request->cycle)
        return false;
    const struct calendar *ports = &entrance->station->ports;
    if (!request->waits &&
        calendar_overbooked(calendar_with(ports, request->cycle, calendar_use(0))))
        return false;

    if (tlb) {
        *page_used = ++*entrance->clock;
        tlb->counts.accesses++;
    }
    *line->time[false] = *line->time[write] = ++*entrance->clock;
    ++*entrance->hits[request->kind];
    *cycle = calendar_book(ports, request->cycle, calendar_use(0));
    return true;
}

static struct memory_answer take_request(struct memory_system *system,
                                         const struct memory_request *request)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    struct entrance *entrance = &memory->entrances[request->core][request->kind != MEMORY_FETCH];
    uint64_t cycle;
    if (!entrance->hits[request->kind] ||
        !take_hit(entrance, request, global_address(memory, request), &cycle))
        return serve(memory, entrance, request);
    memory->wrong_path_requests += request->wrong_path;
    return (struct memory_answer){cycle, MEMORY_KNOWN, 0, 0};
}

static void advance(struct memory_system *system, uint64_t cycle)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    memory->now = later_of(memory->now, cycle);
    events_run(&memory->events, cycle);
    system->next_event = events_next(&memory->events);
}

static bool prime(struct memory_system *system, uint32_t core, const struct tp_column *primer,
                  struct tp_error *error)
{
    return hierarchy_prime(&((struct timed_memory *)system)->hierarchy->cores[core], primer, error);
}

static void destroy(struct memory_system *system)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    /* Running the events returns every transfer to the spares. The clients may be gone. */
    memory->closing = true;
    events_run(&memory->events, CYCLE_NEVER);
    for (struct transfer *next, *spare = memory->spare_transfers; spare; spare = next) {
        next = spare->next;
        free(spare);
    }
    for (struct wait *next, *spare = memory->spare_waits; spare; spare = next) {
        next = spare->next;
        free(spare);
    }
    for (uint32_t i = 0; i < memory->station_count; i++) {
        free(memory->stations[i].ports.pages);
        free(memory->stations[i].filled);
        free(memory->stations[i].filling);
    }
    events_free(&memory->events);
    dram_free(memory->dram);
    hierarchy_free(memory->hierarchy);
    free(memory->traffic.moves);
    free(memory->stations);
    free(memory->entrances);
    free(memory);
}

static void add_station(struct timed_memory *memory, struct cache *cache, enum side side)
{
    const struct cache_timing *timing = &memory->spec.caches[cache->level][side];
    const uint32_t *added = memory->spec.added, slots = tags_slot_count(&cache->tags);
    const uint32_t here = added[cache->level];
    const uint32_t there = added[cache->below ? cache->below->level : CACHE_LEVELS];
    cache->number = memory->station_count++;
    struct station *station = &memory->stations[cache->number];
    *station = (struct station){
        .cache = cache,
        .below = cache->below ? &memory->stations[cache->below->number] : NULL,
        .step = there > here ? there - here : 0,
        .ports = calendar_new(PORT_CALENDAR_CYCLES),
        .mshrs.size = timing->mshrs,
        .write_buffers.size = timing->write_buffers,
        .filled = alloc_zeroed(slots, sizeof(uint64_t)),
        .filling = alloc_zeroed(slots, sizeof(struct transfer *)),
    };
    calendar_provide(&station->ports, 0, timing->ports);
}

static void open_entrance(struct timed_memory *memory, uint32_t index, enum side side)
{
    struct core_memory *core = hierarchy_core(memory->hierarchy, index);
    struct port *port = side == SIDE_DATA ? &core->data : &core->instructions;
    struct entrance *entrance = &memory->entrances[index][side];
    if (memory->spec.perfect_caches[side])
        port->cache = NULL;
    entrance->tlb = port->tlb;
    if (!port->cache)
        return;
    entrance->station = &memory->stations[port->cache->number];
    if (memory->spec.hierarchy.flush_interval != 0 || !port->cache->shortcuts.table)
        return;
    struct cache *cache = port->cache;
    entrance->shortcuts = cache->shortcuts;

    entrance->used = cache->tags.used;
    entrance->filled = entrance->station->filled;
    entrance->clock = &memory->hierarchy->context.clock;
    entrance->hits[MEMORY_FETCH] = &cache->counts.accesses[REFERENCE_FETCH];
    entrance->hits[TP_ACCESS_LOAD] = &cache->counts.accesses[REFERENCE_READ];
    if (!memory->hierarchy->bus && !cache->spec.write_through)
        entrance->hits[TP_ACCESS_STORE] = &cache->counts.accesses[REFERENCE_WRITE];
}

struct memory_system *timed_memory_new(const struct timed_spec *spec)
{
    struct timed_memory *memory = alloc_zeroed(1, sizeof *memory);
    struct hierarchy *hierarchy = hierarchy_new(&spec->hierarchy);
    const uint32_t cores = spec->hierarchy.cores;
    memory->spec = *spec;
    memory->hierarchy = hierarchy;
    hierarchy->context.traffic = &memory->traffic;
    memory->dram = dram_new(&spec->dram, &memory->events);
    memory->stations = alloc_zeroed(cores * CACHE_LEVELS * SIDE_COUNT, sizeof *memory->stations);
    memory->entrances = alloc_zeroed(cores, sizeof *memory->entrances);
    for (unsigned level = CACHE_LEVELS; level-- > 0;)
        for (uint32_t core = 0; core < hierarchy_copies(hierarchy, level); core++)
            for (enum side side = 0; side < SIDE_COUNT; side++)
                if (hierarchy->cores[core].caches[level][side])
                    add_station(memory, hierarchy->cores[core].caches[level][side], side);
    for (uint32_t core = 0; core < cores; core++) {
        open_entrance(memory, core, SIDE_INSTRUCTION);
        open_entrance(memory, core, SIDE_DATA);
    }
    const struct port *code = &hierarchy->cores->instructions;
    memory->system = (struct memory_system){
        .request = take_request,
        .advance = advance,
        .reset_counts = timed_reset_counts,
        .report = timed_report,
        .destroy = destroy,
        .prime = prime,
        .next_event = CYCLE_NEVER,
        .fetch_line = code->cache ? code->cache->spec.sub_block
                      : code->tlb ? USUAL_FETCH_LINE
                                  : 0,
    };
    return &memory->system;
}
