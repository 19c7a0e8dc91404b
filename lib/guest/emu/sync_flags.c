/* Keeps a bitmap of synchronisation flags for each page that has any. */
#include "lib/guest/emu/sync_flags.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

struct flag_table *flag_table_new(void)
{
    struct flag_table *table = alloc_zeroed(1, sizeof *table);
    memset(table->cache, 0xff, sizeof table->cache);
    return table;
}

void flag_table_free(struct flag_table *table)
{
    if (!table)
        return;
    map_free(&table->page_indexes);
    map_free(&table->users);
    map_free(&table->watched);
    free(table->pages);
    free(table);
}

static uint32_t index_of(const struct flag_table *table, uint64_t address)
{
    return table ? map_get(&table->page_indexes, address >> PAGE_BITS) : MAP_ABSENT;
}

void flags_add(struct flag_table *table, uint64_t address, unsigned size)
{
    uint32_t index = index_of(table, address);
    if (index == MAP_ABSENT) {
        index = (uint32_t)table->page_indexes.count;
        map_put(&table->page_indexes, address >> PAGE_BITS, index);
        RESERVE(table->pages, table->page_capacity, (size_t)index + 1);
    }
    for (unsigned offset = 0; offset < size; offset += FLAG_BYTES) {
        const uint64_t word = (address + offset) % PAGE_BYTES / FLAG_BYTES;
        table->pages[index].bits[word / 64] |= UINT64_C(1) << word % 64;
        if (flags_is_watched(table, address + offset))
            map_remove(&table->watched, (address + offset) / FLAG_BYTES);
    }
}

void flags_watch(struct flag_table *table, uint64_t address, unsigned size)
{
    for (unsigned offset = 0; offset < size; offset += FLAG_BYTES)
        map_put(&table->watched, (address + offset) / FLAG_BYTES, 0);
}

bool flags_is_watched(const struct flag_table *table, uint64_t address)
{
    return table && map_get(&table->watched, address / FLAG_BYTES) != MAP_ABSENT;
}

bool flags_overlap(const struct flag_table *table, uint64_t address, unsigned size)
{
    const uint32_t index = index_of(table, address);
    return index != MAP_ABSENT && page_flags_overlap(&table->pages[index], address, size);
}

bool flags_has_user(const struct flag_table *table, uint64_t pc)
{
    return table && map_get(&table->users, pc) != MAP_ABSENT;
}

struct soft_tlb_entry *flags_tlb_entry(struct flag_table *table, uint64_t page)
{
    const uint32_t index = index_of(table, page);
    if (index == MAP_ABSENT)
        return NULL;
    struct soft_tlb_entry *entry = &table->cache[soft_tlb_index(page)];
    if (entry->read_tag != page)
        memset(entry, 0xff, sizeof *entry);
    table->cached_flags[soft_tlb_index(page)] = index;
    return entry;
}
