/* A multiprocessor's nodes, buses and network, as read from its keys and checked. */
#pragma once

#include "lib/model/memory/timed/timed.h"

enum placement { PLACEMENT_FIRST_TOUCH, PLACEMENT_ROUND_ROBIN, PLACEMENT_INTERLEAVED };
enum topology { TOPOLOGY_MESH, TOPOLOGY_CONSTANT };

/* Times are in the processor's cycles, and widths in bytes. */
struct bus_spec {
    uint32_t width, cycle;
};

struct network_spec {
    enum topology topology;
    uint32_t columns, rows;
    uint32_t width, cycle, hop, interface, latency, header, buffer;
};

struct numa_spec {
    uint32_t nodes;
    struct timed_spec caches; /* each node is one of its cores, and has every level to itself */
    uint32_t line;            /* the unit of coherence: the longest sub-block of any data cache */
    uint32_t intervention;
    enum placement placement;
    struct bus_spec bus;
    struct network_spec network;
    uint32_t lookahead;
    uint64_t time_slice;
};

extern const struct key_group numa_keys, bus_keys, network_keys;

/* Refuses a machine that cannot be built, naming the key. */
bool numa_spec_read(struct numa_spec *spec, const struct config *config, struct tp_error *error);
