#include "lib/model/numa/spec.h"

#include "lib/base/arithmetic.h"
#include "lib/model/core/latency.h"
#include "lib/model/memory/timed/timed.h"

enum { SLOWEST = 100000, WIDEST = 4096 };

const struct key_group numa_keys = {
    (const char *const[]){"numa", NULL},
    (const struct key[]){
        {"nodes", KEY_COUNT, "16", "each has a core, two caches, memory and a directory", 1,
         MEMORY_MAX_CORES, NULL},
        {"placement", KEY_CHOICE, "first-touch", "which node's memory holds a page",
         .choices = (const char *const[]){"first-touch", "round-robin", "interleaved", NULL}},
        {"intervention", KEY_COUNT, "12",
         "cycles for an owner to give up a line, beyond latency.l2", .most = SLOWEST},
        {"time_slice", KEY_COUNT, "100k", "cycles in a turn, when threads share a node", 1,
         UINT64_C(1) << 40, NULL},
        {"lookahead", KEY_COUNT, "64", "cycles that a core may run ahead of the others",
         .most = 4000},
        {0},
    },
};

const struct key_group bus_keys = {
    (const char *const[]){"bus", NULL},
    (const struct key[]){
        {"width", KEY_SIZE, "32", "bytes that a node's bus moves at a time", 1, WIDEST, NULL},
        {"cycle", KEY_COUNT, "3", "processor cycles in one of its own", 1, SLOWEST, NULL},
        {0},
    },
};

const struct key_group network_keys = {
    (const char *const[]){"network", NULL},
    (const struct key[]){
        {"topology", KEY_CHOICE, "mesh", "how the nodes are joined",
         .choices = (const char *const[]){"mesh", "constant", NULL}},
        {"columns", KEY_COUNT, "0", "of the mesh; 0 makes it nearly square",
         .most = MEMORY_MAX_CORES},
        {"width", KEY_SIZE, "8", "bytes in a flit", 1, WIDEST, NULL},
        {"cycle", KEY_COUNT, "4", "processor cycles for which a flit holds a link", 1, SLOWEST,
         NULL},
        {"hop", KEY_COUNT, "8", "processor cycles through a router and its link", 1, SLOWEST, NULL},
        {"latency", KEY_COUNT, "50", "processor cycles across the constant network",
         .most = SLOWEST},
        {"interface", KEY_COUNT, "9", "processor cycles to pack and unpack a message",
         .most = SLOWEST},
        {"header", KEY_SIZE, "16", "bytes in a message, besides any line", 1, WIDEST, NULL},
        {"buffer", KEY_COUNT, "8", "messages that may queue for one link", 1, 1 << 20, NULL},
        {0},
    },
};

static uint32_t number(const struct config *config, const char *section, const char *name)
{
    return (uint32_t)config_number(config, section, name);
}

static struct network_spec read_network(const struct config *config, uint32_t nodes)
{
    uint32_t columns = number(config, "network", "columns");
    if (columns == 0)
        for (columns = 1; columns * columns < nodes;)
            columns *= 2;
    columns = (uint32_t)min(columns, nodes);
    return (struct network_spec){
        .topology = config_choice(config, "network", "topology"),
        .columns = columns,
        .rows = (nodes + columns - 1) / columns,
        .width = number(config, "network", "width"),
        .cycle = number(config, "network", "cycle"),
        .hop = number(config, "network", "hop"),
        .interface = number(config, "network", "interface"),
        .latency = number(config, "network", "latency"),
        .header = number(config, "network", "header"),
        .buffer = number(config, "network", "buffer"),
    };
}

static enum side data_side(const struct memory_spec *hierarchy, unsigned level)
{
    return hierarchy->caches[level][SIDE_DATA].shape.sets ? SIDE_DATA : SIDE_UNIFIED;
}

/* Each sub-block becomes a line, so that the capacity and the unit of transfer are kept. */
static struct node_cache_spec read_cache(const struct timed_spec *timed, unsigned level)
{
    const enum side side = data_side(&timed->hierarchy, level);
    const struct cache_spec *cache = &timed->hierarchy.caches[level][side];
    const struct cache_timing *timing = &timed->caches[level][side];
    struct tags_shape shape = cache->shape;
    if (shape.sets != 0)
        shape.sets *= cache->line / cache->sub_block;
    return (struct node_cache_spec){shape, cache->sub_block, timing->ports, timing->mshrs,
                                    timing->write_buffers};
}

static bool has_more_than_a_node(const struct memory_spec *hierarchy)
{
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        for (unsigned level = 0; level < CACHE_LEVELS; level++) {
            const struct cache_spec *cache = &hierarchy->caches[level][side];
            if (cache->shape.sets != 0 &&
                (level > 1 || side == SIDE_INSTRUCTION || cache->sub_block != cache->line ||
                 cache->write_through || cache->allocate != ALLOCATE_ON || cache->prefetcher != 0 ||
                 cache->inclusion == INCLUSION_EXCLUSIVE))
                return true;
        }
        if (hierarchy->tlbs[side].sets != 0)
            return true;
    }
    return false;
}

static uint64_t lines_of(const struct node_cache_spec *cache)
{
    return (uint64_t)cache->shape.sets * cache->shape.ways;
}

static bool check(const struct numa_spec *spec, const struct config *config, struct tp_error *error)
{
    if (spec->l1.shape.sets == 0 || spec->l2.shape.sets == 0)
        return config_refuse(config, spec->l1.shape.sets == 0 ? "l1d" : "l2", "size", error,
                             "a node needs two levels of data cache");
    if (spec->l1.line > spec->l2.line)
        return config_refuse(config, "l2", "line", error,
                             "a node's second level cannot have shorter lines than its first");
    if (spec->l2.line > spec->pages.size || spec->pages.size / spec->l2.line > 1 << 16)
        return config_refuse(config, "pages", "size", error,
                             "a page must hold from 1 to 65536 second-level lines");
    if ((lines_of(&spec->l1) + lines_of(&spec->l2)) * spec->nodes > MEMORY_MAX_LINES)
        return config_refuse(config, "numa", "nodes", error,
                             "all the nodes' caches together may have at most %d lines",
                             MEMORY_MAX_LINES);
    return true;
}

bool numa_spec_read(struct numa_spec *spec, const struct config *config, struct tp_error *error)
{
    struct timed_spec timed;
    if (!timed_spec_read(&timed, config, error))
        return false;
    const uint32_t nodes = number(config, "numa", "nodes");
    *spec = (struct numa_spec){
        .nodes = nodes,
        .l1 = read_cache(&timed, 0),
        .l2 = read_cache(&timed, 1),
        .l2_latency = latencies_read(config).level[LEVEL_L2],
        .intervention = number(config, "numa", "intervention"),
        .banks = timed.dram.banks,
        .interleave = timed.dram.interleave ? timed.dram.interleave : timed.dram.row,
        .access = timed.dram.activate,
        .recovery = timed.dram.precharge,
        .pages = timed.hierarchy.pages,
        .placement = config_choice(config, "numa", "placement"),
        .bus = {number(config, "bus", "width"), number(config, "bus", "cycle")},
        .network = read_network(config, nodes),
        .lookahead = number(config, "numa", "lookahead"),
        .time_slice = config_number(config, "numa", "time_slice"),
        .seed = timed.hierarchy.seed,
        .simplified = has_more_than_a_node(&timed.hierarchy),
    };
    return check(spec, config, error);
}
