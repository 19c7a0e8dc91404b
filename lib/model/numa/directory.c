/*
 * The directories. Each line has an entry at its home, the node whose memory holds it. The entry
 * lies in DRAM beside the line, so one access reads both.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

static uint16_t choose_home(const struct coherence *coherence, uint64_t page, uint16_t toucher)
{
    if (coherence->spec.placement == PLACEMENT_FIRST_TOUCH)
        return toucher;
    const bool in_turn = coherence->spec.placement == PLACEMENT_ROUND_ROBIN;
    return (uint16_t)((in_turn ? coherence->page_count : page) % coherence->spec.nodes);
}

static struct directory_entry *entry_at(const struct coherence *coherence, uint8_t *entries,
                                        size_t index)
{
    return (struct directory_entry *)(entries + index * coherence->entry_size);
}

static uint32_t place_page(struct coherence *coherence, uint64_t page, uint16_t toucher)
{
    const size_t lines = (size_t)1 << coherence->page_line_bits;
    const uint16_t home = choose_home(coherence, page, toucher);
    uint8_t *entries = alloc_zeroed(lines, coherence->entry_size);
    for (size_t i = 0; i < lines; i++)
        *entry_at(coherence, entries, i) =
            (struct directory_entry){.home = home, .owner = NO_NODE, .writer = NO_NODE};
    RESERVE(coherence->directory, coherence->page_capacity, coherence->page_count + 1);
    coherence->directory[coherence->page_count] = entries;
    map_put(&coherence->page_index, page, (uint32_t)coherence->page_count);
    return (uint32_t)coherence->page_count++;
}

struct directory_entry *directory_entry(struct coherence *coherence, uint64_t line,
                                        uint16_t toucher)
{
    const uint64_t page = line >> coherence->page_line_bits;
    uint32_t index = map_get(&coherence->page_index, page);
    if (index == MAP_ABSENT)
        index = place_page(coherence, page, toucher);
    return entry_at(coherence, coherence->directory[index],
                    line - (page << coherence->page_line_bits));
}

void directory_free(struct coherence *coherence)
{
    for (size_t page = 0; page < coherence->page_count; page++) {
        for (size_t i = 0; i < (size_t)1 << coherence->page_line_bits; i++)
            free(entry_at(coherence, coherence->directory[page], i)->lost);
        free(coherence->directory[page]);
    }
    free((void *)coherence->directory);
    map_free(&coherence->page_index);
}

static uint64_t *counts_of(const struct coherence_message *message)
{
    return message->coherence->nodes[message->entry->home].counts;
}

static void send_from_home(struct coherence_message *message, enum coherence_message_kind kind,
                           uint16_t to, uint32_t data_bytes)
{
    message_send(message, kind, message->entry->home, to, data_bytes,
                 message->coherence->memory->events.now);
}

static void make_owner(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    memset(entry->sets, 0, request->coherence->set_words * sizeof *entry->sets);
    entry->owner = request->packet.from;
}

static void grant(struct coherence_message *request, bool exclusive)
{
    struct directory_entry *entry = request->entry;
    const uint16_t requester = request->packet.from;
    const bool needs_data = request->kind != MESSAGE_UPGRADE ||
                            controller_needs_data(&request->coherence->nodes[requester], entry);
    const uint32_t bytes = needs_data ? request->coherence->spec.line : 0;
    counts_of(request)[COUNT_BYTES_READ] += bytes;
    if (exclusive)
        make_owner(request);
    else
        set_add(entry->sets, requester);
    request->exclusive = exclusive;
    send_from_home(request, MESSAGE_GRANT, requester, bytes);
}

static void forward(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    struct coherence_message *message = message_new(request->coherence, request->line, entry);
    message->exclusive = request->kind != MESSAGE_READ;
    message->requester = request->packet.from;
    counts_of(request)[COUNT_FORWARDS]++;
    send_from_home(message, MESSAGE_FORWARD, entry->owner, 0);
}

/* One word of the set of sharers, less the requester. */
static uint64_t other_sharers(const struct coherence_message *request, uint32_t word)
{
    const uint32_t requester = request->packet.from;
    return request->entry->sets[word] & ~((uint64_t)(requester / 64 == word) << requester % 64);
}

static void invalidate_others(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    for (uint32_t word = 0; word < request->coherence->set_words; word++) {
        for (uint64_t bits = other_sharers(request, word); bits != 0; bits &= bits - 1) {
            entry->awaited++;
            send_from_home(message_new(request->coherence, request->line, entry),
                           MESSAGE_INVALIDATE,
                           (uint16_t)(word * 64 + (uint32_t)__builtin_ctzll(bits)), 0);
        }
    }
    counts_of(request)[COUNT_INVALIDATIONS] += entry->awaited;
}

/* Stands for the message by which an owner would have given up a line that it evicted. */
static void notice_eviction(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    if (entry->writer == NO_NODE ||
        controller_holds(&request->coherence->nodes[entry->writer], entry, request->line))
        return;
    ownership_lose(request->coherence, entry, request->line);
    entry->owner = NO_NODE;
}

static void serve(struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    uint64_t others = 0;
    for (uint32_t word = 0; word < request->coherence->set_words; word++)
        others |= other_sharers(request, word);
    notice_eviction(request);
    if (entry->owner != NO_NODE && entry->owner != request->packet.from) {
        entry->serving = request;
        forward(request);
    } else if (others == 0) {
        grant(request, true);
    } else if (request->kind == MESSAGE_READ) {
        grant(request, false);
    } else {
        entry->serving = request;
        invalidate_others(request);
    }
}

static void serve_queued(struct directory_entry *entry)
{
    entry->serving = NULL;
    while (!entry->serving && entry->queued.first)
        serve((struct coherence_message *)event_list_pop(&entry->queued));
}

static void take_yield(struct directory_entry *entry)
{
    struct coherence_message *request = entry->serving;
    if (request->kind == MESSAGE_READ) {
        set_add(entry->sets, entry->owner);
        set_add(entry->sets, request->packet.from);
        entry->owner = NO_NODE;
    } else {
        make_owner(request);
    }
    message_free(request);
    serve_queued(entry);
}

static void take_acknowledgement(struct directory_entry *entry)
{
    if (--entry->awaited != 0)
        return;
    grant(entry->serving, true);
    serve_queued(entry);
}

static void take_request(struct event *event, uint64_t cycle)
{
    (void)cycle;
    struct coherence_message *request = (struct coherence_message *)event;
    struct directory_entry *entry = request->entry;
    counts_of(request)[COUNT_REQUESTS]++;
    counts_of(request)[COUNT_QUEUED] += entry->serving != NULL;
    if (entry->serving)
        event_list_push(&entry->queued, event);
    else
        serve(request);
}

static void served_by_dram(struct event *access, uint64_t cycle)
{
    struct coherence_message *message =
        (struct coherence_message *)((char *)access - offsetof(struct coherence_message, access));
    struct event_queue *events = &message->coherence->memory->events;
    if (message->kind < MESSAGE_WRITE_BACK) {
        event_queue_add(events, &message->packet.event, cycle + message->coherence->home_delay,
                        take_request);
        return;
    }
    if (message->kind == MESSAGE_WRITE_BACK)
        event_queue_add(events, &message->write_back->dram.event, cycle, transfer_look_up);
    message_free(message);
}

/* The entry of a line that is being served is at hand, so answers about it wait for no bank. */
void directory_receive(struct event *event, uint64_t cycle)
{
    struct coherence_message *message = (struct coherence_message *)event;
    const struct coherence *coherence = message->coherence;
    if (message->kind == MESSAGE_YIELDED)
        take_yield(message->entry);
    else if (message->kind == MESSAGE_INVALIDATED)
        take_acknowledgement(message->entry);
    if (message->kind > MESSAGE_WRITE_BACK && message->packet.data_bytes == 0) {
        message_free(message);
        return;
    }
    counts_of(message)[COUNT_BYTES_WRITTEN] += message->packet.data_bytes;
    message->access.served = served_by_dram;
    message->access.size =
        message->kind < MESSAGE_UPGRADE ? coherence->spec.line : message->packet.data_bytes;
    dram_add(&coherence->memory->drams[message->entry->home], &message->access,
             message->line << coherence->line_bits, cycle);
}
