/* Builds the memory system, and reports on it. */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

#include <stdlib.h>
#include <string.h>

enum { PARTS_IN_LINE_BITS = 6 };

struct coherence_message *message_new(struct coherence *coherence, uint64_t line,
                                      struct directory_entry *entry)
{
    struct coherence_message *message = free_list_take(&coherence->messages, sizeof *message);
    message->coherence = coherence;
    message->line = line;
    message->entry = entry;
    message->from_cache = false;
    return message;
}

void message_send(struct coherence_message *message, enum coherence_message_kind kind,
                  uint16_t from, uint16_t to, uint32_t data_bytes, uint64_t cycle)
{
    message->kind = kind;
    message->packet.deliver = kind < MESSAGE_GRANT ? directory_receive : controller_receive;
    message->packet.from = from;
    message->packet.to = to;
    message->packet.data_bytes = data_bytes;
    interconnect_send(message->coherence->interconnect, &message->packet, cycle);
}

void message_free(struct coherence_message *message)
{
    free_list_give(&message->coherence->messages, message);
}

struct event_queue *coherence_events(struct memory_system *system)
{
    return &coherence_of(system)->memory->events;
}

static void reset_counts(struct memory_system *system, uint64_t cycle)
{
    struct coherence *coherence = coherence_of(system);
    timed_reset_counts(system, cycle);
    for (uint32_t i = 0; i < coherence->spec.nodes; i++)
        memset(coherence->nodes[i].counts, 0, sizeof coherence->nodes[i].counts);
    interconnect_reset_counts(coherence->interconnect);
}

static void report_misses(const struct timed_memory *memory, const uint64_t *sum,
                          struct stats *stats)
{
    const uint64_t lines = sum[COUNT_LOCAL] + sum[COUNT_REMOTE] + sum[COUNT_CACHE_TO_CACHE];
    uint64_t merges = 0, mshr_waits = 0;
    for (const struct timed_cache *timed = memory->caches;
         timed < memory->caches + memory->cache_count; timed++) {
        merges += timed == core_port_of(&memory->system, timed->cache->core, true)->timed
                      ? timed->merges
                      : 0;
        mshr_waits += timed->mshrs.waits;
    }
    stats_heading(stats, "coherence, of all nodes");
    stats_count(stats, "l2.upgrades", sum[COUNT_UPGRADES],
                "requests to a directory that needed only ownership");
    stats_count(stats, "l1d.merged", merges, "data accesses that joined a first-level miss");
    stats_count(stats, "mshr_waits", mshr_waits, "misses and upgrades that found no MSHR free");
    stats_heading(stats, "lines that the nodes fetched, by where they came from");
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

static uint64_t banks_in_node(const struct coherence *coherence)
{
    return (uint64_t)coherence->spec.caches.dram.banks * coherence->spec.caches.dram.channels;
}

static void report_directories(const struct coherence *coherence, const uint64_t *sum,
                               uint64_t cycles, struct stats *stats)
{
    struct dram_counts drams = {0};
    for (uint32_t i = 0; i < coherence->spec.nodes; i++) {
        drams.bank_cycles += coherence->memory->drams[i].counts.bank_cycles;
        drams.bank_wait += coherence->memory->drams[i].counts.bank_wait;
    }
    stats_heading(stats, "memory and directories");
    stats_count(stats, "memory.bytes_read", sum[COUNT_BYTES_READ], "sent from memory to caches");
    stats_count(stats, "memory.bytes_written", sum[COUNT_BYTES_WRITTEN], "written back to memory");
    stats_count(stats, "directory.requests", sum[COUNT_REQUESTS], "");
    stats_part(stats, "directory.queued", sum[COUNT_QUEUED], sum[COUNT_REQUESTS],
               "found the line busy with another");
    stats_part(stats, "directory.forwards", sum[COUNT_FORWARDS], sum[COUNT_REQUESTS],
               "were sent on to an owner");
    stats_count(stats, "directory.invalidations", sum[COUNT_INVALIDATIONS], "sent to sharers");
    stats_count(stats, "directory.races", sum[COUNT_RACES], "messages that crossed or overtook");
    stats_ratio(stats, "directory.use", drams.bank_cycles,
                cycles * coherence->spec.nodes * banks_in_node(coherence), 100,
                "percent of the time that a bank is busy, on average");
    stats_count(stats, "directory.wait", drams.bank_wait, "cycles spent waiting for banks");
}

static void report_nodes(const struct coherence *coherence, uint64_t cycles, struct stats *stats)
{
    stats_heading(stats, "each node's misses, and its work as a home");
    for (uint32_t i = 0; i < coherence->spec.nodes; i++) {
        const uint64_t *counts = coherence->nodes[i].counts;
        stats_prefix(stats, "node.%u.", i);
        const struct cache *l2 = coherence->memory->hierarchy->cores[i].caches[1][SIDE_UNIFIED];
        uint64_t misses = 0;
        for (enum reference_kind kind = 0; l2 && kind < REFERENCE_KIND_COUNT; kind++)
            misses += l2->counts.misses[kind];
        stats_count(stats, "l2.misses", misses, "");
        stats_count(stats, "directory.requests", counts[COUNT_REQUESTS], "");
        stats_ratio(stats, "directory.use", coherence->memory->drams[i].counts.bank_cycles,
                    cycles * banks_in_node(coherence), 100, "percent");
    }
    stats_prefix(stats, "%s", "");
}

static void report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                   struct stats *stats)
{
    const struct coherence *coherence = coherence_of(system);
    uint64_t sum[NODE_COUNT_COUNT] = {0};
    for (uint32_t i = 0; i < coherence->spec.nodes; i++)
        for (enum node_count count = 0; count < NODE_COUNT_COUNT; count++)
            sum[count] += coherence->nodes[i].counts[count];
    timed_report(system, instructions, cycles, stats);
    report_misses(coherence->memory, sum, stats);
    report_directories(coherence, sum, cycles, stats);
    interconnect_report(coherence->interconnect, cycles, stats);
    report_nodes(coherence, cycles, stats);
    const uint32_t bus = bus_round_trip(coherence->spec.bus, coherence->spec.line);
    const uint32_t allowed = coherence->nodes->last_level->latency;
    if (bus > allowed)
        stats_note(stats,
                   "local memory is %u cycles slower than latency.memory says, because a request "
                   "and its line take %u cycles on the bus; see bus.width and bus.cycle",
                   bus - allowed, bus);
}

static void destroy(struct memory_system *system)
{
    struct coherence *coherence = coherence_of(system);
    directory_free(coherence);
    free_list_free(&coherence->messages);
    free_list_free(&coherence->transactions);
    free_list_free(&coherence->writes);
    interconnect_free(coherence->interconnect);
    free(coherence->nodes);
    free(coherence);
    timed_destroy(system);
}

static void answered(struct coherence_hooks *hooks, uint32_t core)
{
    struct answer_listener *listener = ((struct coherence *)hooks)->listener;
    if (listener)
        listener->answered(listener, core);
}

static void build_node(struct coherence *coherence, uint16_t index)
{
    const struct core_memory *core = &coherence->memory->hierarchy->cores[index];
    struct node_controller *node = &coherence->nodes[index];
    node->coherence = coherence;
    node->index = index;
    node->owned.within = coherence->spec.line - 1;
    node->owned.line_bits = coherence->line_bits;
    node->owned.part_bits =
        (uint8_t)(max(coherence->line_bits, PARTS_IN_LINE_BITS) - PARTS_IN_LINE_BITS);
    struct core_port *port = core_port_of(&coherence->memory->system, index, true);
    port->owned = port->timed ? &node->owned : NULL;
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            if (!core->caches[level][side])
                continue;
            struct timed_cache *timed =
                &coherence->memory->caches[core->caches[level][side]->number];
            node->caches[node->cache_count++] = timed;
            if (side != SIDE_INSTRUCTION)
                node->last_level = timed;
        }
}

struct memory_system *coherence_new(const struct numa_spec *spec, struct answer_listener *listener)
{
    struct coherence *coherence = alloc_zeroed(1, sizeof *coherence);
    struct memory_system *system = timed_memory_new(&spec->caches);
    system->reset_counts = reset_counts;
    system->report = report;
    system->destroy = destroy;
    coherence->hooks = (struct coherence_hooks){ownership_begin_write, sharing_use_prefetched,
                                                ownership_await, controller_send, answered};
    coherence->memory = (struct timed_memory *)system;
    coherence->memory->coherence = &coherence->hooks;
    coherence->spec = *spec;
    coherence->line_bits = log2_of(spec->line);
    coherence->page_line_bits = log2_of(spec->caches.hierarchy.pages.size / spec->line);
    coherence->set_words = (spec->nodes + 63) / 64;
    coherence->entry_size =
        sizeof(struct directory_entry) + 2 * sizeof(uint64_t) * coherence->set_words;
    coherence->interconnect = interconnect_new(spec, &coherence->memory->events);
    coherence->listener = listener;
    coherence->nodes = alloc_zeroed(spec->nodes, sizeof *coherence->nodes);
    for (uint32_t i = 0; i < spec->nodes; i++)
        build_node(coherence, (uint16_t)i);
    const uint32_t latency = coherence->nodes->last_level->latency;
    coherence->home_delay = latency - (uint32_t)min(latency, bus_round_trip(spec->bus, spec->line));
    return system;
}
