/* Reads the memory hierarchy's keys, and refuses combinations that cannot be built. */
#include "lib/model/memory/spec.h"

#include "lib/model/memory/idle_keys.h"

#include <inttypes.h>

struct memory_spec_reader {
    struct memory_spec *spec;
    const struct config *config;
    struct tp_error *error;
    uint64_t lines; /* so far, in all cores */
};

static uint32_t number(const struct memory_spec_reader *in, const char *section, const char *name)
{
    return (uint32_t)config_number(in->config, section, name);
}

static bool refuse(const struct memory_spec_reader *in, const char *section, const char *name,
                   const char *why)
{
    return config_refuse(in->config, section, name, in->error, "%s", why);
}

/* `key` is the one that gave `lines`, and `copies` is how many such arrays the machine has. */
static bool read_shape(struct memory_spec_reader *in, const char *section, const char *key,
                       uint64_t lines, uint32_t copies, struct tags_shape *shape)
{
    in->lines += lines * copies;
    if (in->lines > MEMORY_MAX_LINES)
        return config_refuse(in->config, section, key, in->error,
                             "that makes %" PRIu64 " lines in all cores, and the limit is %d",
                             in->lines, MEMORY_MAX_LINES);
    const uint32_t given = number(in, section, "ways"), ways = given ? given : (uint32_t)lines;
    if (lines % ways != 0)
        return config_refuse(in->config, section, "ways", in->error,
                             "must divide the %" PRIu64 " lines that %s.%s gives", lines, section,
                             key);
    *shape = (struct tags_shape){(uint32_t)lines / ways, ways,
                                 config_choice(in->config, section, "replacement")};
    const uint32_t most = replacements[shape->replacement]->most_ways;
    if (most != 0 && ways > most)
        return config_refuse(in->config, section, "replacement", in->error,
                             "takes at most %u ways, not %u", most, ways);
    return true;
}

static bool read_cache(struct memory_spec_reader *in, unsigned level, enum side side)
{
    const char *name = cache_name(level, side);
    const uint64_t size = config_number(in->config, name, "size");
    if (size == 0)
        return true;
    const uint32_t line = number(in, name, "line"), sub_block = number(in, name, "sub_block");
    struct cache_spec *cache = &in->spec->caches[level][side];
    *cache = (struct cache_spec){
        .line = line,
        .sub_block = sub_block ? sub_block : line,
        .write_through = config_choice(in->config, name, "write_policy") != 0,
        .allocate = config_choice(in->config, name, "write_allocate"),
        .inclusion = config_choice(in->config, name, "inclusion"),
        .prefetcher = config_choice(in->config, name, "prefetch"),
        .prefetch_distance = number(in, name, "prefetch_distance"),
    };
    if (!is_power_of_two(line))
        return refuse(in, name, "line", "must be a power of two");
    if (!is_power_of_two(cache->sub_block) || cache->sub_block < 2 || cache->sub_block > line ||
        line / cache->sub_block > CACHE_MAX_SUB_BLOCKS)
        return config_refuse(in->config, name, "sub_block", in->error,
                             "must be 2 bytes or more, and cut the line of %u into at most %d "
                             "equal parts",
                             line, CACHE_MAX_SUB_BLOCKS);
    if (size % line != 0)
        return config_refuse(in->config, name, "size", in->error,
                             "must be a whole number of %u-byte lines", line);
    if ((cache->prefetcher == PREFETCHER_LOAD_FORWARD || cache->prefetcher == PREFETCHER_WRAP) &&
        cache->sub_block == line)
        return refuse(in, name, "prefetch", "stays within a line, so it needs sub-blocks");
    const uint32_t copies = level < in->spec->private_levels ? in->spec->cores : 1;
    return read_shape(in, name, "size", size / line, copies, &cache->shape);
}

static bool exists(const struct memory_spec *spec, unsigned level, enum side side)
{
    return spec->caches[level][side].shape.sets != 0;
}

static bool feeds(enum side upper, enum side lower)
{
    return upper == lower || lower == SIDE_UNIFIED;
}

/* Why a cache's inclusion policy cannot work with one `distance` levels above it, or NULL. */
static const char *inclusion_fault(const struct cache_spec *cache, const struct cache_spec *upper,
                                   unsigned distance)
{
    if (cache->inclusion == INCLUSION_INCLUSIVE && upper->line > cache->line)
        return "needs lines at least as long as those of";
    if (cache->inclusion == INCLUSION_INCLUSIVE && upper->inclusion == INCLUSION_EXCLUSIVE)
        return "cannot lie below the exclusive";
    if (cache->inclusion != INCLUSION_EXCLUSIVE || distance > 1)
        return NULL;
    if (upper->line != cache->line || upper->sub_block != cache->line)
        return "needs the same line, with no sub-blocks, in";
    if (upper->write_through || upper->allocate != ALLOCATE_ON)
        return "needs write_policy=back and write_allocate=on in";
    return NULL;
}

static bool check_level(const struct memory_spec_reader *in, unsigned level, enum side side)
{
    const struct memory_spec *spec = in->spec;
    const struct cache_spec *cache = &spec->caches[level][side];
    const char *name = cache_name(level, side);
    if (side != SIDE_UNIFIED && exists(spec, level, SIDE_UNIFIED))
        return config_refuse(in->config, name, "size", in->error,
                             "a level is split or unified, so set this or %s.size to 0",
                             cache_name(level, SIDE_UNIFIED));
    if (level == 0)
        return cache->inclusion == INCLUSION_NEITHER ||
               refuse(in, name, "inclusion", "the first level has no cache above it");
    if (side != SIDE_UNIFIED && exists(spec, level - 1, SIDE_UNIFIED))
        return refuse(in, name, "size", "a split level cannot lie below a unified one");
    if (cache->inclusion == INCLUSION_EXCLUSIVE &&
        (cache->sub_block != cache->line || cache->write_through || cache->prefetcher))
        return refuse(in, name, "inclusion", "needs write-back, no sub-blocks and no prefetcher");

    bool fed = false;
    for (unsigned above = 0; above < level; above++)
        for (enum side upper = 0; upper < SIDE_COUNT; upper++) {
            if (!exists(spec, above, upper) || !feeds(upper, side))
                continue;
            fed |= above == level - 1;
            const char *fault = inclusion_fault(cache, &spec->caches[above][upper], level - above);
            if (fault)
                return config_refuse(in->config, name, "inclusion", in->error, "%s %s", fault,
                                     cache_name(above, upper));
        }
    return fed || config_refuse(in->config, name, "size", in->error,
                                "no cache of level %u leads to it", level);
}

static bool read_tlb(struct memory_spec_reader *in, enum side side)
{
    const uint32_t entries = number(in, tlb_name(side), "entries");
    if (entries == 0)
        return true;
    if (side != SIDE_UNIFIED && number(in, tlb_name(SIDE_UNIFIED), "entries") != 0)
        return refuse(in, tlb_name(side), "entries",
                      "TLBs are split or unified, so set this or tlb.entries to 0");
    return read_shape(in, tlb_name(side), "entries", entries, in->spec->cores,
                      &in->spec->tlbs[side]);
}

static bool read_pages(struct memory_spec_reader *in)
{
    struct pages_spec *pages = &in->spec->pages;
    *pages = (struct pages_spec){number(in, "pages", "size"), number(in, "pages", "colors"),
                                 config_choice(in->config, "pages", "mapping")};
    if (!is_power_of_two(pages->size))
        return refuse(in, "pages", "size", "must be a power of two");
    if (!is_power_of_two(pages->colors))
        return refuse(in, "pages", "colors", "must be a power of two");

    bool paged = pages->mapping != MAPPING_IDENTITY;
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        if (!read_tlb(in, side))
            return false;
        paged |= in->spec->tlbs[side].sets != 0;
    }
    for (enum side side = 0; side < SIDE_COUNT; side++)
        if (paged && in->spec->caches[0][side].line > pages->size)
            return refuse(in, cache_name(0, side), "line", "is longer than pages.size");
    return true;
}

bool memory_spec_read(struct memory_spec *spec, const struct config *config, struct tp_error *error)
{
    struct memory_spec_reader in = {spec, config, error, 0};
    *spec = (struct memory_spec){
        .cores = number(&in, "cache", "cores"),
        .private_levels = number(&in, "cache", "private_levels"),
        .software_prefetch_level = number(&in, "cache", "software_prefetch"),
        .line_crossing = config_choice(config, "cache", "line_crossing"),
        .classify = config_switch(config, "cache", "classify"),
        .final_copy_back = config_switch(config, "cache", "final_copy_back"),
        .flush_interval = config_number(config, "cache", "flush_interval"),
        .seed = config_number(config, "cache", "seed"),
    };
    for (unsigned level = 0; level < CACHE_LEVELS; level++) {
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (!read_cache(&in, level, side))
                return false;
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (exists(spec, level, side) && !check_level(&in, level, side))
                return false;
    }
    if (!read_pages(&in))
        return false;
    memory_disregard_idle_keys(spec, config);
    return true;
}
