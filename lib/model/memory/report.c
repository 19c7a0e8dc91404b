/* A hierarchy's statistics. Those of a private cache or a TLB are summed over the cores. */
#include "lib/model/memory/hierarchy.h"

static const struct kind_names {
    const char *accesses, *misses, *help;
} kind_names[REFERENCE_KIND_COUNT] = {
    [REFERENCE_FETCH] = {"fetches", "fetch_misses", "instruction fetches"},
    [REFERENCE_READ] = {"reads", "read_misses", "data reads"},
    [REFERENCE_WRITE] = {"writes", "write_misses", "data writes"},
    [REFERENCE_OTHER] = {"others", "other_misses", "reads that start no prefetch"},
};

static const struct stat_caption {
    const char *name, *help;
} cause_names[CAUSE_COUNT] = {
    [CAUSE_COMPULSORY] = {"compulsory_misses", "an infinite cache would miss too"},
    [CAUSE_CAPACITY] = {"capacity_misses", "a fully associative cache would miss too"},
    [CAUSE_CONFLICT] = {"conflict_misses", "a fully associative cache would hit"},
    [CAUSE_COHERENCE] = {"coherence_misses", "another core's store invalidated the line"},
};

/* In the order of the bits of enum tp_outcome. */
static const struct stat_caption outcome_names[OUTCOME_BITS] = {
    {"missed_l1", "missed the first level"},  {"missed_l2", "missed the second level"},
    {"missed_l3", "missed the third level"},  {"missed_l4", "missed the fourth level"},
    {"from_memory", "missed the last level"}, {"missed_tlb", "missed a TLB"},
};

static uint64_t sum(const uint64_t counts[REFERENCE_KIND_COUNT])
{
    uint64_t total = 0;
    for (unsigned kind = 0; kind < REFERENCE_KIND_COUNT; kind++)
        total += counts[kind];
    return total;
}

static struct cache_counts sum_over_cores(const struct hierarchy *hierarchy, unsigned level,
                                          enum side side)
{
    union {
        struct cache_counts named;
        uint64_t all[sizeof(struct cache_counts) / sizeof(uint64_t)];
    } total = {0}, one;
    for (uint32_t core = 0; core < hierarchy_copies(hierarchy, level); core++) {
        one.named = hierarchy->cores[core].caches[level][side]->counts;
        for (size_t i = 0; i < sizeof total.all / sizeof *total.all; i++)
            total.all[i] += one.all[i];
    }
    return total.named;
}

static void report_kinds(const struct cache_counts *counts, enum side side, bool misses,
                         struct stats *stats)
{
    const uint64_t *values = misses ? counts->misses : counts->accesses;
    for (unsigned kind = 0; kind < REFERENCE_KIND_COUNT; kind++) {
        const bool served =
            side == SIDE_UNIFIED || (side == SIDE_INSTRUCTION) == (kind == REFERENCE_FETCH);
        if (counts->accesses[kind] != 0 || (served && kind != REFERENCE_OTHER))
            stats_part(stats, misses ? kind_names[kind].misses : kind_names[kind].accesses,
                       values[kind], sum(values), kind_names[kind].help);
    }
}

static void report_rates(uint64_t accesses, uint64_t misses, uint64_t instructions,
                         struct stats *stats)
{
    stats_ratio(stats, "miss_ratio", misses, accesses, 1, "miss rate: misses per access");
    if (instructions != 0)
        stats_ratio(stats, "mpki", misses, instructions, 1000, "misses per thousand instructions");
}

static void report_prefetches(const struct cache_counts *counts, struct stats *stats)
{
    const uint64_t issued = counts->prefetch_misses;
    stats_count(stats, "prefetches", counts->prefetches, "prefetches by hardware or software");
    stats_part(stats, "prefetch_misses", issued, counts->prefetches,
               "prefetches that missed, and so were issued to the next level");
    stats_part(stats, "useful_prefetches", counts->useful_prefetches, issued,
               "issued, and then used");
    stats_part(stats, "useless_prefetches", counts->useless_prefetches, issued,
               "issued, and replaced or invalidated before any use");
    stats_level(stats, "unused_prefetches",
                issued - counts->useful_prefetches - counts->useless_prefetches,
                "issued, and still unused in the cache at the end");
}

static void report_traffic(const struct hierarchy *hierarchy, const struct cache *cache,
                           const struct cache_counts *counts, struct stats *stats)
{
    if (cache->prefetcher || cache->unused_prefetches || counts->prefetches != 0)
        report_prefetches(counts, stats);
    if (cache->spec.inclusion == INCLUSION_EXCLUSIVE)
        stats_count(stats, "victims_taken", counts->victims_taken,
                    "victims received from the level above");
    stats_count(stats, "evictions", counts->evictions, "lines replaced");
    stats_count(stats, "write_backs", counts->write_backs, "dirty lines written back");
    for (const struct cache *lower = cache->below; lower; lower = lower->below)
        if (lower->spec.inclusion == INCLUSION_INCLUSIVE) {
            stats_count(stats, "back_invalidations", counts->back_invalidations,
                        "lines invalidated by an inclusive cache below");
            break;
        }
    if (hierarchy_copies(hierarchy, cache->level) > 1)
        stats_count(stats, "coherence_invalidations", counts->coherence_invalidations,
                    "lines invalidated by another core's store");
    stats_count(stats, "bytes_read", counts->bytes_read, "read from the next level");
    stats_count(stats, "bytes_written", counts->bytes_written, "written to the next level");
}

static void report_cache(const struct hierarchy *hierarchy, unsigned level, enum side side,
                         uint64_t instructions, struct stats *stats)
{
    const struct cache *cache = hierarchy->cores->caches[level][side];
    const struct cache_spec *spec = &cache->spec;
    const struct cache_counts counts = sum_over_cores(hierarchy, level, side);
    const uint64_t accesses = sum(counts.accesses), misses = sum(counts.misses);
    const bool private = hierarchy_copies(hierarchy, level) > 1;
    stats_heading(stats, "%s: %u sets, %u-way, %u-byte lines, %s%s%s%s", cache_name(level, side),
                  spec->shape.sets, spec->shape.ways, spec->line,
                  replacement_names[spec->shape.replacement],
                  spec->write_through ? ", write-through" : "",
                  spec->allocate == ALLOCATE_OFF ? ", no write-allocate" : "",
                  private ? ", in each core" : "");
    stats_prefix(stats, "%s.", cache_name(level, side));
    stats_count(stats, "accesses", accesses,
                level ? "requests from the level above" : "demand accesses");
    report_kinds(&counts, side, false, stats);
    stats_count(stats, "misses", misses, "accesses that missed");
    report_kinds(&counts, side, true, stats);
    for (unsigned cause = 0; cache->classifier && cause < CAUSE_COUNT; cause++)
        if (cause != CAUSE_COHERENCE || private)
            stats_part(stats, cause_names[cause].name, counts.causes[cause], misses,
                       cause_names[cause].help);
    report_rates(accesses, misses, instructions, stats);
    if (spec->sub_block != spec->line)
        stats_count(stats, "line_misses", counts.tag_misses,
                    "misses of the whole line, not just a sub-block");
    report_traffic(hierarchy, cache, &counts, stats);
}

static void report_tlb(const struct hierarchy *hierarchy, enum side side, uint64_t instructions,
                       struct stats *stats)
{
    const struct tags_shape *shape = &hierarchy->spec.tlbs[side];
    struct tlb_counts counts = {0};
    for (uint32_t core = 0; core < hierarchy->spec.cores; core++) {
        if (!hierarchy_owns_tlbs(hierarchy, core))
            continue;
        counts.accesses += hierarchy->cores[core].tlbs[side]->counts.accesses;
        counts.misses += hierarchy->cores[core].tlbs[side]->counts.misses;
    }
    stats_heading(stats, "%s: %u entries, %u-way, %u-byte pages, %s", tlb_name(side),
                  shape->sets * shape->ways, shape->ways, hierarchy->spec.pages.size,
                  replacement_names[shape->replacement]);
    stats_prefix(stats, "%s.", tlb_name(side));
    stats_count(stats, "accesses", counts.accesses, "one for each page touched");
    stats_count(stats, "misses", counts.misses, "accesses that missed");
    report_rates(counts.accesses, counts.misses, instructions, stats);
}

static void report_memory(const struct hierarchy *hierarchy, struct stats *stats)
{
    uint64_t read = 0, written = 0;
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            const struct cache *cache = hierarchy->cores->caches[level][side];
            if (!cache || cache->below)
                continue;
            const struct cache_counts counts = sum_over_cores(hierarchy, level, side);
            read += counts.bytes_read;
            written += counts.bytes_written;
        }
    stats_heading(stats, "memory");
    stats_prefix(stats, "memory.");
    stats_count(stats, "bytes_read", read, "read by the last cache level");
    stats_count(stats, "bytes_written", written, "written by the last cache level");
}

static void report_outcomes(const struct hierarchy *hierarchy, struct stats *stats)
{
    stats_heading(stats,
                  "the program's own fetches and accesses, without write-backs or prefetches");
    stats_prefix(stats, "demand.");
    for (unsigned bit = 0; bit < OUTCOME_BITS; bit++) {
        bool possible = bit >= CACHE_LEVELS;
        for (enum side side = 0; !possible && side < SIDE_COUNT; side++)
            possible = hierarchy->cores->caches[bit][side] != NULL;
        uint64_t total = 0;
        for (unsigned outcome = 0; outcome < OUTCOME_VALUES; outcome++)
            total += outcome >> bit & 1 ? hierarchy->outcomes[outcome] : 0;
        if (possible)
            stats_count(stats, outcome_names[bit].name, total, outcome_names[bit].help);
    }
}

static void report_core(const struct hierarchy *hierarchy, uint32_t core, struct stats *stats)
{
    for (unsigned level = 0; level < hierarchy->spec.private_levels; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            const struct cache *cache = hierarchy->cores[core].caches[level][side];
            if (!cache)
                continue;
            stats_prefix(stats, "core.%u.%s.", core, cache_name(level, side));
            stats_count(stats, "accesses", sum(cache->counts.accesses), "");
            stats_count(stats, "misses", sum(cache->counts.misses), "");
        }
}

void hierarchy_report(const struct hierarchy *hierarchy, uint64_t instructions, struct stats *stats)
{
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (hierarchy->cores->caches[level][side])
                report_cache(hierarchy, level, side, instructions, stats);
    for (enum side side = 0; side < SIDE_COUNT; side++)
        if (hierarchy->spec.tlbs[side].sets != 0)
            report_tlb(hierarchy, side, instructions, stats);
    /* With a directory, a miss at every level may be served by another node's cache. */
    if (!hierarchy->spec.directory) {
        report_memory(hierarchy, stats);
        report_outcomes(hierarchy, stats);
    }
    if (hierarchy->bus)
        stats_heading(stats, "private caches, by core");
    for (uint32_t core = 0; hierarchy->bus && core < hierarchy->spec.cores; core++)
        report_core(hierarchy, core, stats);
    stats_prefix(stats, "%s", "");
    if (!hierarchy->cores->instructions.cache && instructions != 0)
        stats_note(stats, "there is no instruction cache, so every fetch is taken to hit");
    if (!hierarchy->cores->data.cache)
        stats_note(stats, "there is no data cache, so every access is taken to hit");
}
