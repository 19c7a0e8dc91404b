/* A sparse memory is a hash table of pages. */
#include "lib/base/sparse.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

uint8_t *sparse_find(const struct sparse_memory *memory, uint64_t address)
{
    const uint32_t index = map_get(&memory->index, address / SPARSE_PAGE_BYTES);
    return index == MAP_ABSENT ? NULL : memory->pages[index] + address % SPARSE_PAGE_BYTES;
}

uint8_t *sparse_add(struct sparse_memory *memory, uint64_t address)
{
    uint8_t *found = sparse_find(memory, address);
    if (found)
        return found;
    RESERVE(memory->pages, memory->capacity, memory->count + 1);
    map_put(&memory->index, address / SPARSE_PAGE_BYTES, (uint32_t)memory->count);
    memory->pages[memory->count] = alloc_zeroed(SPARSE_PAGE_BYTES, 1);
    return memory->pages[memory->count++] + address % SPARSE_PAGE_BYTES;
}

/* Not inline: a compiler that knows the bound copies a few bytes with a slow string instruction. */
size_t sparse_part(uint64_t address, size_t size)
{
    const size_t room = SPARSE_PAGE_BYTES - address % SPARSE_PAGE_BYTES;
    return min(size, room);
}

void sparse_free(struct sparse_memory *memory)
{
    for (size_t i = 0; i < memory->count; i++)
        free(memory->pages[i]);
    free(memory->pages);
    map_free(&memory->index);
    *memory = (struct sparse_memory){0};
}
