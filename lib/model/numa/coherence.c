/* Builds the memory system, and reports on it. */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

#include <stdlib.h>
#include <string.h>

enum { PORT_ROWS = 256, PARTS_IN_LINE_BITS = 6 };

struct coherence_message *message_new(struct coherence *coherence, uint64_t line,
                                      struct directory_entry *entry)
{
    struct coherence_message *message =
        (struct coherence_message *)free_list_take(&coherence->messages, sizeof *message);
    message->coherence = coherence;
    message->line = line;
    message->entry = entry;
    message->from_cache = false;
    return message;
}

uint64_t message_send(struct coherence_message *message, enum coherence_message_kind kind,
                      uint16_t from, uint16_t to, bool has_line)
{
    message->kind = kind;
    message->packet.deliver = kind < MESSAGE_GRANT ? directory_receive : l2_receive;
    message->packet.from = from;
    message->packet.to = to;
    message->packet.has_line = has_line;
    return interconnect_send(message->coherence->interconnect, &message->packet);
}

void message_free(struct coherence_message *message)
{
    free_list_give(&message->coherence->messages, &message->packet.item);
}

struct event_wheel *coherence_events(struct memory_system *system)
{
    return &((struct coherence *)system)->events;
}

uint64_t coherence_ticket(const struct memory_system *system)
{
    return ((const struct coherence *)system)->tickets;
}

bool coherence_is_writing(const struct memory_system *system, uint32_t node, uint64_t ticket)
{
    const struct miss *miss = ((const struct coherence *)system)->nodes[node].open;
    while (miss && miss->first_write >= ticket)
        miss = miss->next_open;
    return miss != NULL;
}

bool coherence_hides_stores(const struct memory_system *system, uint32_t writer, uint64_t count,
                            uint32_t reader)
{
    const struct memory_node *nodes = ((const struct coherence *)system)->nodes;
    for (const struct miss *miss = nodes[writer].open; miss; miss = miss->next_open)
        if (miss->first_write != CYCLE_NEVER && miss->first_store <= count &&
            !l2_precedes_reads(miss, &nodes[reader]))
            return true;
    return nodes[writer].stores < count;
}

static void advance(struct memory_system *system, uint64_t cycle)
{
    event_wheel_run(coherence_events(system), cycle);
}

static void reset_counts(struct memory_system *system, uint64_t cycle)
{
    (void)cycle;
    struct coherence *coherence = (struct coherence *)system;
    for (uint32_t i = 0; i < coherence->spec.nodes; i++)
        memset(coherence->nodes[i].counts, 0, sizeof coherence->nodes[i].counts);
    interconnect_reset_counts(coherence->interconnect);
}

static void report_caches(const uint64_t *sum, struct stats *stats)
{
    const uint64_t misses = sum[COUNT_L2_MISSES], lines = misses - sum[COUNT_UPGRADES];
    stats_heading(stats, "caches, of all nodes");
    stats_count(stats, "l1d.accesses", sum[COUNT_ACCESSES], "loads and stores that reached it");
    stats_part(stats, "l1d.misses", sum[COUNT_L1_MISSES], sum[COUNT_ACCESSES], "");
    stats_part(stats, "l1d.merged", sum[COUNT_MERGED], sum[COUNT_ACCESSES],
               "joined a miss on its way");
    stats_count(stats, "l2.accesses", sum[COUNT_L1_MISSES], "the first level's misses");
    stats_part(stats, "l2.misses", misses, sum[COUNT_L1_MISSES], "asked a directory");
    stats_part(stats, "l2.upgrades", sum[COUNT_UPGRADES], sum[COUNT_L1_MISSES],
               "those that needed only the right to write");
    stats_ratio(stats, "l2.mean_miss_latency", sum[COUNT_MISS_CYCLES], misses, 1,
                "cycles from asking to the answer");
    stats_count(stats, "l2.write_backs", sum[COUNT_WRITE_BACKS], "dirty lines evicted");
    stats_count(stats, "mshr_waits", sum[COUNT_MSHR_WAITS], "misses that found none free");
    stats_heading(stats, "second-level misses but upgrades, by where the line came from");
    stats_part(stats, "misses.local", sum[COUNT_LOCAL], lines, "the node's own memory");
    stats_part(stats, "misses.remote", sum[COUNT_REMOTE], lines, "another node's memory");
    stats_part(stats, "misses.cache_to_cache", sum[COUNT_CACHE_TO_CACHE], lines,
               "another node's cache");
    stats_heading(stats, "the same, by cause");
    stats_part(stats, "misses.cold", sum[COUNT_COLD], lines, "the node had never had the line");
    stats_part(stats, "misses.capacity", sum[COUNT_CAPACITY], lines,
               "it was evicted, for capacity or a conflict");
    stats_part(stats, "misses.true_sharing", sum[COUNT_TRUE_SHARING], lines,
               "another node wrote the bytes wanted");
    stats_part(stats, "misses.false_sharing", sum[COUNT_FALSE_SHARING], lines,
               "another node wrote only other bytes");
}

static void report_directories(const struct coherence *coherence, const uint64_t *sum,
                               uint64_t cycles, struct stats *stats)
{
    const struct numa_spec *spec = &coherence->spec;
    stats_heading(stats, "directories and memory");
    stats_count(stats, "directory.requests", sum[COUNT_REQUESTS], "");
    stats_part(stats, "directory.queued", sum[COUNT_QUEUED], sum[COUNT_REQUESTS],
               "found the line busy with another");
    stats_part(stats, "directory.forwards", sum[COUNT_FORWARDS], sum[COUNT_REQUESTS],
               "were sent on to an owner");
    stats_count(stats, "directory.invalidations", sum[COUNT_INVALIDATIONS], "sent to sharers");
    stats_count(stats, "directory.races", sum[COUNT_RACES], "messages that crossed or overtook");
    stats_ratio(stats, "directory.use", sum[COUNT_BANK_CYCLES], cycles * spec->nodes * spec->banks,
                100, "percent of the time that a bank is busy, on average");
    stats_count(stats, "directory.wait", sum[COUNT_BANK_WAIT], "cycles spent waiting for banks");
}

static void report_nodes(const struct coherence *coherence, uint64_t cycles, struct stats *stats)
{
    stats_heading(stats, "each node's misses, and its work as a home");
    for (uint32_t i = 0; i < coherence->spec.nodes; i++) {
        const uint64_t *counts = coherence->nodes[i].counts;
        stats_prefix(stats, "node.%u.", i);
        stats_count(stats, "l2.misses", counts[COUNT_L2_MISSES], "");
        stats_count(stats, "directory.requests", counts[COUNT_REQUESTS], "");
        stats_ratio(stats, "directory.use", counts[COUNT_BANK_CYCLES],
                    cycles * coherence->spec.banks, 100, "percent");
    }
    stats_prefix(stats, "%s", "");
}

static void report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                   struct stats *stats)
{
    (void)instructions;
    const struct coherence *coherence = (struct coherence *)system;
    uint64_t sum[NODE_COUNT_COUNT] = {0};
    for (uint32_t i = 0; i < coherence->spec.nodes; i++)
        for (enum node_count count = 0; count < NODE_COUNT_COUNT; count++)
            sum[count] += coherence->nodes[i].counts[count];
    report_caches(sum, stats);
    report_directories(coherence, sum, cycles, stats);
    interconnect_report(coherence->interconnect, cycles, stats);
    report_nodes(coherence, cycles, stats);
    if (coherence->spec.simplified)
        stats_note(stats, "a node has two plain write-back data caches: this machine's instruction "
                          "caches, TLBs, further levels, prefetchers and write policies are left "
                          "out, and a sub-block is a line");
}

static void destroy(struct memory_system *system)
{
    struct coherence *coherence = (struct coherence *)system;
    for (uint32_t i = 0; i < coherence->spec.nodes; i++) {
        struct memory_node *node = &coherence->nodes[i];
        tags_free(&node->l1);
        tags_free(&node->l2);
        free(node->l1_lines);
        free(node->l2_lines);
        free(node->ports.rows);
        free(node->transactions);
        free(node->write_buffers);
        free(node->banks);
    }
    directory_free(coherence);
    free_list_free(&coherence->messages);
    free_list_free(&coherence->misses);
    free_list_free(&coherence->waiters);
    pages_free(coherence->pages);
    interconnect_free(coherence->interconnect);
    free(coherence->nodes);
    free(coherence);
}

static void build_node(struct coherence *coherence, uint16_t index)
{
    const struct numa_spec *spec = &coherence->spec;
    struct memory_node *node = &coherence->nodes[index];
    node->coherence = coherence;
    node->index = index;
    tags_init(&node->l1, spec->l1.shape, spec->seed + index, &node->clock);
    tags_init(&node->l2, spec->l2.shape, ~spec->seed - index, &node->clock);
    node->l1_lines = alloc_zeroed(tags_slot_count(&node->l1), sizeof *node->l1_lines);
    node->l2_lines = alloc_zeroed(tags_slot_count(&node->l2), sizeof *node->l2_lines);
    node->ports = reservation_table_new(PORT_ROWS);
    reservation_provide(&node->ports, 0, spec->l1.ports);
    node->transactions = alloc_zeroed(spec->l2.mshrs, sizeof *node->transactions);
    node->write_buffers = alloc_zeroed(spec->l2.write_buffers, sizeof *node->write_buffers);
    node->banks = alloc_zeroed(spec->banks, sizeof *node->banks);
}

struct memory_system *coherence_new(const struct numa_spec *spec, struct answer_listener *listener)
{
    struct coherence *coherence = alloc_zeroed(1, sizeof *coherence);
    coherence->system = (struct memory_system){
        .request = l1_request,
        .advance = advance,
        .reset_counts = reset_counts,
        .report = report,
        .destroy = destroy,
        .next_event = CYCLE_NEVER,
    };
    coherence->spec = *spec;
    coherence->l1_bits = log2_of(spec->l1.line);
    coherence->l2_bits = log2_of(spec->l2.line);
    coherence->part_bits =
        (uint8_t)(max(coherence->l2_bits, PARTS_IN_LINE_BITS) - PARTS_IN_LINE_BITS);
    coherence->page_line_bits = log2_of(spec->pages.size / spec->l2.line);
    coherence->set_words = (spec->nodes + 63) / 64;
    coherence->entry_size =
        sizeof(struct directory_entry) + 2 * sizeof(uint64_t) * coherence->set_words;
    coherence->events.next = &coherence->system.next_event;
    coherence->interconnect = interconnect_new(spec, &coherence->events);
    coherence->pages = pages_new(&spec->pages, spec->seed);
    coherence->listener = listener;
    coherence->nodes = alloc_zeroed(spec->nodes, sizeof *coherence->nodes);
    for (uint32_t i = 0; i < spec->nodes; i++)
        build_node(coherence, (uint16_t)i);
    return &coherence->system;
}
