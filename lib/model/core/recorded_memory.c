/*
 * Recorded memory charges each miss that an upstream cache stage recorded with its level's latency.
 * Nothing contends; the model with ports, MSHRs and DRAM is in lib/model/memory/timed.
 *
 * The upstream cache has no notion of time. Of several accesses to a new line it recorded a miss
 * for the first in program order, and hits for the rest, although the line is on its way or, if the
 * first is a store or waits for its address, has not been asked for. So each level has a table of
 * recent fills. A core enters a miss there when it dispatches the access. Whichever access to the
 * line comes first in time starts the fill, and the others wait for it. Page walks are treated
 * alike.
 */
#include "lib/model/core/recorded_memory.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/idle_keys.h"
#include "lib/model/core/latency.h"
#include "lib/model/core/machine_memory.h"

static void expect_fill(struct fill_table *table, uint64_t number, uint64_t address,
                        uint16_t outcome)
{
    const uint64_t line = address >> table->line_bits;
    table->fills[number % RECENT_FILLS] =
        (struct recent_fill){line, CYCLE_NEVER, number, *fill_bucket(table, line), outcome};
    *fill_bucket(table, line) = number;
}

uint16_t recorded_memory_expect(struct memory_system *system, uint64_t address, uint16_t recorded,
                                bool store)
{
    struct recorded_memory *memory = (struct recorded_memory *)system;
    const uint16_t outcome = recorded & memory->kept[SIDE_DATA];
    memory->misses += outcome != 0;
    if (outcome & TP_MISSED_TLB)
        expect_fill(&memory->walks, memory->misses, address, outcome);
    for (unsigned levels = outcome & (store ? memory->store_fills : TP_FROM_MEMORY - 1);
         levels != 0; levels &= levels - 1)
        expect_fill(&memory->caches[__builtin_ctz(levels)], memory->misses, address, outcome);
    return (uint16_t)memory->misses;
}

/* Where a miss with this outcome goes from `level`. */
static enum level level_after(enum level level, uint16_t outcome)
{
    const bool misses_next = level + 1 < LEVEL_MEMORY && outcome & TP_MISSED_L1 << (level + 1);
    return misses_next ? level + 1 : level_of(outcome);
}

/* An access on its way down. */
struct descent {
    uint64_t address, last_miss, cycle;
    uint16_t passed; /* the bits of the levels that it misses and does not fill */
    uint16_t waited_for;
};

/* Returns when `level` has supplied the line, which an access with `outcome` wants. */
static uint64_t supplied(struct recorded_memory *memory, enum level level, uint16_t outcome,
                         struct descent *access)
{
    const uint64_t hit = access->cycle + memory->latencies.level[level];
    if (level == LEVEL_MEMORY)
        return hit;
    struct recent_fill *fill =
        access->passed & TP_MISSED_L1 << level
            ? NULL
            : find_fill(&memory->caches[level], access->address, access->last_miss);
    if (!fill)
        return outcome & TP_MISSED_L1 << level
                   ? supplied(memory, level_after(level, outcome), outcome, access)
                   : hit;
    if (fill->end <= hit)
        return hit;
    access->waited_for |= fill->outcome & (TP_MISSED_TLB - 1);
    fill->end =
        min(fill->end, supplied(memory, level_after(level, fill->outcome), fill->outcome, access));
    return fill->end;
}

static __attribute__((noinline)) struct memory_answer
answer_in_full(struct recorded_memory *memory, const struct memory_request *request)
{
    const uint16_t outcome = request->recorded & memory->kept[request->kind != MEMORY_FETCH];
    struct memory_answer answer = {request->cycle, MEMORY_KNOWN, outcome, outcome};
    if (request->kind == MEMORY_FETCH) {
        answer.cycle += memory->latencies.level[level_of(outcome)] +
                        (outcome & TP_MISSED_TLB ? memory->latencies.tlb : 0);
        return answer;
    }
    if (access_is_prefetch(request->kind)) {
        memory->software_prefetches = true;
        return answer;
    }
    const uint16_t later_misses =
        request->last_miss ? (uint16_t)(memory->misses - request->last_miss) : 0;
    struct descent access = {request->address, memory->misses - later_misses, request->cycle,
                             request->kind == TP_ACCESS_STORE ? outcome & ~memory->store_fills : 0,
                             outcome};
    struct recent_fill *walk = find_fill(&memory->walks, access.address, access.last_miss);
    if (walk ? walk->end > access.cycle : outcome & TP_MISSED_TLB) {
        access.cycle += memory->latencies.tlb;
        access.waited_for |= TP_MISSED_TLB;
        if (walk)
            access.cycle = walk->end = min(walk->end, access.cycle);
    }
    answer.cycle = supplied(memory, LEVEL_L1, outcome, &access);
    answer.waited_for = access.waited_for;
    return answer;
}

static struct memory_answer replay(struct memory_system *system,
                                   const struct memory_request *request)
{
    if (request->kind <= TP_ACCESS_STORE &&
        recorded_memory_arrival(system, request->address, request->recorded) <= request->cycle)
        return (struct memory_answer){request->cycle, MEMORY_KNOWN, 0, 0};
    return answer_in_full((struct recorded_memory *)system, request);
}

void recorded_misses_note(const struct config *config, struct stats *stats)
{
    bool prefetches = false;
    for (unsigned level = 0; level < CACHE_LEVELS; level++) {
        const char *name = data_cache_name(config, level);
        prefetches |= name && config_choice(config, name, "prefetch") != 0;
    }
    if (prefetches)
        stats_note(stats, "hardware prefetches take no time, so there may be too few cycles; "
                          "--memory times them");
    if (dram_spec_read(config).open_rows)
        stats_note(stats, "every access to DRAM is charged for opening its row, so there may be "
                          "too many cycles; --memory models the row buffers");
}

static void report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                   struct stats *stats)
{
    (void)instructions;
    (void)cycles;
    const struct recorded_memory *memory = (struct recorded_memory *)system;
    stats_note(stats, "misses are those that cache recorded, and never contend; see --memory");
    if (memory->software_prefetches)
        stats_note(stats, "software prefetches take no time, so there may be too few cycles; "
                          "--memory times them");
    recorded_misses_note(memory->config, stats);
}

static void read_level(struct recorded_memory *memory, const struct config *config, unsigned level)
{
    const char *name = data_cache_name(config, level);
    if (!name)
        return;
    const uint64_t sub_block = config_number(config, name, "sub_block");
    memory->caches[level].line_bits =
        log2_of(sub_block ? sub_block : config_number(config, name, "line"));
    if (config_choice(config, name, "write_allocate") == ALLOCATE_ON)
        memory->store_fills |= (uint16_t)(TP_MISSED_L1 << level);
}

struct memory_system *recorded_memory_new(const struct config *config)
{
    struct recorded_memory *memory = alloc_zeroed(1, sizeof *memory);
    memory->system = perfect_memory;
    memory->system.request = replay;
    memory->system.report = report;
    memory->system.uses_recorded = true;
    memory->latencies = latencies_read(config);
    memory->config = config;
    memory->walks.line_bits = log2_of(config_number(config, "pages", "size"));
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        read_level(memory, config, level);
    for (enum side side = SIDE_INSTRUCTION; side <= SIDE_DATA; side++)
        memory->kept[side] = (oracle_hides_cache(config, side) ? 0 : TP_MISSED_TLB - 1) |
                             (config_switch(config, "oracle", "tlb") ? 0 : TP_MISSED_TLB);
    disregard_keys_under_oracles(config);
    return &memory->system;
}
