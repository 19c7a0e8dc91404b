/*
 * Takes batches from a writer to its sink. For an archive it finishes and compresses them on a
 * thread of its own, so a failure may surface a few batches late. While that thread is behind,
 * the writer finishes its batches itself. The bytes are the same either way.
 */
#pragma once

#include "formats/batch.h"
#include "formats/sink.h"

struct parcel {
    enum batch_form form;      /* chosen by the courier */
    struct buffer definitions; /* whole records */
    struct buffer record;      /* a batch's, begun at offset zero and not yet ended */
    struct deferred_addresses addresses;
    struct stream_position position;
};

struct courier;

struct courier *courier_new(struct sink *sink);
void courier_free(struct courier *courier);

/* Fill this one in, then send it. NULL if an earlier one failed. */
struct parcel *courier_next_parcel(struct courier *courier, struct tp_error *error);
bool courier_send(struct courier *courier, struct tp_error *error);

/* Waits for all that were sent. The caller may use the sink only while none is under way. */
bool courier_drain(struct courier *courier, struct tp_error *error);
