/*
 * Why a node missed. If it lost the line to another's write, the sharing is true when the accesses
 * that wait for the line use bytes that others have written since, and false otherwise.
 * For a prefetched line, the first access that uses it decides.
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

static struct lost_copy *lost_by(const struct node_controller *node,
                                 const struct directory_entry *entry)
{
    for (uint32_t i = 0; entry->lost && i < entry->lost->count; i++)
        if (entry->lost->each[i].node == node->index)
            return &entry->lost->each[i];
    return NULL;
}

static void mark_prefetched(struct node_controller *node, struct lost_copy *copy, bool prefetched)
{
    node->prefetched += (uint64_t)prefetched - copy->prefetched;
    copy->prefetched = prefetched;
}

void sharing_lose(struct node_controller *node, struct directory_entry *entry)
{
    struct lost_copy *unused = lost_by(node, entry);
    if (unused) {
        mark_prefetched(node, unused, false);
        return;
    }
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

void sharing_forget(struct node_controller *node, struct directory_entry *entry)
{
    struct lost_copy *copy = lost_by(node, entry);
    set_add(entry->sets + node->coherence->set_words, node->index);
    if (!copy)
        return;
    mark_prefetched(node, copy, false);
    *copy = entry->lost->each[--entry->lost->count];
}

static uint16_t count_sharing(struct node_controller *node, struct directory_entry *entry,
                              const struct lost_copy *copy, uint64_t parts)
{
    const bool communicates = copy->written & parts;
    sharing_forget(node, entry);
    node->counts[communicates ? COUNT_TRUE_SHARING : COUNT_FALSE_SHARING]++;
    return communicates ? TP_TRUE_SHARING : TP_FALSE_SHARING;
}

uint16_t sharing_classify(struct node_controller *node, struct directory_entry *entry,
                          uint64_t parts)
{
    uint64_t *holders = entry->sets + node->coherence->set_words;
    struct lost_copy *copy = lost_by(node, entry);
    if (copy && parts != 0)
        return count_sharing(node, entry, copy, parts);
    if (copy)
        mark_prefetched(node, copy, true);
    else
        node->counts[set_has(holders, node->index) ? COUNT_CAPACITY : COUNT_COLD]++;
    set_add(holders, node->index);
    return 0;
}

uint16_t sharing_use_prefetched(struct coherence_hooks *hooks, const struct memory_request *request,
                                uint64_t physical)
{
    struct coherence *coherence = (struct coherence *)hooks;
    struct node_controller *node = &coherence->nodes[request->core];
    if (node->prefetched == 0)
        return 0;
    struct directory_entry *entry =
        directory_entry(coherence, physical >> coherence->line_bits, node->index);
    struct lost_copy *copy = lost_by(node, entry);
    return copy && copy->prefetched
               ? count_sharing(node, entry, copy,
                               access_parts(&node->owned, physical, request->size))
               : 0;
}

bool sharing_by_others(const struct node_controller *node, const struct directory_entry *entry)
{
    const uint64_t *holders = entry->sets + node->coherence->set_words;
    uint32_t count = 0;
    for (uint32_t word = 0; word < node->coherence->set_words; word++)
        count += (uint32_t)__builtin_popcountll(holders[word]);
    return count > set_has(holders, node->index);
}
