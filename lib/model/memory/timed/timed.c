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
            __builtin_prefetch(&timed->filled[slot]);
        }
    }
}

/* When the address has been translated. One that hits may yet wait for an earlier miss's walk. */
static inline uint64_t translated(struct timed_memory *memory, struct core_port *core_port,
                                  uint64_t address, uint64_t cycle, bool missed)
{
    const uint64_t page = address >> log2_of(memory->spec.hierarchy.pages.size);
    const uint64_t own_walk = cycle + memory->spec.tlb_penalty;
    struct walk_time *walk = &core_port->walks[page % RECENT_WALKS];
    if (missed) {
        *walk = (struct walk_time){page, own_walk};
        core_port->last_walk_end = max(core_port->last_walk_end, own_walk);
    }
    return walk->page == page ? max(cycle, min(walk->end, own_walk)) : cycle;
}

/* Whether a request would miss and find no MSHR. */
static bool lacks_mshr(struct timed_memory *memory, const struct core_port *core_port,
                       uint64_t address)
{
    const struct timed_cache *timed = core_port->timed;
    if (timed->mshrs.use.level < timed->mshrs.size)
        return false;
    const uint64_t line =
        physical_address(memory, core_port->tlb, address) >> timed->cache->line_bits;
    return tags_find(&timed->cache->tags, line) == NO_SLOT;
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
        transfer_look_up(root, cycle);
    else
        transfer_look_up_later(root, cycle);
    const bool known = root->state == TRANSFER_FINISHED;
    const struct memory_answer answer = {root->cycle, known ? MEMORY_KNOWN : MEMORY_UNKNOWN,
                                         root->outcome, root->waited_for};
    root->client = request->client;
    transfer_release(root);
    memory->system.next_event = events_next(&memory->events);
    return answer;
}

static __attribute__((noinline)) struct memory_answer serve(struct timed_memory *memory,
                                                            struct core_port *core_port,
                                                            const struct memory_request *request,
                                                            uint64_t address)
{
    struct timed_cache *timed = core_port->timed;
    if (timed && !request->waits && lacks_mshr(memory, core_port, address))
        return (struct memory_answer){max(request->cycle + 1, memory->system.next_event),
                                      MEMORY_RETRY, 0, 0};
    memory->wrong_path_requests += request->wrong_path;
    const struct tlb_shortcut *page = known_page(core_port->tlb, address);
    if (timed && page)
        prefetch_host_sets(timed, address + page->offset);
    const uint16_t outcome = reference(memory, request, address);
    const uint64_t entry = timed ? ports_book(&timed->ports, request->cycle) : request->cycle;
    const uint64_t cycle = translated(memory, core_port, address, entry, outcome & TP_MISSED_TLB);
    const uint64_t physical = physical_address(memory, core_port->tlb, address);
    return launch(transfers_plan(memory, timed, request, physical, outcome), request, entry, cycle);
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
    struct core_port *core_port =
        core_port_of(system, request->core, request->kind != MEMORY_FETCH);
    if (!request->waits && core_port->ports && ports_all_taken(core_port->ports, request->cycle))
        return (struct memory_answer){request->cycle + 1, MEMORY_RETRY, 0, 0};
    const uint64_t address = global_address(memory, request);
    struct port_hit hit;
    if (!core_port_find(core_port, request->kind, address, request->size, &hit))
        return serve(memory, core_port, request, address);
    memory->wrong_path_requests += request->wrong_path;
    core_port_count(core_port, request->kind, &hit);
    const uint64_t entry = ports_book(core_port->ports, request->cycle);
    const uint64_t cycle = entry < core_port->last_walk_end
                               ? translated(memory, core_port, address, entry, false)
                               : entry;
    const uint64_t filled = core_port->filled[hit.slot];
    const uint16_t waited_for = cycle > entry ? TP_MISSED_TLB : 0;
    if (filled != CYCLE_NEVER)
        return (struct memory_answer){max(cycle, filled), MEMORY_KNOWN, 0, waited_for};
    struct transfer *miss = core_port->timed->filling[hit.slot];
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
    for (struct transfer_wait *next, *spare = memory->spare_waits; spare; spare = next) {
        next = spare->next;
        free(spare);
    }
    for (uint32_t i = 0; i < memory->cache_count; i++) {
        free(memory->caches[i].filled);
        free(memory->caches[i].filling);
    }
    events_free(&memory->events);
    dram_free(memory->dram);
    hierarchy_free(memory->hierarchy);
    free(memory->traffic.records);
    free(memory->caches);
    free(system->core_ports);
    free(memory);
}

static void add_cache(struct timed_memory *memory, struct cache *cache, enum side side)
{
    const struct cache_timing *timing = &memory->spec.caches[cache->level][side];
    const uint32_t *added = memory->spec.added, slots = tags_slot_count(&cache->tags);
    const uint32_t here = added[cache->level];
    const uint32_t there = added[cache->below ? cache->below->level : CACHE_LEVELS];
    cache->number = memory->cache_count++;
    struct timed_cache *timed = &memory->caches[cache->number];
    *timed = (struct timed_cache){
        .cache = cache,
        .below = cache->below ? &memory->caches[cache->below->number] : NULL,
        .latency = there > here ? there - here : 0,
        .mshrs.size = timing->mshrs,
        .write_buffers.size = timing->write_buffers,
        .filled = alloc_zeroed(slots, sizeof(uint64_t)),
        .filling = alloc_zeroed(slots, sizeof(struct transfer *)),
        .ports.count = timing->ports,
    };
}

static void open_port(struct timed_memory *memory, uint32_t index, enum side side)
{
    struct core_memory *core = hierarchy_core(memory->hierarchy, index);
    struct port *port = side == SIDE_DATA ? &core->data : &core->instructions;
    struct core_port *core_port = core_port_of(&memory->system, index, side == SIDE_DATA);
    if (memory->spec.perfect_caches[side])
        port->cache = NULL;
    core_port->tlb = port->tlb;
    if (!port->cache)
        return;
    core_port->timed = &memory->caches[port->cache->number];
    core_port->ports = &core_port->timed->ports;
    if (memory->spec.hierarchy.flush_interval != 0 || !port->cache->shortcuts.table)
        return;
    struct cache *cache = port->cache;
    core_port->shortcuts = cache->shortcuts;

    core_port->used = cache->tags.used;
    core_port->filled = core_port->timed->filled;
    core_port->clock = &memory->hierarchy->context.clock;
    core_port->hits[MEMORY_FETCH] = &cache->counts.accesses[REFERENCE_FETCH];
    core_port->hits[TP_ACCESS_LOAD] = &cache->counts.accesses[REFERENCE_READ];
    if (!memory->hierarchy->bus && !cache->spec.write_through)
        core_port->hits[TP_ACCESS_STORE] = &cache->counts.accesses[REFERENCE_WRITE];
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
        .destroy = destroy,
        .prime = prime,
        .core_ports = alloc_zeroed(cores, 2 * sizeof(struct core_port)),
        .next_event = CYCLE_NEVER,
        .fetch_line = code->cache ? code->cache->spec.sub_block
                      : code->tlb ? USUAL_FETCH_LINE
                                  : 0,
    };
    for (uint32_t core = 0; core < cores; core++) {
        open_port(memory, core, SIDE_INSTRUCTION);
        open_port(memory, core, SIDE_DATA);
    }
    return &memory->system;
}
