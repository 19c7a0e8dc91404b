/*
 * What carries messages: each node's split-transaction bus, and the network between them. Packets
 * from one node to another arrive in the order sent. The mesh routes along a row and then a column,
 * cutting through, and a full link holds packets back. Since a receiver always accepts, that cannot
 * deadlock.
 */
#pragma once

#include "lib/model/numa/agenda.h"
#include "lib/model/numa/spec.h"

/* Embed it as the first member. The sender sets the first four after `item`. */
struct packet {
    struct item item;
    item_action *deliver;
    uint16_t from, to;
    bool has_line;

    uint16_t router; /* where it is, or is heading */
    struct fabric *fabric;
    struct link *holding; /* whose buffer it is in, or NULL */
    uint64_t sent;
};

struct fabric *fabric_new(const struct numa_spec *spec, struct agenda *agenda);
void fabric_free(struct fabric *fabric);

/* Sends it now, and returns when it will have crossed the sender's bus. */
uint64_t fabric_send(struct fabric *fabric, struct packet *packet);

void fabric_reset_counts(struct fabric *fabric);
void fabric_report(const struct fabric *fabric, uint64_t cycles, struct stats *stats);
