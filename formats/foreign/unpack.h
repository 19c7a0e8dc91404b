/* The bytes of a file or of standard input, decompressed if their content says so. */
#pragma once

#include "lib/base/lines.h"

#include <stddef.h>
#include <stdint.h>

enum { UNPACKER_HEAD_SIZE = 1 << 16 };

struct byte_span {
    const uint8_t *bytes;
    size_t size;
};

struct unpacker;

/* NULL or "-" is standard input. Returns NULL on failure. */
struct unpacker *unpacker_open(const char *path, struct tp_error *error);
void unpacker_close(struct unpacker *input);

/* For messages: the path, or "standard input". */
const char *unpacker_name(const struct unpacker *input);

/* The first UNPACKER_HEAD_SIZE bytes, or all if there are fewer. Reading starts with them too. */
struct byte_span unpacker_head(const struct unpacker *input);

/* Fills `buffer` unless the input ends first. An end that is not clean is a failure. */
bool unpacker_read(struct unpacker *input, uint8_t *buffer, size_t capacity, size_t *size,
                   struct tp_error *error);

/* A source whose context is a struct unpacker. */
lines_source lines_from_unpacker;
