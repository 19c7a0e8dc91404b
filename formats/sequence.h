/* A run of ids as bytes: a batch's blocks, or the patterns that they were timed by. */
#pragma once

#include "formats/bytes.h"

enum sequence_encoding {
    SEQUENCE_FIXED,     /* cheap to make */
    SEQUENCE_PREDICTED, /* only the ids that differ from last time; compresses well */
    SEQUENCE_ENCODING_COUNT
};

/* Working memory. A zeroed one is ready, and none remembers an earlier sequence. */
struct sequence_codec {
    struct successors *successors;
    uint32_t *surprises, *strangers;
    size_t successor_capacity, surprise_capacity, stranger_capacity;
};

void sequence_codec_free(struct sequence_codec *codec);

struct sequence {
    enum sequence_encoding encoding;
    uint32_t count;
    uint32_t id_limit; /* taking checks it only where it must */
};

void sequence_put(struct sequence_codec *codec, struct buffer *buffer, struct sequence sequence,
                  const uint32_t *ids);
void sequence_take(struct sequence_codec *codec, struct cursor *cursor, struct sequence sequence,
                   uint32_t *ids);
