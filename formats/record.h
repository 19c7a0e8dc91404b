/* The framing of the stream: its opening bytes, its records, and an archive's index. */
#pragma once

#include "formats/bytes.h"
#include "lib/base/error.h"

#define STREAM_MAGIC "\x89TRACE\r\n"

enum {
    STREAM_MAGIC_BYTES = sizeof STREAM_MAGIC - 1,
    STREAM_OPENING_BYTES = STREAM_MAGIC_BYTES + 4, /* the version follows the magic */
    RECORD_HEAD_BYTES = 9,
    MAX_RECORD_BYTES = 64 << 20,
    PIPE_BYTES = 1 << 20,
};

enum record_type {
    RECORD_HEADER = 'H',
    RECORD_MODULE = 'M',
    RECORD_BLOCKS = 'D',
    RECORD_BATCH = 'B',
    RECORD_EVENT_COPY = 'E',
    RECORD_TRAILER = 'T',
};

struct record_head {
    uint8_t type;
    uint32_t size, checksum;
};

uint32_t record_checksum(uint8_t type, const uint8_t *payload, size_t size);
struct record_head record_head_load(const uint8_t bytes[RECORD_HEAD_BYTES]);

/* Put the payload between these two. The second fails if it is too large. */
size_t record_begin(struct buffer *buffer, enum record_type type);
bool record_end(struct buffer *buffer, size_t start, struct tp_error *error);

/*
 * The magic numbers of two skippable zstd frames. An empty frame near the start promises an index,
 * so that a reader notices when the index at the end has been cut off.
 */
enum skippable_frame { FRAME_INDEX_PROMISE = 0x184d2a53, FRAME_INDEX = 0x184d2a54 };

enum { FRAME_HEAD_BYTES = 8, RESTART_POINT_BYTES = 32, INDEX_TAIL_BYTES = 8 };

struct stream_position {
    uint64_t batches, instructions;
};

/* The start of an archive's segment, where reading can begin after a seek. */
struct restart_point {
    uint64_t definitions_offset; /* equal to batches_offset if the segment defines nothing */
    uint64_t batches_offset;
    struct stream_position position;
};

struct index {
    struct restart_point *points;
    size_t count, capacity;
};

void index_put_frame(struct buffer *buffer, const struct index *index);

/* Reads the payload of a FRAME_INDEX; false if it is damaged. */
bool index_load(struct index *index, const uint8_t *payload, size_t size);
