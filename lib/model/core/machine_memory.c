/*
 * The two memory systems that model no contention. In perfect memory every access hits. Recorded
 * memory adds a fixed latency for each miss that an upstream cache stage recorded. The full model,
 * with ports, MSHRs and DRAM, is in lib/model/memory/timed.
 */
#include "lib/model/core/machine_memory.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/latency.h"

#include <stdlib.h>

const struct key_group oracle_keys = {
    (const char *const[]){"oracle", NULL},
    (const struct key[]){
        {"instruction_cache", KEY_SWITCH, "off", .help = "an out-of-order timer's fetches all hit"},
        {"data_cache", KEY_SWITCH, "off", .help = "its loads and stores all hit"},
        {"tlb", KEY_SWITCH, "off", .help = "its translations all hit"},
        {0},
    },
};

enum { RECENT_MISSES = 256 };

struct recorded_miss {
    uint64_t line, end;
    uint32_t latency;
    uint16_t outcome;
};

struct recorded_memory {
    struct memory_system system;
    struct latencies latencies;
    uint16_t kept[2]; /* the bits of an outcome that no oracle hides, by side */
    uint8_t line_bits;
    struct recorded_miss recent[RECENT_MISSES];
};

static void no_event(struct memory_system *memory, uint64_t cycle)
{
    (void)memory;
    (void)cycle;
}

static void destroy(struct memory_system *memory)
{
    free(memory);
}

static void report(struct memory_system *memory, uint64_t instructions, uint64_t cycles,
                   struct stats *stats)
{
    (void)instructions;
    (void)cycles;
    stats_note(stats, "%s",
               memory->uses_recorded
                   ? "misses are those that cache recorded, and never contend; see --memory"
                   : "memory is taken to be perfect; put cache before this stage, or use --memory");
}

static struct memory_answer hit(struct memory_system *memory, const struct memory_request *request)
{
    (void)memory;
    return (struct memory_answer){request->cycle, MEMORY_KNOWN, 0, 0};
}

static const struct memory_system untimed = {
    .request = hit,
    .advance = no_event,
    .reset_counts = no_event,
    .report = report,
    .destroy = destroy,
    .next_event = CYCLE_NEVER,
};

struct memory_system *perfect_memory_new(void)
{
    return alloc_copy(&untimed, 1, sizeof untimed);
}

/*
 * The upstream cache has no notion of time, so it recorded a hit for an access to a line that is
 * still on its way. A small table of recent misses makes such an access wait for the line.
 */
static struct memory_answer replay(struct memory_system *system,
                                   const struct memory_request *request)
{
    struct recorded_memory *memory = (struct recorded_memory *)system;
    const bool fetch = request->kind == MEMORY_FETCH;
    const uint16_t outcome = request->recorded & memory->kept[!fetch];
    const uint64_t line = request->address >> memory->line_bits;
    struct recorded_miss *recent = &memory->recent[line % RECENT_MISSES];
    if (outcome == 0) {
        if (recent->line != line || recent->end <= request->cycle || fetch)
            return hit(system, request);
        return (struct memory_answer){min(recent->end, request->cycle + recent->latency),
                                      MEMORY_KNOWN, 0, recent->outcome};
    }
    const uint32_t latency = memory->latencies.level[level_of(outcome)] +
                             (outcome & TP_MISSED_TLB ? memory->latencies.tlb : 0);
    if (!fetch && outcome & TP_MISSED_L1)
        *recent = (struct recorded_miss){line, request->cycle + latency, latency, outcome};
    return (struct memory_answer){request->cycle + latency, MEMORY_KNOWN, outcome, outcome};
}

static bool is_perfect(const struct config *config, enum side side)
{
    return config_switch(config, "oracle", side == SIDE_DATA ? "data_cache" : "instruction_cache");
}

struct memory_system *recorded_memory_new(const struct config *config)
{
    struct recorded_memory *memory = alloc_zeroed(1, sizeof *memory);
    const char *data =
        cache_name(0, config_number(config, "l1", "size") ? SIDE_UNIFIED : SIDE_DATA);
    const uint64_t sub_block = config_number(config, data, "sub_block");
    memory->system = untimed;
    memory->system.request = replay;
    memory->system.uses_recorded = true;
    memory->latencies = latencies_read(config);
    memory->line_bits = log2_of(sub_block ? sub_block : config_number(config, data, "line"));
    for (enum side side = SIDE_INSTRUCTION; side <= SIDE_DATA; side++)
        memory->kept[side] = (is_perfect(config, side) ? 0 : TP_MISSED_TLB - 1) |
                             (config_switch(config, "oracle", "tlb") ? 0 : TP_MISSED_TLB);
    return &memory->system;
}

bool machine_timed_spec(struct timed_spec *spec, const struct config *config,
                        struct tp_error *error)
{
    _Static_assert((int)LEVEL_MEMORY == CACHE_LEVELS, "each level has a latency");
    if (!timed_spec_read(spec, config, error))
        return false;
    const struct latencies latencies = latencies_read(config);
    for (enum level level = 0; level < LEVEL_COUNT; level++)
        spec->added[level] = latencies.level[level];
    spec->tlb_penalty = latencies.tlb;
    for (enum side side = SIDE_INSTRUCTION; side <= SIDE_DATA; side++)
        spec->perfect_caches[side] = is_perfect(config, side);
    for (enum side side = 0; side < SIDE_COUNT && config_switch(config, "oracle", "tlb"); side++)
        spec->hierarchy.tlbs[side].sets = 0;
    return true;
}
