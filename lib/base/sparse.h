/* A 64-bit memory that holds only the pages it is given. A zeroed one is empty. */
#pragma once

#include "lib/base/map.h"

enum { SPARSE_PAGE_BYTES = 8192 };

struct sparse_memory {
    struct map index;
    uint8_t **pages;
    size_t count, capacity;
};

/* Where the byte at `address` is, with the rest of its page; NULL if that is absent. */
uint8_t *sparse_find(const struct sparse_memory *memory, uint64_t address);

/* The same, adding a page of zeros if need be. */
uint8_t *sparse_add(struct sparse_memory *memory, uint64_t address);

/* Leaves it empty and usable. */
void sparse_free(struct sparse_memory *memory);

/* How many of `size` bytes from `address` are in its page. */
size_t sparse_part(uint64_t address, size_t size);
