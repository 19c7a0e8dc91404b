/* A batch as the payload of a record. Each batch decodes by itself, given the definitions. */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

/* Working memory for one direction of one stream. Decoded batches point into it. */
struct batch_codec;

struct batch_codec *batch_codec_new(const struct tp_code *code, const json_t *header);
void batch_codec_free(struct batch_codec *codec);

/* Checks the batch against the limits and the code, and counts its instructions. */
bool batch_check(const struct batch_codec *codec, const struct tp_batch *batch,
                 uint64_t *instructions, struct tp_error *error);

/* With `for_archive` it spends time to make the columns compress well. */
bool batch_put(struct batch_codec *codec, struct buffer *buffer, const struct tp_batch *batch,
               bool for_archive, struct tp_error *error);
bool batch_take(struct batch_codec *codec, struct cursor *cursor, bool with_addresses,
                struct tp_batch *batch, struct tp_error *error);
