/* Builds the timed hierarchy, and takes requests into it. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/memory/timed/private.h"

#include <stdlib.h>

enum { USUAL_FETCH_LINE = 64 };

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
static inline __attribute__((always_inline)) void foresee_miss(const struct station *first_level,
                                                               uint64_t physical)
{
    enum { WAYS_AT_ONCE = 4, MOST_WAYS = 16 };
    for (const struct station *station = first_level->below; station; station = station->below) {
        const struct cache *cache = station->cache;
        const uint32_t ways = cache->tags.shape.ways;
        const size_t first = (size_t)tags_set(&cache->tags, physical >> cache->line_bits) * ways;
        const size_t end = first + min(ways, MOST_WAYS);
        for (size_t slot = first; slot < end; slot += WAYS_AT_ONCE) {
            __builtin_prefetch(&cache->tags.keys[slot]);
            __builtin_prefetch(&cache->tags.used[slot]);
            __builtin_prefetch(&cache->lines[slot]);
            __builtin_prefetch(&station->filled[slot]);
        }
    }
}

/* When the address has been translated. One that hits may yet wait for an earlier miss's walk. */
static inline uint64_t translated(struct timed_memory *memory, struct entrance *entrance,
                                  uint64_t address, uint64_t cycle, bool missed)
{
    const uint64_t page = address >> log2_of(memory->spec.hierarchy.pages.size);
    const uint64_t own_walk = cycle + memory->spec.tlb_penalty;
    struct walk_time *walk = &entrance->walks[page % RECENT_WALKS];
    if (missed) {
        *walk = (struct walk_time){page, own_walk};
        entrance->last_walk_end = max(entrance->last_walk_end, own_walk);
    }
    return walk->page == page ? max(cycle, min(walk->end, own_walk)) : cycle;
}

/* Whether a request would miss and find no MSHR. */
static bool lacks_mshr(struct timed_memory *memory, const struct entrance *entrance,
                       uint64_t address)
{
    const struct station *station = entrance->station;
    if (station->mshrs.use.level < station->mshrs.size)
        return false;
    const uint64_t line =
        physical_address(memory, entrance->tlb, address) >> station->cache->line_bits;
    return tags_find(&station->cache->tags, line) == NO_SLOT;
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
        transfer_look(root, cycle);
    else
        transfer_look_later(root, cycle);
    const bool known = root->state == TRANSFER_FINISHED;
    const struct memory_answer answer = {root->cycle, known ? MEMORY_KNOWN : MEMORY_UNKNOWN,
                                         root->outcome, root->waited_for};
    root->client = request->client;
    transfer_release(root);
    memory->system.next_event = events_next(&memory->events);
    return answer;
}

static __attribute__((noinline)) struct memory_answer serve(struct timed_memory *memory,
                                                            struct entrance *entrance,
                                                            const struct memory_request *request,
                                                            uint64_t address)
{
    struct station *station = entrance->station;
    if (station && !request->waits && lacks_mshr(memory, entrance, address))
        return (struct memory_answer){max(request->cycle + 1, memory->system.next_event),
                                      MEMORY_RETRY, 0, 0};
    memory->wrong_path_requests += request->wrong_path;
    const struct tlb_shortcut *page = known_page(entrance->tlb, address);
    if (station && page)
        foresee_miss(station, address + page->offset);
    const uint16_t outcome = reference(memory, request, address);
    const uint64_t entry = station ? ports_book(&station->ports, request->cycle) : request->cycle;
    const uint64_t cycle = translated(memory, entrance, address, entry, outcome & TP_MISSED_TLB);
    const uint64_t physical = physical_address(memory, entrance->tlb, address);
    return launch(transfers_plan(memory, station, request, physical, outcome), request, entry,
                  cycle);
}

static __attribute__((noinline)) struct memory_answer
launch_merge(struct transfer *miss, const struct memory_request *request, uint64_t entry,
             uint64_t cycle)
{
    return launch(transfers_plan_merge(miss, request), request, entry, cycle);
}

/* What the shortcuts cover has the same result as from `serve`, without a search. */
WITH_FAST_SHIFTS static struct memory_answer take_request(struct memory_system *system,
                                                          const struct memory_request *request)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    struct entrance *entrance = entrance_of(system, request->core, request->kind != MEMORY_FETCH);
    if (!request->waits && entrance->ports && ports_all_taken(entrance->ports, request->cycle))
        return (struct memory_answer){request->cycle + 1, MEMORY_RETRY, 0, 0};
    const uint64_t address = global_address(memory, request);
    struct hit hit;
    if (!entrance_find(entrance, request->kind, address, request->size, &hit))
        return serve(memory, entrance, request, address);
    memory->wrong_path_requests += request->wrong_path;
    entrance_count(entrance, request->kind, &hit);
    const uint64_t entry = ports_book(entrance->ports, request->cycle);
    const uint64_t cycle = entry < entrance->last_walk_end
                               ? translated(memory, entrance, address, entry, false)
                               : entry;
    const uint64_t filled = entrance->filled[hit.slot];
    const uint16_t waited_for = cycle > entry ? TP_MISSED_TLB : 0;
    if (filled != CYCLE_NEVER)
        return (struct memory_answer){max(cycle, filled), MEMORY_KNOWN, 0, waited_for};
    struct transfer *miss = entrance->station->filling[hit.slot];
    const bool under_way = miss->state != TRANSFER_PLANNED ||
                           (request->waits && cycle > memory->now && miss->due <= cycle);
    return under_way ? transfer_join(miss, request, cycle, waited_for)
                     : launch_merge(miss, request, entry, cycle);
}

static void advance(struct memory_system *system, uint64_t cycle)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    memory->now = max(memory->now, cycle);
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
        free(memory->stations[i].filled);
        free(memory->stations[i].filling);
    }
    events_free(&memory->events);
    dram_free(memory->dram);
    hierarchy_free(memory->hierarchy);
    free(memory->traffic.moves);
    free(memory->stations);
    free(system->entrances);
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
        .mshrs.size = timing->mshrs,
        .write_buffers.size = timing->write_buffers,
        .filled = alloc_zeroed(slots, sizeof(uint64_t)),
        .filling = alloc_zeroed(slots, sizeof(struct transfer *)),
        .ports.count = timing->ports,
    };
}

static void open_entrance(struct timed_memory *memory, uint32_t index, enum side side)
{
    struct core_memory *core = hierarchy_core(memory->hierarchy, index);
    struct port *port = side == SIDE_DATA ? &core->data : &core->instructions;
    struct entrance *entrance = entrance_of(&memory->system, index, side == SIDE_DATA);
    if (memory->spec.perfect_caches[side])
        port->cache = NULL;
    entrance->tlb = port->tlb;
    if (!port->cache)
        return;
    entrance->station = &memory->stations[port->cache->number];
    entrance->ports = &entrance->station->ports;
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
    for (unsigned level = CACHE_LEVELS; level-- > 0;)
        for (uint32_t core = 0; core < hierarchy_copies(hierarchy, level); core++)
            for (enum side side = 0; side < SIDE_COUNT; side++)
                if (hierarchy->cores[core].caches[level][side])
                    add_station(memory, hierarchy->cores[core].caches[level][side], side);
    const struct port *code = &hierarchy->cores->instructions;
    memory->system = (struct memory_system){
        .request = take_request,
        .advance = advance,
        .reset_counts = timed_reset_counts,
        .report = timed_report,
        .destroy = destroy,
        .prime = prime,
        .entrances = alloc_zeroed(cores, 2 * sizeof(struct entrance)),
        .next_event = CYCLE_NEVER,
        .fetch_line = code->cache ? code->cache->spec.sub_block
                      : code->tlb ? USUAL_FETCH_LINE
                                  : 0,
    };
    for (uint32_t core = 0; core < cores; core++) {
        open_entrance(memory, core, SIDE_INSTRUCTION);
        open_entrance(memory, core, SIDE_DATA);
    }
    return &memory->system;
}
