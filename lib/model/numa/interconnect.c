#include "lib/model/numa/interconnect.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

enum mesh_direction { EAST, WEST, SOUTH, NORTH, DIRECTION_COUNT };

/* Serves one packet at a time, in order of arrival. */
struct server {
    uint64_t free, busy;
};

struct link {
    struct server server;
    uint32_t held;
    struct event_list blocked;
};

struct node_interface {
    struct server bus, out, in; /* the last two are the network interface */
};

struct router {
    uint16_t column, row;
    struct link links[DIRECTION_COUNT];
};

struct interconnect_counts {
    uint64_t messages, bytes, hops, cycles;
};

struct interconnect {
    struct network_spec spec;
    struct event_queue *events;
    struct bus_spec bus;
    uint32_t nodes;
    struct node_interface *interfaces;
    struct router *routers; /* a last row that is short of nodes still has all its routers */
    uint64_t *traffic;
    struct interconnect_counts counts;
};

static uint32_t transfers(uint32_t bytes, uint32_t width)
{
    return (bytes + width - 1) / width;
}

static uint32_t bus_time(struct bus_spec bus, uint32_t data_bytes)
{
    return bus.cycle * (data_bytes <= bus.width ? 1 : transfers(data_bytes, bus.width));
}

uint32_t bus_round_trip(struct bus_spec bus, uint32_t data_bytes)
{
    return 2 * bus.cycle + bus_time(bus, 0) + bus_time(bus, data_bytes);
}

static uint32_t router_count(const struct interconnect *interconnect)
{
    return interconnect->spec.columns * interconnect->spec.rows;
}

struct interconnect *interconnect_new(const struct numa_spec *spec, struct event_queue *events)
{
    const struct network_spec *network = &spec->network;
    struct interconnect *interconnect = alloc_zeroed(1, sizeof *interconnect);
    *interconnect = (struct interconnect){
        .spec = *network,
        .events = events,
        .nodes = spec->nodes,
        .bus = spec->bus,
        .interfaces = alloc_zeroed(spec->nodes, sizeof *interconnect->interfaces),
        .traffic = alloc_zeroed((size_t)spec->nodes * spec->nodes, sizeof *interconnect->traffic),
    };
    interconnect->routers = alloc_zeroed(router_count(interconnect), sizeof *interconnect->routers);
    for (uint32_t i = 0; i < router_count(interconnect); i++) {
        interconnect->routers[i].column = (uint16_t)(i % network->columns);
        interconnect->routers[i].row = (uint16_t)(i / network->columns);
    }
    return interconnect;
}

void interconnect_free(struct interconnect *interconnect)
{
    free(interconnect->interfaces);
    free(interconnect->routers);
    free(interconnect->traffic);
    free(interconnect);
}

/* Returns when the service starts. */
static uint64_t book(struct server *server, uint64_t cycle, uint32_t length)
{
    const uint64_t start = max(cycle, server->free);
    server->free = start + length;
    server->busy += length;
    return start;
}

/* Arbitration overlaps the transfer before. Returns when this one ends. */
static uint64_t cross_bus(const struct packet *packet, uint16_t node, uint64_t cycle)
{
    const struct interconnect *interconnect = packet->interconnect;
    const uint32_t length = packet->bus_time;
    return book(&interconnect->interfaces[node].bus, cycle + interconnect->bus.cycle, length) +
           length;
}

static void unpacked(struct event *event, uint64_t cycle)
{
    struct packet *packet = (struct packet *)event;
    packet->interconnect->counts.cycles += cycle - packet->sent;
    event_queue_add(packet->interconnect->events, event, cross_bus(packet, packet->to, cycle),
                    packet->deliver);
}

static void head_arrives(struct event *event, uint64_t cycle)
{
    struct packet *packet = (struct packet *)event;
    struct interconnect *interconnect = packet->interconnect;
    const uint32_t length = packet->link_time;
    const uint64_t tail = book(&interconnect->interfaces[packet->to].in, cycle, length) + length;
    event_queue_add(interconnect->events, event, tail + interconnect->spec.interface, unpacked);
}

static event_action route;

/* Returns the link whose buffer the packet has left, or NULL. */
static struct link *enter_link(struct packet *packet, struct link *link, uint64_t cycle)
{
    struct interconnect *interconnect = packet->interconnect;
    struct link *left = packet->holding;
    packet->holding = link;
    link->held++;
    interconnect->counts.hops++;
    const uint64_t start = book(&link->server, cycle, packet->link_time);
    event_queue_add(interconnect->events, &packet->event, start + interconnect->spec.hop, route);
    return left;
}

/* The room may let a blocked packet in, which in turn leaves room behind it. */
static void leave_link(struct link *link, uint64_t cycle)
{
    while (link) {
        link->held--;
        struct packet *next = (struct packet *)event_list_pop(&link->blocked);
        link = next ? enter_link(next, link, cycle) : NULL;
    }
}

static void route(struct event *event, uint64_t cycle)
{
    struct packet *packet = (struct packet *)event;
    const struct interconnect *interconnect = packet->interconnect;
    if (packet->router == packet->to) {
        leave_link(packet->holding, cycle);
        head_arrives(event, cycle);
        return;
    }
    struct router *here = &interconnect->routers[packet->router];
    const struct router *goal = &interconnect->routers[packet->to];
    const enum mesh_direction across = here->column < goal->column ? EAST : WEST;
    const enum mesh_direction along = here->row < goal->row ? SOUTH : NORTH;
    const enum mesh_direction direction = here->column != goal->column ? across : along;
    const int columns = (int)interconnect->spec.columns;
    const int steps[DIRECTION_COUNT] = {1, -1, columns, -columns};
    packet->router = (uint16_t)(packet->router + steps[direction]);
    struct link *link = &here->links[direction];
    if (link->held == interconnect->spec.buffer)
        event_list_push(&link->blocked, event);
    else
        leave_link(enter_link(packet, link, cycle), cycle);
}

void interconnect_send(struct interconnect *interconnect, struct packet *packet, uint64_t cycle)
{
    packet->interconnect = interconnect;
    packet->bus_time = bus_time(interconnect->bus, packet->data_bytes);
    const uint64_t crossed = cross_bus(packet, packet->from, max(cycle, interconnect->events->now));
    if (packet->from == packet->to) {
        event_queue_add(interconnect->events, &packet->event, crossed, packet->deliver);
        return;
    }
    const uint32_t bytes = interconnect->spec.header + packet->data_bytes;
    packet->link_time = interconnect->spec.cycle * transfers(bytes, interconnect->spec.width);
    packet->router = packet->from;
    packet->holding = NULL;
    packet->sent = crossed;
    interconnect->counts.messages++;
    interconnect->counts.bytes += bytes;
    interconnect->traffic[packet->from * interconnect->nodes + packet->to] += bytes;
    const uint64_t start =
        book(&interconnect->interfaces[packet->from].out, crossed, packet->link_time);
    if (interconnect->spec.topology == TOPOLOGY_MESH)
        event_queue_add(interconnect->events, &packet->event, start, route);
    else
        event_queue_add(interconnect->events, &packet->event, start + interconnect->spec.latency,
                        head_arrives);
}

void interconnect_reset_counts(struct interconnect *interconnect)
{
    interconnect->counts = (struct interconnect_counts){0};
    for (uint32_t i = 0; i < interconnect->nodes * interconnect->nodes; i++)
        interconnect->traffic[i] = 0;
    for (uint32_t i = 0; i < interconnect->nodes; i++)
        interconnect->interfaces[i].bus.busy = 0;
    for (uint32_t i = 0; i < router_count(interconnect); i++)
        for (enum mesh_direction direction = 0; direction < DIRECTION_COUNT; direction++)
            interconnect->routers[i].links[direction].server.busy = 0;
}

static json_t *traffic_json(const struct interconnect *interconnect)
{
    json_t *rows = json_array();
    const uint64_t *bytes = interconnect->traffic;
    for (uint32_t from = 0; from < interconnect->nodes; from++) {
        json_t *row = json_array();
        for (uint32_t to = 0; to < interconnect->nodes; to++)
            json_array_append_new(row, json_integer((json_int_t)*bytes++));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void report_links(const struct interconnect *interconnect, uint64_t cycles,
                         struct stats *stats)
{
    const uint64_t columns = interconnect->spec.columns, rows = interconnect->spec.rows;
    const uint64_t links = 2 * ((columns - 1) * rows + (rows - 1) * columns);
    uint64_t busy = 0, most = 0;
    for (uint32_t i = 0; i < router_count(interconnect); i++) {
        for (enum mesh_direction direction = 0; direction < DIRECTION_COUNT; direction++) {
            busy += interconnect->routers[i].links[direction].server.busy;
            most = max(most, interconnect->routers[i].links[direction].server.busy);
        }
    }
    stats_ratio(stats, "network.mean_hops", interconnect->counts.hops,
                interconnect->counts.messages, 1, "links that a message crosses");
    stats_ratio(stats, "network.link_use", busy, links * cycles, 100,
                "percent of the time, on average");
    stats_level(stats, "network.busiest_link", most, "cycles in use");
}

void interconnect_report(const struct interconnect *interconnect, uint64_t cycles,
                         struct stats *stats)
{
    const struct interconnect_counts *counts = &interconnect->counts;
    uint64_t busy = 0, most = 0;
    for (uint32_t i = 0; i < interconnect->nodes; i++) {
        busy += interconnect->interfaces[i].bus.busy;
        most = max(most, interconnect->interfaces[i].bus.busy);
    }
    stats_heading(stats, "buses and network");
    stats_ratio(stats, "bus.use", busy, interconnect->nodes * cycles, 100,
                "percent of the time, on average");
    stats_level(stats, "bus.busiest", most, "cycles in use");
    stats_count(stats, "network.messages", counts->messages, "between nodes");
    stats_count(stats, "network.bytes", counts->bytes, "with their headers");
    stats_ratio(stats, "network.mean_latency", counts->cycles, counts->messages, 1,
                "cycles from bus to bus");
    if (interconnect->spec.topology == TOPOLOGY_MESH)
        report_links(interconnect, cycles, stats);
    stats_member(stats, "traffic", traffic_json(interconnect));
}
