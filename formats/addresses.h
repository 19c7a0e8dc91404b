/*
 * The encodings of the address column in a pipe. They are cheap to make, and can be decoded without
 * the blocks. Usually an address takes 32 bits: the index of its zone (an aligned 256 MiB) and its
 * offset in that zone. A batch that touches more than 16 zones stores whole 64-bit addresses.
 */
#pragma once

#include "formats/bytes.h"

enum address_encoding {
    ADDRESSES_WHOLE,
    ADDRESSES_BY_ZONE,
    ADDRESSES_BY_SITE, /* see site_codec.h */
    ADDRESS_ENCODING_COUNT
};

/* Chooses between ADDRESSES_BY_ZONE and ADDRESSES_WHOLE. */
enum address_encoding addresses_put(struct buffer *buffer, const uint64_t *addresses,
                                    uint32_t count);
void addresses_take_whole(struct cursor *cursor, uint64_t *addresses, uint32_t count);
void addresses_take_by_zone(struct cursor *cursor, uint64_t *addresses, uint32_t count);
