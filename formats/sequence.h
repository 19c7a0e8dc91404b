/* A run of ids as bytes: a batch's blocks, or the patterns that they were timed by. */
#pragma once

#include "formats/bytes.h"

enum sequence_encoding { SEQUENCE_FIXED, SEQUENCE_ENCODING_COUNT };

/* Every id is below `id_limit`. */
void sequence_put_fixed(struct buffer *buffer, const uint32_t *ids, uint32_t count,
                        uint32_t id_limit);
void sequence_take_fixed(struct cursor *cursor, uint32_t *ids, uint32_t count);
