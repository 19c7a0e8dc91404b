/*
 * Why a node missed. If it lost the line to another's write, the sharing is true when the accesses
 * that wait for the line use bytes that others have written since, and false otherwise.
 */
#include "lib/numa/protocol.h"

void sharing_publish(struct l2_line *line)
{
    for (struct item *item = line->entry->losses; item; item = item->next)
        ((struct loss *)item)->written |= line->written;
    line->written = 0;
}

void sharing_lose(struct memory_node *node, struct entry *entry)
{
    struct loss *loss = (struct loss *)pool_take(&node->coherence->losses, sizeof *loss);
    *loss = (struct loss){.item.next = entry->losses, .node = node->index};
    entry->losses = &loss->item;
}

enum node_count sharing_classify(struct memory_node *node, struct entry *entry, uint64_t parts)
{
    uint64_t *holders = entry->sets + node->coherence->set_words;
    if (!set_has(holders, node->index)) {
        set_add(holders, node->index);
        return COUNT_COLD;
    }
    for (struct item **link = &entry->losses; *link; link = &(*link)->next) {
        struct loss *loss = (struct loss *)*link;
        if (loss->node == node->index) {
            const bool communicates = loss->written & parts;
            *link = loss->item.next;
            pool_give(&node->coherence->losses, &loss->item);
            return communicates ? COUNT_TRUE_SHARING : COUNT_FALSE_SHARING;
        }
    }
    return COUNT_CAPACITY;
}
