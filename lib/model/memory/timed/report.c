#include "lib/base/arithmetic.h"
#include "lib/model/memory/timed/private.h"

static void reset_gauge(struct gauge *gauge, uint64_t cycle)
{
    *gauge = (struct gauge){.level = gauge->level, .since = max(gauge->since, cycle)};
}

void timed_reset_counts(struct memory_system *system, uint64_t cycle)
{
    struct timed_memory *memory = (struct timed_memory *)system;
    hierarchy_reset_counts(memory->hierarchy);
    dram_reset_counts(memory->dram);
    memory->wrong_path_requests = 0;
    for (uint32_t i = 0; i < memory->station_count; i++) {
        struct station *station = &memory->stations[i];
        reset_gauge(&station->mshrs.use, cycle);
        reset_gauge(&station->write_buffers.use, cycle);
        reset_gauge(&station->read_misses, cycle);
        station->merges = station->mshrs.waits = station->write_buffers.waits = 0;
    }
}

static void add_gauge(struct gauge *sum, const struct gauge *part)
{
    sum->area += part->area;
    sum->active_cycles += part->active_cycles;
    sum->full_cycles += part->full_cycles;
}

static void report_stations(const struct timed_memory *memory, unsigned level, enum side side,
                            uint64_t cycles, struct stats *stats)
{
    const uint32_t copies = hierarchy_copies(memory->hierarchy, level);
    struct station sum = {0};
    for (uint32_t core = 0; core < copies; core++) {
        const struct station *station =
            &memory->stations[memory->hierarchy->cores[core].caches[level][side]->number];
        add_gauge(&sum.mshrs.use, &station->mshrs.use);
        add_gauge(&sum.read_misses, &station->read_misses);
        sum.merges += station->merges;
        sum.write_buffers.waits += station->write_buffers.waits;
    }
    stats_heading(stats, "%s: misses in flight", cache_name(level, side));
    stats_prefix(stats, "%s.", cache_name(level, side));
    stats_count(stats, "merges", sum.merges, "hits on a line that was still on its way");
    stats_ratio(stats, "mshr_occupancy", sum.mshrs.use.area, cycles * copies, 1,
                "mean MSHRs in use");
    stats_count(stats, "mshr_full_cycles", sum.mshrs.use.full_cycles, "with all of them in use");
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
                report_stations(memory, level, side, cycles, stats);
    stats_prefix(stats, "%s", "");
    dram_report(memory->dram, cycles, stats);
    if (memory->wrong_path_requests != 0)
        stats_count(stats, "memory.wrong_path_requests", memory->wrong_path_requests,
                    "fetches and accesses; the counts above include them");
}
