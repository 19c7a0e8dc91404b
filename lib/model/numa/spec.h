/* A multiprocessor's nodes, buses and network, as read from its keys and checked. */
#pragma once

#include "lib/model/memory/spec.h"

enum placement { PLACEMENT_FIRST_TOUCH, PLACEMENT_ROUND_ROBIN, PLACEMENT_INTERLEAVED };
enum topology { TOPOLOGY_MESH, TOPOLOGY_CONSTANT };

struct node_cache_spec {
    struct tags_shape shape;
    uint32_t line, ports, mshrs, write_buffers;
};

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
    struct node_cache_spec l1, l2;
    uint32_t l2_latency, intervention;
    uint32_t banks, interleave, access, recovery; /* of each node's memory */
    struct pages_spec pages;
    enum placement placement;
    struct bus_spec bus;
    struct network_spec network;
    uint32_t lookahead;
    uint64_t time_slice, seed;
    bool simplified; /* the machine has parts that a node leaves out */
};

extern const struct key_group numa_keys, bus_keys, network_keys;

/* Refuses a machine that cannot be built, naming the key. */
bool numa_spec_read(struct numa_spec *spec, const struct config *config, struct tp_error *error);
