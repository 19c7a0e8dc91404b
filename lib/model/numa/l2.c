/* The second-level caches, which speak the protocol for their nodes. */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

static uint64_t line_of(const struct miss *miss)
{
    const struct coherence *coherence = miss->node->coherence;
    return miss->line >> (coherence->l2_bits - coherence->l1_bits);
}

uint64_t l2_book_port(struct memory_node *node)
{
    const uint32_t ports = node->coherence->spec.l2.ports;
    const uint64_t use = max(node->l2_free, node->coherence->events.now * ports);
    node->l2_free = use + 1;
    return ports == 1 ? use : use / ports;
}

static struct transaction *find_transaction(const struct memory_node *node, uint64_t line)
{
    for (uint32_t i = 0; i < node->transaction_count; i++)
        if (node->transactions[i].line == line)
            return &node->transactions[i];
    return NULL;
}

/* `copy` is the node's shared one, or NULL. The MSHR keeps it, in case it is evicted. */
static struct transaction *ask_home(const struct miss *miss, const struct l2_line *copy)
{
    struct memory_node *node = miss->node;
    struct coherence *coherence = node->coherence;
    struct transaction *transaction = &node->transactions[node->transaction_count++];
    *transaction = (struct transaction){
        .line = line_of(miss),
        .start = coherence->events.now,
        .grant = ++node->grants,
        .version = copy ? copy->version : 0,
    };
    struct directory_entry *entry =
        copy ? copy->entry : directory_entry(coherence, transaction->line, node->index);
    transaction->entry = entry;
    struct coherence_message *request = message_new(coherence, transaction->line, entry);
    request->grant = transaction->grant;
    const enum coherence_message_kind kind =
        miss->first_write == CYCLE_NEVER ? MESSAGE_READ : MESSAGE_WRITE;
    message_send(request, copy ? MESSAGE_UPGRADE : kind, node->index, entry->home, false);
    return transaction;
}

static void look_up(struct wheel_event *item, uint64_t cycle)
{
    struct miss *miss = (struct miss *)item;
    struct memory_node *node = miss->node;
    const uint32_t slot = tags_find(&node->l2, line_of(miss));
    if (slot != NO_SLOT) {
        tags_touch(&node->l2, slot);
        if (l1_fill(miss, slot, cycle)) {
            l1_close(miss);
            return;
        }
    }
    struct transaction *transaction = find_transaction(node, line_of(miss));
    if (!transaction && node->transaction_count == node->coherence->spec.l2.mshrs) {
        node->counts[COUNT_MSHR_WAITS]++;
        queue_push(&node->want_l2_mshr, item);
        return;
    }
    if (!transaction)
        transaction = ask_home(miss, slot == NO_SLOT ? NULL : &node->l2_lines[slot]);
    queue_push(&transaction->misses, item);
}

void l2_ask(struct miss *miss)
{
    struct coherence *coherence = miss->node->coherence;
    event_wheel_add(&coherence->events, &miss->item,
                    l2_book_port(miss->node) + coherence->spec.l2_latency, look_up);
}

bool l2_precedes_reads(const struct miss *miss, const struct memory_node *reader)
{
    const uint64_t line = line_of(miss);
    const struct transaction *transaction = find_transaction(miss->node, line);
    if (!transaction || tags_find(&reader->l2, line) != NO_SLOT || find_transaction(reader, line))
        return false;
    const struct directory_entry *entry = transaction->entry;
    const struct coherence_message *request = entry->serving;
    const uint16_t writer = miss->node->index;
    return (request && request->packet.from == writer && request->kind != MESSAGE_READ) ||
           (entry->owned && entry->owner == writer && entry->grant == transaction->grant);
}

/* Returns when the victim's place is free, which for an owned one needs a write buffer. */
static uint64_t evict(struct memory_node *node, uint64_t line, struct l2_line *victim)
{
    l1_recall(node, line);
    if (victim->state == LINE_SHARED)
        return 0;
    sharing_publish(victim);
    const bool dirty = victim->state == LINE_MODIFIED;
    node->counts[COUNT_WRITE_BACKS] += dirty;
    struct coherence_message *put = message_new(node->coherence, line, victim->entry);
    put->version = victim->version;
    uint64_t *buffer = &node->write_buffers[node->next_write_buffer++];
    if (node->next_write_buffer == node->coherence->spec.l2.write_buffers)
        node->next_write_buffer = 0;
    const uint64_t free = *buffer;
    *buffer = message_send(put, MESSAGE_PUT, node->index, victim->entry->home, dirty);
    return free;
}

static void tell_of_loss(const struct memory_node *node)
{
    struct answer_listener *listener = node->coherence->listener;
    if (listener)
        listener->lost_line(listener, node->index);
}

static void lose(struct memory_node *node, uint32_t slot)
{
    l1_recall(node, tags_key(&node->l2, slot));
    tags_remove(&node->l2, slot);
    node->l2_lines[slot].state = LINE_INVALID;
    sharing_lose(node, node->l2_lines[slot].entry);
    tell_of_loss(node);
}

/* Counts a miss that has been granted, and returns its outcome. */
static uint16_t account(struct memory_node *node, const struct transaction *transaction,
                        const struct coherence_message *grant)
{
    const bool remote = grant->packet.from != node->index;
    uint16_t outcome = TP_MISSED_L1 | TP_MISSED_L2;
    node->counts[COUNT_L2_MISSES]++;
    node->counts[COUNT_MISS_CYCLES] += node->coherence->events.now - transaction->start;
    if (!grant->packet.has_line) {
        node->counts[COUNT_UPGRADES]++;
        return outcome;
    }
    if (grant->from_cache) {
        node->counts[COUNT_CACHE_TO_CACHE]++;
        outcome |= TP_CACHE_TO_CACHE;
    } else {
        node->counts[remote ? COUNT_REMOTE : COUNT_LOCAL]++;
        outcome |= remote ? TP_FROM_MEMORY | TP_REMOTE : TP_FROM_MEMORY;
    }
    uint64_t parts = 0;
    for (const struct wheel_event *item = transaction->misses.first; item; item = item->next)
        parts |= l1_parts_wanted((const struct miss *)item);
    const enum node_count cause = sharing_classify(node, grant->entry, parts);
    node->counts[cause]++;
    if (cause == COUNT_TRUE_SHARING)
        outcome |= TP_TRUE_SHARING;
    else if (cause == COUNT_FALSE_SHARING)
        outcome |= TP_FALSE_SHARING;
    return outcome;
}

/* Moves `ready` on if the line must wait for its place. */
static uint32_t install(struct memory_node *node, const struct coherence_message *grant,
                        const struct transaction *transaction, uint64_t *ready)
{
    uint32_t slot = tags_find(&node->l2, grant->line);
    if (slot == NO_SLOT) {
        uint64_t evicted;
        slot = tags_insert(&node->l2, grant->line, &evicted);
        if (evicted != NO_KEY)
            *ready = max(*ready, evict(node, evicted, &node->l2_lines[slot]));
    }
    node->l2_lines[slot] = (struct l2_line){
        .entry = grant->entry,
        .grant = transaction->grant,
        .version = grant->packet.has_line ? grant->version : transaction->version,
        .state = grant->state,
    };
    return slot;
}

static void granted(struct memory_node *node, struct coherence_message *grant, uint64_t cycle)
{
    struct transaction *mshr = find_transaction(node, grant->line);
    struct transaction transaction = *mshr;
    *mshr = node->transactions[--node->transaction_count];
    ((struct miss *)transaction.misses.first)->outcome = account(node, &transaction, grant);

    /* The line takes a cycle to pass through to the first level. */
    uint64_t ready = l2_book_port(node) + 1;
    const uint32_t slot = install(node, grant, &transaction, &ready);
    for (struct miss *miss; (miss = (struct miss *)queue_pop(&transaction.misses));) {
        if (l1_fill(miss, slot, ready))
            l1_close(miss);
        else
            l2_ask(miss);
    }
    if (transaction.invalidated && grant->state == LINE_SHARED) {
        node->counts[COUNT_RACES]++;
        lose(node, slot);
    }
    message_free(grant);
    if (transaction.forward)
        l2_receive(&transaction.forward->packet.item, cycle);
    while (node->want_l2_mshr.first && node->transaction_count < node->coherence->spec.l2.mshrs)
        look_up(queue_pop(&node->want_l2_mshr), cycle);
}

static void yield(struct memory_node *node, uint32_t slot, struct coherence_message *forward)
{
    struct l2_line *line = &node->l2_lines[slot];
    const bool shares = forward->state == LINE_SHARED, dirty = line->state == LINE_MODIFIED;
    struct coherence_message *grant = message_new(node->coherence, forward->line, line->entry);
    grant->state = dirty && !shares ? LINE_MODIFIED : forward->state;
    grant->version = forward->version = line->version;
    grant->from_cache = true;
    message_send(grant, MESSAGE_GRANT, node->index, forward->requester, true);
    message_send(forward, MESSAGE_YIELDED, node->index, line->entry->home, shares && dirty);
    sharing_publish(line);
    if (shares) {
        line->state = LINE_SHARED;
        tell_of_loss(node);
    } else {
        lose(node, slot);
    }
}

static void forwarded(struct wheel_event *item, uint64_t cycle)
{
    (void)cycle;
    struct coherence_message *forward = (struct coherence_message *)item;
    struct memory_node *node = &forward->coherence->nodes[forward->packet.to];
    const uint32_t slot = tags_find(&node->l2, forward->line);
    if (slot != NO_SLOT && node->l2_lines[slot].grant == forward->grant) {
        yield(node, slot, forward);
        return;
    }
    node->counts[COUNT_RACES]++;
    struct transaction *transaction = find_transaction(node, forward->line);
    if (transaction && transaction->grant == forward->grant)
        transaction->forward = forward;
    else
        message_free(forward);
}

static void invalidated(struct wheel_event *item, uint64_t cycle)
{
    (void)cycle;
    struct coherence_message *message = (struct coherence_message *)item;
    struct memory_node *node = &message->coherence->nodes[message->packet.to];
    const uint32_t slot = tags_find(&node->l2, message->line);
    if (slot != NO_SLOT)
        lose(node, slot);
    struct transaction *transaction = find_transaction(node, message->line);
    if (transaction)
        transaction->invalidated = true;
    message_send(message, MESSAGE_INVALIDATED, node->index, message->entry->home, false);
}

void l2_receive(struct wheel_event *item, uint64_t cycle)
{
    struct coherence_message *message = (struct coherence_message *)item;
    struct coherence *coherence = message->coherence;
    struct memory_node *node = &coherence->nodes[message->packet.to];
    if (message->kind == MESSAGE_GRANT) {
        granted(node, message, cycle);
        return;
    }
    const uint64_t read = l2_book_port(node) + coherence->spec.l2_latency;
    if (message->kind == MESSAGE_FORWARD)
        event_wheel_add(&coherence->events, item, read + coherence->spec.intervention, forwarded);
    else
        event_wheel_add(&coherence->events, item, read, invalidated);
}
