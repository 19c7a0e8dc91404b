/*
 * What carries messages: each node's split-transaction bus, and the network between them. Packets
 * from one node to another arrive in the order sent. The mesh routes along a row and then a column,
 * cutting through, and a full link holds packets back. Since a receiver always accepts, that cannot
 * deadlock.
 */
#pragma once

#include "lib/model/memory/timed/event_queue.h"
#include "lib/model/numa/spec.h"

/* Embed it as the first member. The sender sets the first four after `event`. */
struct packet {
    struct event event;
    event_action *deliver;
    uint16_t from, to;
    uint32_t data_bytes; /* besides its header */

    uint32_t bus_time, link_time;
    uint16_t router; /* where it is, or is heading */
    struct interconnect *interconnect;
    struct link *holding; /* whose buffer it is in, or NULL */
    uint64_t sent;
};

struct interconnect *interconnect_new(const struct numa_spec *spec, struct event_queue *events);
void interconnect_free(struct interconnect *interconnect);

void interconnect_send(struct interconnect *interconnect, struct packet *packet, uint64_t cycle);

/* The cycles that an idle bus takes for a request and for an answer of `data_bytes`. */
uint32_t bus_round_trip(struct bus_spec bus, uint32_t data_bytes);

void interconnect_reset_counts(struct interconnect *interconnect);
void interconnect_report(const struct interconnect *interconnect, uint64_t cycles,
                         struct stats *stats);
