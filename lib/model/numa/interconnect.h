/*
 * What carries messages: each node's split-transaction bus, and the network between them. Packets
 * from one node to another arrive in the order sent. The mesh routes along a row and then a column,
 * cutting through, and a full link holds packets back. Since a receiver always accepts, that cannot
 * deadlock.
 */
#pragma once

#include "lib/model/numa/event_wheel.h"
#include "lib/model/numa/spec.h"

/* Embed it as the first member. The sender sets the first four after `item`. */
struct packet {
    struct wheel_event item;
    wheel_action *deliver;
    uint16_t from, to;
    bool has_line;

    uint16_t router; /* where it is, or is heading */
    struct interconnect *interconnect;
    struct link *holding; /* whose buffer it is in, or NULL */
    uint64_t sent;
};

struct interconnect *interconnect_new(const struct numa_spec *spec, struct event_wheel *events);
void interconnect_free(struct interconnect *interconnect);

/* Sends it now, and returns when it will have crossed the sender's bus. */
uint64_t interconnect_send(struct interconnect *interconnect, struct packet *packet);

void interconnect_reset_counts(struct interconnect *interconnect);
void interconnect_report(const struct interconnect *interconnect, uint64_t cycles,
                         struct stats *stats);
