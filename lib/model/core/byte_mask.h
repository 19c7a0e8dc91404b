/* Which bytes of a load a store supplies. A mask has a bit for each of the load's first 64. */
#pragma once

#include "lib/base/arithmetic.h"

static inline uint64_t bytes_below(uint64_t count)
{
    return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static inline uint64_t bytes_overlapped(uint64_t load, uint16_t load_size, uint64_t store,
                                        uint16_t store_size)
{
    const uint64_t after = store - load, before = load - store;
    if (after < load_size)
        return bytes_below(min(after + store_size, load_size)) & ~bytes_below(after);
    return before < store_size ? bytes_below(min(store_size - before, load_size)) : 0;
}
