/*
 * Why a node missed. If it lost the line to another's write, the sharing is true when the accesses
 * that wait for the line use bytes that others have written since, and false otherwise.
 */
#include "lib/model/numa/protocol.h"

#include <stdlib.h>
#include <string.h>

void sharing_publish(struct l2_line *line)
{
    struct losses *losses = line->entry->losses;
    const uint64_t written = line->written;
    for (uint32_t i = losses && written != 0 ? losses->count : 0; i-- > 0;)
        losses->each[i].written |= written;
    line->written = 0;
}

void sharing_lose(struct memory_node *node, struct directory_entry *entry)
{
    struct losses *old = entry->losses;
    if (!old || old->count == old->capacity) {
        const uint32_t capacity = old ? 2 * old->capacity : 1;
        entry->losses = alloc_zeroed(1, sizeof *old + capacity * sizeof(struct loss));
        if (old)
            memcpy(entry->losses, old, sizeof *old + old->count * sizeof(struct loss));
        entry->losses->capacity = capacity;
        free(old);
    }
    entry->losses->each[entry->losses->count++] = (struct loss){.node = node->index};
}

enum node_count sharing_classify(struct memory_node *node, struct directory_entry *entry,
                                 uint64_t parts)
{
    uint64_t *holders = entry->sets + node->coherence->set_words;
    if (!set_has(holders, node->index)) {
        set_add(holders, node->index);
        return COUNT_COLD;
    }
    struct losses *losses = entry->losses;
    for (uint32_t i = 0; losses && i < losses->count; i++) {
        if (losses->each[i].node == node->index) {
            const bool communicates = losses->each[i].written & parts;
            losses->each[i] = losses->each[--losses->count];
            return communicates ? COUNT_TRUE_SHARING : COUNT_FALSE_SHARING;
        }
    }
    return COUNT_CAPACITY;
}
