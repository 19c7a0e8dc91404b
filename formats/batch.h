/* A batch as the payload of a record. Each batch decodes by itself, given the definitions. */
#pragma once

#include "formats/site_codec.h"

/* Working memory for one direction of one stream. Decoded batches point into it. */
struct batch_codec;

struct batch_codec *batch_codec_new(const struct tp_code *code, const json_t *header);
void batch_codec_free(struct batch_codec *codec);

/* Checks the batch against the limits and the code, and counts its instructions. */
bool batch_check(const struct batch_codec *codec, const struct tp_batch *batch,
                 uint64_t *instructions, struct tp_error *error);

/* A copy of a batch's addresses and their sites, so that another thread can encode them later. */
struct deferred_addresses {
    struct site_list sites; /* with a count of zero if there are none */
    uint64_t *addresses;
    size_t capacity;
};

enum batch_form {
    BATCH_FOR_PIPE,
    BATCH_FOR_ARCHIVE, /* the columns take more time, and compress better */
    BATCH_DEFERRED,    /* the same bytes, with the slowest part left to batch_put_deferred */
};

/* Call batch_put_deferred after batch_put, whatever the form. Any thread may make that call. */
bool batch_put(struct batch_codec *codec, struct buffer *buffer, const struct tp_batch *batch,
               enum batch_form form, struct deferred_addresses *deferred, struct tp_error *error);
void batch_put_deferred(struct site_codec *site_codec, struct buffer *buffer,
                        const struct deferred_addresses *deferred);

bool batch_take(struct batch_codec *codec, struct cursor *cursor, bool with_addresses,
                struct tp_batch *batch, struct tp_error *error);
