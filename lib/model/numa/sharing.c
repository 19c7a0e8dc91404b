/*
 * Why a node missed. If it lost the line to another's write, the sharing is true when the accesses
 * that wait for the line use bytes that others have written since, and false otherwise.
 */
#include "lib/model/numa/protocol.h"

#include <stdlib.h>
#include <string.h>

void sharing_publish(struct directory_entry *entry)
{
    struct lost_copies *lost = entry->lost;
    for (uint32_t i = lost && entry->written != 0 ? lost->count : 0; i-- > 0;)
        lost->each[i].written |= entry->written;
    entry->written = 0;
}

void sharing_lose(const struct node_controller *node, struct directory_entry *entry)
{
    struct lost_copies *old = entry->lost;
    if (!old || old->count == old->capacity) {
        const uint32_t capacity = old ? 2 * old->capacity : 1;
        entry->lost = alloc_zeroed(1, sizeof *old + capacity * sizeof(struct lost_copy));
        if (old)
            memcpy(entry->lost, old, sizeof *old + old->count * sizeof(struct lost_copy));
        entry->lost->capacity = capacity;
        free(old);
    }
    entry->lost->each[entry->lost->count++] = (struct lost_copy){.node = node->index};
}

enum node_count sharing_classify(const struct node_controller *node, struct directory_entry *entry,
                                 uint64_t parts)
{
    uint64_t *holders = entry->sets + node->coherence->set_words;
    if (!set_has(holders, node->index)) {
        set_add(holders, node->index);
        return COUNT_COLD;
    }
    struct lost_copies *lost = entry->lost;
    for (uint32_t i = 0; lost && i < lost->count; i++) {
        if (lost->each[i].node == node->index) {
            const bool communicates = lost->each[i].written & parts;
            lost->each[i] = lost->each[--lost->count];
            return communicates ? COUNT_TRUE_SHARING : COUNT_FALSE_SHARING;
        }
    }
    return COUNT_CAPACITY;
}
