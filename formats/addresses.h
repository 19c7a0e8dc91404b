/* The address column as it goes through a pipe: cheap to make, and read without the blocks. */
#pragma once

#include "formats/bytes.h"

enum address_encoding {
    ADDRESSES_WHOLE,
    ADDRESSES_BY_ZONE,
    ADDRESSES_IN_LANES, /* see lanes.h */
    ADDRESS_ENCODING_COUNT
};

/* Chooses between ADDRESSES_BY_ZONE and ADDRESSES_WHOLE. */
enum address_encoding addresses_put(struct buffer *buffer, const uint64_t *addresses,
                                    uint32_t count);
void addresses_take_whole(struct cursor *cursor, uint64_t *addresses, uint32_t count);
void addresses_take_by_zone(struct cursor *cursor, uint64_t *addresses, uint32_t count);
