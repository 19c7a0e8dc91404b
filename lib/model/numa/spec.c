#include "lib/model/numa/spec.h"

#include "lib/base/arithmetic.h"
#include "lib/model/core/idle_keys.h"
#include "lib/model/core/machine_memory.h"

enum { SLOWEST = 100000, WIDEST = 4096, MAX_LINES_IN_NODES = 1 << 26 };

const struct key_group numa_keys = {
    (const char *const[]){"numa", NULL},
    (const struct key[]){
        {"nodes", KEY_COUNT, "16", "each has a core, caches, memory and a directory", 1,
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

/* Sets the unit of coherence, and refuses caches that the directories cannot serve. */
static bool check_caches(struct numa_spec *spec, const struct config *config,
                         struct tp_error *error)
{
    const struct memory_spec *hierarchy = &spec->caches.hierarchy;
    uint64_t lines = 0;
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            const struct cache_spec *cache = &hierarchy->caches[level][side];
            lines += (uint64_t)cache->shape.sets * cache->shape.ways;
            if (side != SIDE_INSTRUCTION)
                spec->line = (uint32_t)max(spec->line, cache->sub_block);
        }
    if (hierarchy->caches[0][SIDE_DATA].shape.sets == 0 &&
        hierarchy->caches[0][SIDE_UNIFIED].shape.sets == 0)
        return config_refuse(config, "l1d", "size", error, "a node needs a data cache");
    if (spec->line > hierarchy->pages.size || hierarchy->pages.size / spec->line > 1 << 16)
        return config_refuse(config, "pages", "size", error,
                             "a page must hold from 1 to 65536 of the longest lines");
    if (lines * spec->nodes > MAX_LINES_IN_NODES)
        return config_refuse(config, "numa", "nodes", error,
                             "all the nodes' caches together may have at most %d lines",
                             MAX_LINES_IN_NODES);
    return true;
}

static void disregard_idle_keys(const struct numa_spec *spec, const struct config *config)
{
    config_disregard(config, "cache.cores cache.private_levels",
                     "each of numa.nodes has all the caches to itself");
    if (spec->nodes == 1)
        config_disregard(config, "network.* numa.placement numa.intervention", "numa.nodes is 1");
    if (spec->network.topology == TOPOLOGY_MESH)
        config_disregard(config, "network.latency", "network.topology is mesh");
    else
        config_disregard(config, "network.columns network.hop network.buffer",
                         "network.topology is constant");
    disregard_value_keys(config, "numa's cores are timing only");
}

bool numa_spec_read(struct numa_spec *spec, const struct config *config, struct tp_error *error)
{
    const uint32_t nodes = number(config, "numa", "nodes");
    *spec = (struct numa_spec){
        .nodes = nodes,
        .intervention = number(config, "numa", "intervention"),
        .placement = config_choice(config, "numa", "placement"),
        .bus = {number(config, "bus", "width"), number(config, "bus", "cycle")},
        .network = read_network(config, nodes),
        .lookahead = number(config, "numa", "lookahead"),
        .time_slice = config_number(config, "numa", "time_slice"),
    };
    if (!machine_timed_spec(&spec->caches, config, error))
        return false;
    spec->caches.hierarchy.cores = nodes;
    spec->caches.hierarchy.private_levels = CACHE_LEVELS;
    spec->caches.hierarchy.directory = true;
    disregard_idle_keys(spec, config);
    return check_caches(spec, config, error);
}
