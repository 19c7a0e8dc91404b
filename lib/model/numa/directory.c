/* The homes. A line's entry lies in memory beside it, so one access to a bank reads both. */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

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
        entry_at(coherence, entries, i)->home = home;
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
            free(entry_at(coherence, coherence->directory[page], i)->losses);
        free(coherence->directory[page]);
    }
    free((void *)coherence->directory);
    map_free(&coherence->page_index);
}

static uint64_t *counts_of(const struct coherence_message *message)
{
    return message->coherence->nodes[message->entry->home].counts;
}

static void make_owner(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    memset(entry->sets, 0, request->coherence->set_words * sizeof *entry->sets);
    entry->owned = true;
    entry->owner = request->packet.from;
    entry->grant = request->grant;
}

static void grant(struct coherence_message *request, enum mesi_state state)
{
    struct directory_entry *entry = request->entry;
    const uint16_t requester = request->packet.from;
    const bool has_copy = request->kind == MESSAGE_UPGRADE && set_has(entry->sets, requester);
    counts_of(request)[COUNT_RACES] += request->kind == MESSAGE_UPGRADE && !has_copy;
    if (state == LINE_SHARED)
        set_add(entry->sets, requester);
    else
        make_owner(request);
    request->state = state;
    request->version = entry->version;
    message_send(request, MESSAGE_GRANT, entry->home, requester, !has_copy);
}

static void forward(const struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    struct coherence_message *message = message_new(request->coherence, request->line, entry);
    message->state = request->kind == MESSAGE_READ ? LINE_SHARED : LINE_EXCLUSIVE;
    message->grant = entry->grant;
    message->requester = request->packet.from;
    counts_of(request)[COUNT_FORWARDS]++;
    message_send(message, MESSAGE_FORWARD, entry->home, entry->owner, false);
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
            message_send(message_new(request->coherence, request->line, entry), MESSAGE_INVALIDATE,
                         entry->home, (uint16_t)(word * 64 + (uint32_t)__builtin_ctzll(bits)),
                         false);
        }
    }
    counts_of(request)[COUNT_INVALIDATIONS] += entry->awaited;
}

static void serve(struct coherence_message *request)
{
    struct directory_entry *entry = request->entry;
    uint64_t others = 0;
    for (uint32_t word = 0; word < request->coherence->set_words; word++)
        others |= other_sharers(request, word);
    if (entry->owned) {
        entry->serving = request;
        forward(request);
    } else if (others == 0) {
        grant(request, LINE_EXCLUSIVE);
    } else if (request->kind == MESSAGE_READ) {
        grant(request, LINE_SHARED);
    } else {
        entry->serving = request;
        invalidate_others(request);
    }
}

static void serve_queued(struct directory_entry *entry)
{
    entry->serving = NULL;
    while (!entry->serving && entry->queued.first)
        serve((struct coherence_message *)queue_pop(&entry->queued));
}

static void take_put(const struct coherence_message *put)
{
    struct directory_entry *entry = put->entry;
    if (put->packet.has_line)
        entry->version = put->version;
    if (put->packet.from != entry->owner) {
        counts_of(put)[COUNT_RACES]++;
        entry->put_early = true;
        return;
    }
    entry->owned = false;
    if (entry->serving) {
        grant(entry->serving, LINE_EXCLUSIVE);
        serve_queued(entry);
    }
}

static void take_yield(const struct coherence_message *message)
{
    struct directory_entry *entry = message->entry;
    struct coherence_message *request = entry->serving;
    if (message->packet.has_line)
        entry->version = message->version;
    entry->owned = false;
    if (request->kind == MESSAGE_READ) {
        set_add(entry->sets, entry->owner);
        set_add(entry->sets, request->packet.from);
    } else if (!entry->put_early) {
        make_owner(request);
    }
    entry->put_early = false;
    message_free(request);
    serve_queued(entry);
}

static void take_acknowledgement(struct directory_entry *entry)
{
    if (--entry->awaited != 0)
        return;
    grant(entry->serving, LINE_EXCLUSIVE);
    serve_queued(entry);
}

static void act(struct wheel_event *item, uint64_t cycle)
{
    (void)cycle;
    struct coherence_message *message = (struct coherence_message *)item;
    struct directory_entry *entry = message->entry;
    switch (message->kind) {
    case MESSAGE_PUT:
        take_put(message);
        break;
    case MESSAGE_YIELDED:
        take_yield(message);
        break;
    case MESSAGE_INVALIDATED:
        take_acknowledgement(entry);
        break;
    default:
        counts_of(message)[COUNT_REQUESTS]++;
        counts_of(message)[COUNT_QUEUED] += entry->serving != NULL;
        if (entry->serving)
            queue_push(&entry->queued, item);
        else
            serve(message);
        return;
    }
    message_free(message);
}

/* Returns when the access ends. */
static uint64_t access_bank(const struct coherence_message *message, uint64_t cycle)
{
    const struct coherence *coherence = message->coherence;
    const struct numa_spec *spec = &coherence->spec;
    struct memory_node *home = &coherence->nodes[message->entry->home];
    if (spec->banks == 0)
        return cycle + spec->access;
    uint64_t *free =
        &home->banks[(message->line << coherence->l2_bits) / spec->interleave % spec->banks];
    const uint64_t start = max(cycle, *free);
    *free = start + spec->access + spec->recovery;
    home->counts[COUNT_BANK_CYCLES] += spec->access + spec->recovery;
    home->counts[COUNT_BANK_WAIT] += start - cycle;
    return start + spec->access;
}

/* The entry of a line that is being served is at hand, so answers about it wait for no bank. */
void directory_receive(struct wheel_event *item, uint64_t cycle)
{
    struct coherence_message *message = (struct coherence_message *)item;
    if (message->kind <= MESSAGE_PUT) {
        event_wheel_add(&message->coherence->events, item, access_bank(message, cycle), act);
        return;
    }
    if (message->packet.has_line)
        access_bank(message, cycle);
    act(item, cycle);
}
