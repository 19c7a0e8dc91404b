/* The statistics of the timed hierarchy: those of its contents, then those of its queues. */
#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/transfer.h"

static void reset_occupancy(struct occupancy *occupancy, uint64_t cycle)
{
    *occupancy =
        (struct occupancy){.level = occupancy->level, .since = max(occupancy->since, cycle)};
}

void timed_reset_counts(struct memory_system *system, uint64_t cycle)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    hierarchy_reset_counts(memory->hierarchy);
    for (uint32_t i = 0; i < memory->dram_count; i++)
        memory->drams[i].counts = (struct dram_counts){0};
    memory->wrong_path_requests = 0;
    for (uint32_t core = 0; core < memory->spec.hierarchy.cores; core++)
        memory->walkers[core].overtaken = 0;
    for (uint32_t i = 0; i < memory->cache_count; i++) {
        struct timed_cache *timed = &memory->caches[i];
        reset_occupancy(&timed->mshrs.use, cycle);
        reset_occupancy(&timed->write_buffers.use, cycle);
        reset_occupancy(&timed->read_misses, cycle);
        timed->merges = timed->mshrs.uses = timed->mshrs.waits = timed->write_buffers.waits = 0;
    }
}

struct port_contention core_port_contention(const struct core_port *port)
{
    struct port_contention found = {.overtaken_walk_cycles =
                                        port->walkers ? port->walkers->overtaken : 0};
    if (port->timed) {
        const uint64_t *misses = port->timed->cache->counts.misses;
        found.mshr_full_cycles = port->timed->mshrs.use.full_cycles;
        found.mostly_store_misses = misses[REFERENCE_WRITE] > misses[REFERENCE_READ];
    }
    return found;
}

static void add_occupancy(struct occupancy *sum, const struct occupancy *part)
{
    sum->area += part->area;
    sum->active_cycles += part->active_cycles;
    sum->full_cycles += part->full_cycles;
}

static void report_level(const struct timed_memory *memory, unsigned level, enum side side,
                         uint64_t cycles, struct stats *stats)
{
    const uint32_t copies = hierarchy_copies(memory->hierarchy, level);
    struct timed_cache sum = {0};
    for (uint32_t core = 0; core < copies; core++) {
        const struct timed_cache *timed =
            &memory->caches[memory->hierarchy->cores[core].caches[level][side]->number];
        add_occupancy(&sum.mshrs.use, &timed->mshrs.use);
        add_occupancy(&sum.read_misses, &timed->read_misses);
        sum.merges += timed->merges;
        sum.mshrs.uses += timed->mshrs.uses;
        sum.write_buffers.waits += timed->write_buffers.waits;
    }
    stats_heading(stats, "%s: misses in flight", cache_name(level, side));
    stats_prefix(stats, "%s.", cache_name(level, side));
    stats_count(stats, "merges", sum.merges,
                "hits that waited for a line that was still on its way");
    stats_ratio(stats, "mean_miss_latency", sum.mshrs.use.area, sum.mshrs.uses, 1,
                "cycles for which a miss held its MSHR");
    stats_ratio(stats, "mshr_occupancy", sum.mshrs.use.area, cycles * copies, 1,
                "mean MSHRs in use");
    stats_count(stats, "mshr_full_cycles", sum.mshrs.use.full_cycles,
                "cycles with all MSHRs in use");
    stats_ratio(stats, "read_overlap", sum.read_misses.area, sum.read_misses.active_cycles, 1,
                "mean read misses in flight, while any is");
    stats_count(stats, "write_buffer_waits", sum.write_buffers.waits,
                "writes that found no buffer free");
}

void timed_report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                  struct stats *stats)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    hierarchy_report(memory->hierarchy, instructions, stats);
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (memory->hierarchy->cores->caches[level][side])
                report_level(memory, level, side, cycles, stats);
    stats_prefix(stats, "%s", "");
    dram_report(memory->drams, memory->dram_count, cycles, stats);
    if (memory->wrong_path_requests != 0)
        stats_count(stats, "memory.wrong_path_requests", memory->wrong_path_requests,
                    "fetches and accesses; the counts above include them");
}
