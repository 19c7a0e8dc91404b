/*
 * The address column as an archive holds it: each site of the batch has a lane of its own
 * addresses, so that a stride is a run and the irregular ones do not break up the regular.
 */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

/* The site of each of a batch's addresses. A zeroed list is empty. */
struct site_list {
    uint32_t *sites;
    size_t capacity;
    uint32_t count;
    uint32_t site_limit;
};

void site_list_fill(struct site_list *list, const struct tp_code *code,
                    const struct tp_batch *batch);

struct lane {
    uint32_t site, start, length;
};

/* Working memory. A zeroed one is ready, and none remembers an earlier batch. */
struct lanes {
    struct lane *lanes; /* in order of first use */
    uint32_t count;
    uint32_t *next_of_site; /* the next place in its lane; zero between batches */
    uint64_t *values;       /* each lane's in turn */
    uint8_t *distances;     /* likewise: back to an equal address in the batch, or zero */
    uint64_t *marks;        /* of one lane: a bit for each change of step */
    size_t lane_capacity, site_capacity, value_capacity, distance_capacity, mark_capacity;
    struct buffer repeats, steps;
};

void lanes_free(struct lanes *lanes);

void lanes_put(struct lanes *lanes, struct buffer *buffer, const struct site_list *list,
               const uint64_t *addresses);
void lanes_take(struct lanes *lanes, struct cursor *cursor, const struct site_list *list,
                uint64_t *addresses);

/* ---- Shared by the two directions ---- */

/* How a lane's addresses after its first are stored. */
enum lane_form {
    AS_RUNS,
    AS_STEPS,
    AS_REPEATS, /* for pointers, which several instructions use in turn */
};

/* Finds the lanes. Each pass over the addresses then starts with lanes_rewind. */
void lanes_lay_out(struct lanes *lanes, const struct site_list *list);
void lanes_rewind(struct lanes *lanes);
void lanes_clear(struct lanes *lanes);
