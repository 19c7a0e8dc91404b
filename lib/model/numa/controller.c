/* A node's side of the protocol: it asks homes for its last level's misses, and answers them. */
#include "lib/model/numa/protocol.h"

struct transaction *controller_transaction(const struct node_controller *node,
                                           const struct directory_entry *entry)
{
    struct transaction *transaction = node->transactions;
    while (transaction && transaction->entry != entry)
        transaction = transaction->next;
    return transaction;
}

/* Returns the slot of the line that has a valid sub-block at `address`, or NO_SLOT. */
static uint32_t valid_slot(const struct cache *cache, uint64_t address)
{
    const uint32_t slot = tags_find(&cache->tags, address >> cache->line_bits);
    const uint32_t sub_block =
        (uint32_t)(address & (cache->spec.line - 1)) >> cache->sub_block_bits;
    return slot != NO_SLOT && cache->lines[slot].valid >> sub_block & 1 ? slot : NO_SLOT;
}

bool controller_holds(const struct node_controller *node, const struct directory_entry *entry,
                      uint64_t line)
{
    const struct coherence *coherence = node->coherence;
    for (uint32_t i = 0; i < node->cache_count; i++) {
        const struct cache *cache = node->caches[i]->cache;
        for (uint32_t offset = 0; offset < coherence->spec.line; offset += cache->spec.sub_block)
            if (valid_slot(cache, (line << coherence->line_bits) + offset) != NO_SLOT)
                return true;
    }
    return controller_transaction(node, entry) != NULL;
}

bool controller_needs_data(const struct node_controller *node, const struct directory_entry *entry)
{
    const struct event *event = controller_transaction(node, entry)->transfers.first;
    while (event && ((const struct transfer *)event)->size == 0)
        event = event->next;
    const struct pending_write *write = ownership_pending(node, entry);
    const uint64_t whole = line_parts(&node->owned, 0, node->owned.within);
    return event || (write && write->invalidated && write->parts != whole);
}

/* Whether a miss is still bringing the sub-block at `address`, whose line is in `slot`. */
static bool is_filling(const struct timed_cache *timed, uint32_t slot, uint64_t address)
{
    const struct transfer *fill = timed->filling[timed_cache_index(timed, slot, address)];
    return fill && address - fill->address < fill->size;
}

/* Whether the node has asked the home for the line, or has a miss that is going to. */
static bool expects_grant(const struct node_controller *node, const struct directory_entry *entry,
                          uint64_t address)
{
    const uint32_t slot = valid_slot(node->last_level->cache, address);
    return (slot != NO_SLOT && is_filling(node->last_level, slot, address)) ||
           controller_transaction(node, entry);
}

struct surrendered {
    bool held, dirty;
};

/*
 * Cleans every copy in the node, or drops it. One that a later grant will bring stays, and stays
 * dirty if its store has yet to take effect.
 */
static struct surrendered surrender(struct node_controller *node,
                                    const struct coherence_message *message, bool invalidate)
{
    const struct coherence *coherence = node->coherence;
    struct pending_write *write = ownership_pending(node, message->entry);
    struct surrendered result = {false, false};
    for (uint32_t i = 0; i < node->cache_count; i++) {
        const struct timed_cache *timed = node->caches[i];
        struct cache *cache = timed->cache;
        for (uint32_t offset = 0; offset < coherence->spec.line; offset += cache->spec.sub_block) {
            const uint64_t address = (message->line << coherence->line_bits) + offset;
            const uint32_t slot = valid_slot(cache, address);
            if (slot == NO_SLOT)
                continue;
            const bool later =
                is_filling(timed, slot, address) && expects_grant(node, message->entry, address);
            result.held |= !later;
            if (!later || !write)
                result.dirty |= cache_surrender(cache, slot, address, invalidate && !later);
        }
    }
    if (result.held && invalidate) {
        if (write)
            write->invalidated = true;
        sharing_lose(node, message->entry);
    }
    if (result.held && coherence->listener)
        coherence->listener->lost_line(coherence->listener, node->index);
    return result;
}

void controller_send(struct coherence_hooks *hooks, struct transfer *transfer, uint64_t cycle)
{
    struct coherence *coherence = (struct coherence *)hooks;
    struct node_controller *node = &coherence->nodes[transfer->core];
    const uint64_t line = transfer->address >> coherence->line_bits;
    struct directory_entry *entry = directory_entry(coherence, line, node->index);
    if (transfer->write) {
        struct coherence_message *data = message_new(coherence, line, entry);
        data->write_back = transfer;
        message_send(data, MESSAGE_WRITE_BACK, node->index, entry->home, transfer->size, cycle);
        return;
    }
    const bool writes = ownership_pending(node, entry) != NULL, upgrade = transfer->size == 0;
    if (upgrade && !writes) {
        event_queue_add(&coherence->memory->events, &transfer->dram.event, cycle, transfer_look_up);
        return;
    }
    struct transaction *transaction = controller_transaction(node, entry);
    if (!transaction) {
        transaction = free_list_take(&coherence->transactions, sizeof *transaction);
        *transaction = (struct transaction){.next = node->transactions, .entry = entry};
        node->transactions = transaction;
        const enum coherence_message_kind kind = writes ? MESSAGE_WRITE : MESSAGE_READ;
        message_send(message_new(coherence, line, entry), upgrade ? MESSAGE_UPGRADE : kind,
                     node->index, entry->home, 0, cycle);
    }
    event_list_push(&transaction->transfers, &transfer->dram.event);
}

/* The 64ths of a line that the requests behind a transfer use. */
static uint64_t parts_wanted(const struct owned_lines *owned, const struct transfer *transfer)
{
    uint64_t parts = transfer->timed ? 0 : access_parts(owned, transfer->address, transfer->size);
    for (const struct transfer_wait *wait = transfer->waiters; wait; wait = wait->next)
        parts |= parts_wanted(owned, wait->other);
    return parts;
}

/* Counts a grant, and returns the bits that it adds to the outcome of the access that caused it. */
static uint16_t count_grant(struct node_controller *node, const struct transaction *transaction,
                            const struct coherence_message *grant)
{
    if (grant->packet.data_bytes == 0) {
        node->counts[COUNT_UPGRADES]++;
        sharing_forget(node, grant->entry);
        return 0;
    }
    const struct pending_write *write = ownership_pending(node, grant->entry);
    uint64_t parts = write ? write->parts : 0;
    for (const struct event *event = transaction->transfers.first; event && grant->entry->lost;
         event = event->next)
        parts |= parts_wanted(&node->owned, (const struct transfer *)event);
    const bool remote = grant->packet.from != node->index;
    node->counts[grant->from_cache ? COUNT_CACHE_TO_CACHE : remote ? COUNT_REMOTE : COUNT_LOCAL]++;
    return sharing_classify(node, grant->entry, parts) |
           (grant->from_cache ? TP_CACHE_TO_CACHE : TP_FROM_MEMORY | (remote ? TP_REMOTE : 0));
}

/* A miss of several lines asks for them in turn, and an upgrade asks until it has ownership. */
static void serve_transfer(struct coherence *coherence, struct transfer *transfer, bool exclusive,
                           uint64_t cycle)
{
    const uint32_t served =
        coherence->spec.line - (uint32_t)transfer->address % coherence->spec.line;
    if (transfer->size == 0 && !exclusive) {
        controller_send(&coherence->hooks, transfer, cycle);
        return;
    }
    if (transfer->size <= served) {
        transfer_look_up(&transfer->dram.event, cycle);
        return;
    }
    transfer_forget_address(transfer);
    transfer->address += served;
    transfer->size -= served;
    controller_send(&coherence->hooks, transfer, cycle);
}

static void take_grant(struct node_controller *node, struct coherence_message *grant,
                       uint64_t cycle)
{
    struct coherence *coherence = node->coherence;
    struct transaction **link = &node->transactions;
    while ((*link)->entry != grant->entry)
        link = &(*link)->next;
    struct transaction transaction = **link;
    free_list_give(&coherence->transactions, *link);
    *link = transaction.next;

    /* An upgrade hit in the caches, but it cost what a miss at every level does. */
    struct transfer *first = (struct transfer *)transaction.transfers.first;
    first->outcome |= count_grant(node, &transaction, grant) |
                      (first->size == 0 ? first->waited_for & (TP_FROM_MEMORY - 1) : 0);
    if (first->size == 0)
        ownership_count_upgrade(ownership_pending(node, grant->entry));
    if (grant->exclusive)
        ownership_gain(node, grant->entry);
    for (struct event *event; (event = event_list_pop(&transaction.transfers));)
        serve_transfer(coherence, (struct transfer *)event, grant->exclusive, cycle);
    if (transaction.invalidated && !grant->exclusive) {
        node->counts[COUNT_RACES]++;
        surrender(node, grant, true);
    }
    message_free(grant);
    if (transaction.forward)
        controller_receive(&transaction.forward->packet.event, cycle);
}

static void answer_forward(struct event *event, uint64_t cycle)
{
    struct coherence_message *forward = (struct coherence_message *)event;
    struct coherence *coherence = forward->coherence;
    struct directory_entry *entry = forward->entry;
    struct node_controller *node = &coherence->nodes[forward->packet.to];
    if (entry->writer != node->index) {
        node->counts[COUNT_RACES]++;
        controller_transaction(node, entry)->forward = forward;
        return;
    }
    ownership_lose(coherence, entry, forward->line);
    const bool dirty = surrender(node, forward, forward->exclusive).dirty;
    struct coherence_message *grant = message_new(coherence, forward->line, entry);
    grant->exclusive = forward->exclusive;
    grant->from_cache = true;
    message_send(grant, MESSAGE_GRANT, node->index, forward->requester, coherence->spec.line,
                 cycle);
    message_send(forward, MESSAGE_YIELDED, node->index, entry->home,
                 dirty && !forward->exclusive ? coherence->spec.line : 0, cycle);
}

static void answer_invalidation(struct event *event, uint64_t cycle)
{
    struct coherence_message *message = (struct coherence_message *)event;
    struct node_controller *node = &message->coherence->nodes[message->packet.to];
    surrender(node, message, true);
    struct transaction *transaction = controller_transaction(node, message->entry);
    if (transaction)
        transaction->invalidated = true;
    message_send(message, MESSAGE_INVALIDATED, node->index, message->entry->home, 0, cycle);
}

void controller_receive(struct event *event, uint64_t cycle)
{
    struct coherence_message *message = (struct coherence_message *)event;
    struct coherence *coherence = message->coherence;
    struct node_controller *node = &coherence->nodes[message->packet.to];
    if (message->kind == MESSAGE_GRANT) {
        take_grant(node, message, cycle);
        return;
    }
    const uint64_t read = reservation_book(&node->last_level->ports, cycle, reservation_use(0)) +
                          coherence->spec.caches.added[node->last_level->cache->level];
    const bool forward = message->kind == MESSAGE_FORWARD;
    event_queue_add(&coherence->memory->events, event,
                    read + (forward ? coherence->spec.intervention : 0),
                    forward ? answer_forward : answer_invalidation);
}
