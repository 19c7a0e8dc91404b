/*
 * The encoding of the address column in an archive. A site is a static load or store (see code.h),
 * and its series is the addresses that it used in one batch, in order. Each series is delta-encoded
 * separately, so a constant stride becomes a single run, and irregular accesses do not interrupt
 * regular ones. The simpler encodings that pipes use are in addresses.h.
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

/* One site's addresses, as a range of the codec's `values`. */
struct site_series {
    uint32_t site, start, length;
};

/* Working memory. A zeroed one is ready, and none remembers an earlier batch. */
struct site_codec {
    struct site_series *series; /* in order of first use */
    uint32_t count;
    uint32_t *next_of_site; /* where its next address goes in `values`; zero between batches */
    uint64_t *values;       /* the addresses, grouped by series */
    uint8_t *distances;     /* for each value: how far back an equal address is, or zero */
    uint64_t *marks;        /* for one series: a bit for each change of stride */
    size_t series_capacity, site_capacity, value_capacity, distance_capacity, mark_capacity;
    struct buffer repeats, steps;
};

void site_codec_free(struct site_codec *codec);

void site_codec_put(struct site_codec *codec, struct buffer *buffer, const struct site_list *list,
                    const uint64_t *addresses);
void site_codec_take(struct site_codec *codec, struct cursor *cursor, const struct site_list *list,
                     uint64_t *addresses);

/* ---- Shared by the two directions ---- */

/* How the addresses of a series are stored, after its first. */
enum series_form {
    AS_RUNS,
    AS_STEPS,
    AS_REPEATS, /* back references, for pointers that several instructions use in turn */
};

/* Finds each site's series. Call site_codec_rewind before each pass over the addresses. */
void site_codec_lay_out(struct site_codec *codec, const struct site_list *list);
void site_codec_rewind(struct site_codec *codec);
void site_codec_clear(struct site_codec *codec);
