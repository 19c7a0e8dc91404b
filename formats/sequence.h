/*
 * Encodes a sequence of ids: a batch's blocks, or their cost patterns. Pipes use a fixed width.
 * Archives predict that each id is followed by the same id as last time, and store only the
 * mispredictions. A misprediction is either the successor before that one, which needs no id, or a
 * literal, whose id is stored.
 */
#pragma once

#include "formats/bytes.h"

enum sequence_encoding {
    SEQUENCE_FIXED,     /* cheap to make */
    SEQUENCE_PREDICTED, /* only the mispredictions; compresses well */
    SEQUENCE_ENCODING_COUNT
};

/* Working memory. A zeroed one is ready, and none remembers an earlier sequence. */
struct sequence_codec {
    struct successors *successors;
    uint32_t *mispredictions, *literals;
    size_t successor_capacity, misprediction_capacity, literal_capacity;
};

void sequence_codec_free(struct sequence_codec *codec);

struct sequence {
    enum sequence_encoding encoding;
    uint32_t count;
    uint32_t id_limit; /* every id is below this; the caller must check decoded ids */
};

void sequence_put(struct sequence_codec *codec, struct buffer *buffer, struct sequence sequence,
                  const uint32_t *ids);
void sequence_take(struct sequence_codec *codec, struct cursor *cursor, struct sequence sequence,
                   uint32_t *ids);
