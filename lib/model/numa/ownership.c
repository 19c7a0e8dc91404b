/*
 * Stores to lines that their node does not own. Such a store changes the node's caches at once, as
 * any does, but it finishes, and other nodes can see it, only when the node becomes the owner.
 * Until then a miss on the line asks for ownership, and a store that needs no data sends an
 * upgrade.
 */
#include "lib/model/numa/protocol.h"

struct pending_write *ownership_pending(const struct node_controller *node,
                                        const struct directory_entry *entry)
{
    struct pending_write *write = node->writes;
    while (write && write->entry != entry)
        write = write->next;
    return write;
}

/* The last byte of an access. The next page's frame is not known here, so it stops at the page. */
static uint64_t last_byte(const struct coherence *coherence, uint64_t address, uint32_t size)
{
    const uint64_t room = ~address & (coherence->spec.caches.hierarchy.pages.size - 1);
    return address + min(max(size, 1) - 1, room);
}

static void add_pending(struct node_controller *node, struct directory_entry *entry,
                        uint64_t address, uint64_t parts)
{
    struct coherence *coherence = node->coherence;
    struct pending_write *write = ownership_pending(node, entry);
    if (!write) {
        write = free_list_take(&coherence->writes, sizeof *write);
        *write = (struct pending_write){.next = node->writes,
                                        .entry = entry,
                                        .address = address,
                                        .ticket = coherence->tickets++,
                                        .first_store = node->owned.stores};
        node->writes = write;
    }
    write->parts |= parts;
}

enum ownership ownership_begin_write(struct coherence_hooks *hooks,
                                     const struct memory_request *request, uint64_t physical)
{
    struct coherence *coherence = (struct coherence *)hooks;
    struct node_controller *node = &coherence->nodes[request->core];
    const uint64_t last = last_byte(coherence, physical, request->size);
    enum ownership ownership = OWNERSHIP_HELD;
    node->owned.stores += request->kind == TP_ACCESS_STORE;
    for (uint64_t line = physical >> coherence->line_bits; line <= last >> coherence->line_bits;
         line++) {
        const uint64_t first = max(physical, line << coherence->line_bits);
        const uint64_t parts = access_parts(&node->owned, first, last - first + 1);
        struct directory_entry *entry = directory_entry(coherence, line, node->index);
        if (entry->writer == node->index) {
            owned_line_replace(
                owned_line_place(&node->owned, first),
                (struct owned_line){first | node->owned.within, parts, &entry->written});
        } else {
            add_pending(node, entry, first, parts);
            if (ownership != OWNERSHIP_CONTESTED)
                ownership = sharing_by_others(node, entry) ? OWNERSHIP_CONTESTED : OWNERSHIP_LACKED;
        }
    }
    return ownership;
}

/* A block store, which covers a line, is weakly ordered, and waits only for an MSHR. */
static void wait_for_upgrade(struct transfer *writer, struct pending_write *write, uint32_t line)
{
    const bool under_way = write->upgrade != NULL;
    const enum transfer_state until = writer->size >= line ? TRANSFER_STARTED : TRANSFER_FINISHED;
    if (!under_way) {
        write->upgrade = transfer_plan_upgrade(writer->memory, writer->writes_to, write->address);
        write->upgrade->references++;
        write->missed = writer->outcome;
    } else if (until == TRANSFER_STARTED) {
        return;
    }
    transfer_add_need(writer, write->upgrade, until)->merged = under_way;
}

bool ownership_await(struct coherence_hooks *hooks, struct transfer *writer)
{
    const struct coherence *coherence = (struct coherence *)hooks;
    const uint8_t bits = coherence->line_bits;
    const uint64_t first = writer->address >> bits;
    const uint64_t last = last_byte(coherence, writer->address, writer->size) >> bits;
    for (struct pending_write *write = coherence->nodes[writer->core].writes; write;
         write = write->next)
        if ((write->address >> bits) - first <= last - first)
            wait_for_upgrade(writer, write, coherence->spec.line);
    return writer->needs != NULL;
}

void ownership_count_upgrade(const struct pending_write *write)
{
    /* If the line was invalidated, the repeated store counts its own misses. */
    if (!write->upgrade || write->invalidated)
        return;
    bool counted_above = false;
    for (const struct timed_cache *timed = write->upgrade->timed; timed; timed = timed->below) {
        struct cache *cache = timed->cache;
        if (write->missed & TP_MISSED_L1 << cache->level)
            continue;
        cache->counts.accesses[REFERENCE_WRITE] += counted_above;
        cache->counts.misses[REFERENCE_WRITE]++;
        cache->counts.causes[CAUSE_COHERENCE] += cache->classifier != NULL;
        counted_above = true;
    }
}

/*
 * Repeats a store whose line was invalidated while it waited. The grant has brought the data, so
 * this makes no traffic, and may start no prefetch.
 */
static void reinstall(const struct node_controller *node, uint64_t address)
{
    struct hierarchy *hierarchy = node->coherence->memory->hierarchy;
    struct cache_context *context = &hierarchy->context;
    const struct cache_context before = *context;
    context->traffic = NULL;
    context->prefetch_mask = 0;
    cache_access_line(
        hierarchy->cores[node->index].data.cache,
        (struct request){
            .address = address, .size = 1, .kind = REFERENCE_WRITE, .access_counted = true});
    context->traffic = before.traffic;
    context->prefetch_mask = before.prefetch_mask;
}

void ownership_gain(struct node_controller *node, struct directory_entry *entry)
{
    entry->writer = node->index;
    struct pending_write **link = &node->writes;
    while (*link && (*link)->entry != entry)
        link = &(*link)->next;
    struct pending_write *write = *link;
    if (!write)
        return;
    *link = write->next;
    entry->written |= write->parts;
    if (write->invalidated)
        reinstall(node, write->address);
    if (write->upgrade)
        transfer_release(write->upgrade);
    free_list_give(&node->coherence->writes, write);
}

void ownership_lose(struct coherence *coherence, struct directory_entry *entry, uint64_t line)
{
    struct owned_lines *owned = &coherence->nodes[entry->writer].owned;
    owned_line_replace(owned_line_place(owned, line << coherence->line_bits),
                       (struct owned_line){0});
    entry->writer = NO_NODE;
    sharing_publish(entry);
}

uint64_t coherence_ticket(const struct memory_system *system)
{
    return coherence_of(system)->tickets;
}

bool coherence_is_writing(const struct memory_system *system, uint32_t node, uint64_t ticket)
{
    const struct pending_write *write = coherence_of(system)->nodes[node].writes;
    while (write && write->ticket >= ticket)
        write = write->next;
    return write != NULL;
}

/* Whether the home has ordered the write before any read that `reader` now makes. */
static bool precedes_reads(const struct pending_write *write, const struct node_controller *writer,
                           const struct node_controller *reader)
{
    const struct directory_entry *entry = write->entry;
    const struct coherence_message *request = entry->serving;
    const bool ordered =
        request ? request->packet.from == writer->index && request->kind != MESSAGE_READ
                : entry->owner == writer->index;
    return ordered &&
           !controller_holds(reader, entry, write->address >> writer->coherence->line_bits);
}

bool coherence_hides_stores(const struct memory_system *system, uint32_t writer, uint64_t count,
                            uint32_t reader)
{
    const struct coherence *coherence = coherence_of(system);
    const struct node_controller *nodes = coherence->nodes;
    for (const struct pending_write *write = nodes[writer].writes; write; write = write->next)
        if (write->first_store <= count && !precedes_reads(write, &nodes[writer], &nodes[reader]))
            return true;
    return nodes[writer].owned.stores < count && !coherence->spec.caches.perfect_caches[SIDE_DATA];
}
