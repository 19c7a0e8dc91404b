#include "lib/model/numa/fabric.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

enum direction { EAST, WEST, SOUTH, NORTH, DIRECTION_COUNT };

/* Serves one packet at a time, in order of arrival. */
struct server {
    uint64_t free, busy;
};

struct link {
    struct server server;
    uint32_t held;
    struct queue blocked;
};

struct station {
    struct server bus, out, in; /* the last two are the network interface */
};

struct router {
    uint16_t column, row;
    struct link links[DIRECTION_COUNT];
};

struct fabric_counts {
    uint64_t messages, bytes, hops, cycles;
};

struct fabric {
    struct network_spec spec;
    struct agenda *agenda;
    uint32_t nodes, arbitration;
    uint32_t bytes[2], bus_time[2], link_time[2]; /* without a line, and with one */
    struct station *stations;
    struct router *routers; /* a last row that is short of nodes still has all its routers */
    uint64_t *traffic;
    struct fabric_counts counts;
};

static uint32_t transfers(uint32_t bytes, uint32_t width)
{
    return (bytes + width - 1) / width;
}

static uint32_t router_count(const struct fabric *fabric)
{
    return fabric->spec.columns * fabric->spec.rows;
}

struct fabric *fabric_new(const struct numa_spec *spec, struct agenda *agenda)
{
    const struct network_spec *network = &spec->network;
    struct fabric *fabric = alloc_zeroed(1, sizeof *fabric);
    *fabric = (struct fabric){
        .spec = *network,
        .agenda = agenda,
        .nodes = spec->nodes,
        .arbitration = spec->bus.cycle,
        .bytes = {network->header, network->header + spec->l2.line},
        .bus_time = {spec->bus.cycle, spec->bus.cycle * transfers(spec->l2.line, spec->bus.width)},
        .stations = alloc_zeroed(spec->nodes, sizeof *fabric->stations),
        .traffic = alloc_zeroed((size_t)spec->nodes * spec->nodes, sizeof *fabric->traffic),
    };
    for (size_t i = 0; i < COUNT_OF(fabric->bytes); i++)
        fabric->link_time[i] = network->cycle * transfers(fabric->bytes[i], network->width);
    fabric->routers = alloc_zeroed(router_count(fabric), sizeof *fabric->routers);
    for (uint32_t i = 0; i < router_count(fabric); i++) {
        fabric->routers[i].column = (uint16_t)(i % network->columns);
        fabric->routers[i].row = (uint16_t)(i / network->columns);
    }
    return fabric;
}

void fabric_free(struct fabric *fabric)
{
    free(fabric->stations);
    free(fabric->routers);
    free(fabric->traffic);
    free(fabric);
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
    const struct fabric *fabric = packet->fabric;
    const uint32_t length = fabric->bus_time[packet->has_line];
    return book(&fabric->stations[node].bus, cycle + fabric->arbitration, length) + length;
}

static void unpacked(struct item *item, uint64_t cycle)
{
    struct packet *packet = (struct packet *)item;
    packet->fabric->counts.cycles += cycle - packet->sent;
    agenda_add(packet->fabric->agenda, item, cross_bus(packet, packet->to, cycle), packet->deliver);
}

static void head_arrives(struct item *item, uint64_t cycle)
{
    struct packet *packet = (struct packet *)item;
    struct fabric *fabric = packet->fabric;
    const uint32_t length = fabric->link_time[packet->has_line];
    const uint64_t tail = book(&fabric->stations[packet->to].in, cycle, length) + length;
    agenda_add(fabric->agenda, item, tail + fabric->spec.interface, unpacked);
}

static item_action route;

/* Returns the link whose buffer the packet has left, or NULL. */
static struct link *enter_link(struct packet *packet, struct link *link, uint64_t cycle)
{
    struct fabric *fabric = packet->fabric;
    struct link *left = packet->holding;
    packet->holding = link;
    link->held++;
    fabric->counts.hops++;
    const uint64_t start = book(&link->server, cycle, fabric->link_time[packet->has_line]);
    agenda_add(fabric->agenda, &packet->item, start + fabric->spec.hop, route);
    return left;
}

/* The room may let a blocked packet in, which in turn leaves room behind it. */
static void leave_link(struct link *link, uint64_t cycle)
{
    while (link) {
        link->held--;
        struct packet *next = (struct packet *)queue_pop(&link->blocked);
        link = next ? enter_link(next, link, cycle) : NULL;
    }
}

static void route(struct item *item, uint64_t cycle)
{
    struct packet *packet = (struct packet *)item;
    const struct fabric *fabric = packet->fabric;
    if (packet->router == packet->to) {
        leave_link(packet->holding, cycle);
        head_arrives(item, cycle);
        return;
    }
    struct router *here = &fabric->routers[packet->router];
    const struct router *goal = &fabric->routers[packet->to];
    const enum direction across = here->column < goal->column ? EAST : WEST;
    const enum direction along = here->row < goal->row ? SOUTH : NORTH;
    const enum direction direction = here->column != goal->column ? across : along;
    const int columns = (int)fabric->spec.columns;
    const int steps[DIRECTION_COUNT] = {1, -1, columns, -columns};
    packet->router = (uint16_t)(packet->router + steps[direction]);
    struct link *link = &here->links[direction];
    if (link->held == fabric->spec.buffer)
        queue_push(&link->blocked, item);
    else
        leave_link(enter_link(packet, link, cycle), cycle);
}

uint64_t fabric_send(struct fabric *fabric, struct packet *packet)
{
    packet->fabric = fabric;
    const uint64_t crossed = cross_bus(packet, packet->from, fabric->agenda->now);
    if (packet->from == packet->to) {
        agenda_add(fabric->agenda, &packet->item, crossed, packet->deliver);
        return crossed;
    }
    packet->router = packet->from;
    packet->holding = NULL;
    packet->sent = crossed;
    fabric->counts.messages++;
    fabric->counts.bytes += fabric->bytes[packet->has_line];
    fabric->traffic[packet->from * fabric->nodes + packet->to] += fabric->bytes[packet->has_line];
    const uint64_t start =
        book(&fabric->stations[packet->from].out, crossed, fabric->link_time[packet->has_line]);
    if (fabric->spec.topology == TOPOLOGY_MESH)
        agenda_add(fabric->agenda, &packet->item, start, route);
    else
        agenda_add(fabric->agenda, &packet->item, start + fabric->spec.latency, head_arrives);
    return crossed;
}

void fabric_reset_counts(struct fabric *fabric)
{
    fabric->counts = (struct fabric_counts){0};
    for (uint32_t i = 0; i < fabric->nodes * fabric->nodes; i++)
        fabric->traffic[i] = 0;
    for (uint32_t i = 0; i < fabric->nodes; i++)
        fabric->stations[i].bus.busy = 0;
    for (uint32_t i = 0; i < router_count(fabric); i++)
        for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
            fabric->routers[i].links[direction].server.busy = 0;
}

static json_t *traffic_json(const struct fabric *fabric)
{
    json_t *rows = json_array();
    const uint64_t *bytes = fabric->traffic;
    for (uint32_t from = 0; from < fabric->nodes; from++) {
        json_t *row = json_array();
        for (uint32_t to = 0; to < fabric->nodes; to++)
            json_array_append_new(row, json_integer((json_int_t)*bytes++));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void report_links(const struct fabric *fabric, uint64_t cycles, struct stats *stats)
{
    const uint64_t columns = fabric->spec.columns, rows = fabric->spec.rows;
    const uint64_t links = 2 * ((columns - 1) * rows + (rows - 1) * columns);
    uint64_t busy = 0, most = 0;
    for (uint32_t i = 0; i < router_count(fabric); i++) {
        for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
            busy += fabric->routers[i].links[direction].server.busy;
            most = max(most, fabric->routers[i].links[direction].server.busy);
        }
    }
    stats_ratio(stats, "network.mean_hops", fabric->counts.hops, fabric->counts.messages, 1,
                "links that a message crosses");
    stats_ratio(stats, "network.link_use", busy, links * cycles, 100,
                "percent of the time, on average");
    stats_level(stats, "network.busiest_link", most, "cycles in use");
}

void fabric_report(const struct fabric *fabric, uint64_t cycles, struct stats *stats)
{
    const struct fabric_counts *counts = &fabric->counts;
    uint64_t busy = 0, most = 0;
    for (uint32_t i = 0; i < fabric->nodes; i++) {
        busy += fabric->stations[i].bus.busy;
        most = max(most, fabric->stations[i].bus.busy);
    }
    stats_heading(stats, "buses and network");
    stats_ratio(stats, "bus.use", busy, fabric->nodes * cycles, 100,
                "percent of the time, on average");
    stats_level(stats, "bus.busiest", most, "cycles in use");
    stats_count(stats, "network.messages", counts->messages, "between nodes");
    stats_count(stats, "network.bytes", counts->bytes, "with their headers");
    stats_ratio(stats, "network.mean_latency", counts->cycles, counts->messages, 1,
                "cycles from bus to bus");
    if (fabric->spec.topology == TOPOLOGY_MESH)
        report_links(fabric, cycles, stats);
    stats_member(stats, "traffic", traffic_json(fabric));
}
