/* The multiprocessor's memory, driven by requests: its latencies, its classes and its invariants.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/machines/machines.h"
#include "lib/model/memory/line.h"
#include "lib/model/numa/protocol.h"
#include "test/unit/check.h"

enum { PAGE = 8192, LINE = 64, FIRST_LEVEL_HIT = 1 };

struct rig {
    struct memory_client client;
    struct memory_system *memory;
    struct coherence *coherence;
    struct memory_answer last;
    uint64_t unanswered;
    uint16_t size;
    uint32_t in_flight[MEMORY_MAX_CORES];
};

static void complete(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct rig *rig = (struct rig *)client;
    rig->last = answer;
    CHECK(rig->in_flight[tag] > 0);
    CHECK(answer.cycle >= rig->coherence->memory->events.now);
    rig->in_flight[tag]--;
    rig->unanswered--;
}

/* `settings` is keys and values by turns, and ends with NULL. */
static struct rig rig_of(const char *const *settings)
{
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    struct numa_spec spec;
    bool good = machine_load(config, "rsim", &error);
    for (; good && settings && *settings; settings += 2)
        good = config_set(config, settings[0], settings[1], "the test", &error);
    if (!good || !numa_spec_read(&spec, config, &error))
        fail("%s", error.message);
    config_free(config);
    struct memory_system *memory = coherence_new(&spec, NULL);
    return (struct rig){.client.complete = complete,
                        .memory = memory,
                        .size = 8,
                        .coherence = coherence_of(memory)};
}

static void ask(struct rig *rig, uint32_t node, enum tp_access_kind kind, uint64_t address,
                uint64_t cycle)
{
    const struct memory_request request = {.address = address,
                                           .cycle = cycle,
                                           .tag = node,
                                           .client = &rig->client,
                                           .core = node,
                                           .size = rig->size,
                                           .kind = (uint8_t)kind,
                                           .waits = true};
    rig->last = rig->memory->request(rig->memory, &request);
    rig->unanswered += rig->last.status == MEMORY_UNKNOWN;
    rig->in_flight[node] += rig->last.status == MEMORY_UNKNOWN;
}

static uint64_t settle(struct rig *rig)
{
    rig->memory->advance(rig->memory, CYCLE_NEVER);
    CHECK_EQUAL(rig->unanswered, 0);
    return rig->coherence->memory->events.now + 1000;
}

/* The latency of one access in a machine at rest. */
static uint64_t latency(struct rig *rig, uint32_t node, enum tp_access_kind kind, uint64_t address)
{
    const uint64_t start = settle(rig);
    ask(rig, node, kind, address, start);
    settle(rig);
    return rig->last.cycle - start + FIRST_LEVEL_HIT;
}

static uint16_t outcome(struct rig *rig, uint32_t node, enum tp_access_kind kind, uint64_t address)
{
    latency(rig, node, kind, address);
    return rig->last.outcome;
}

struct range {
    uint64_t least, most;
};

static void widen(struct range *range, uint64_t value)
{
    *range =
        (struct range){range->least ? min(range->least, value) : value, max(range->most, value)};
}

static void check_figure(const char *name, uint64_t measured, uint64_t published)
{
    printf("# %s: %" PRIu64 " cycles; Figure 4.1 has %" PRIu64 "\n", name, measured, published);
    CHECK(measured * 100 >= published * 97 && measured * 100 <= published * 103);
}

static void latencies_are_those_of_figure_4_1(void)
{
    struct rig rig = rig_of((const char *[]){"numa.placement", "interleaved", NULL});
    struct range local = {0}, remote = {0}, transfer = {0};
    uint64_t pages = 0;
    for (uint32_t home = 0; home < 16; home++) {
        for (uint32_t node = 0; node < 16; node++) {
            for (uint32_t owner = 0; owner < 16; owner++) {
                const uint64_t address = (pages += 16) * PAGE + (uint64_t)home * PAGE;
                widen(owner == home ? &local : &remote,
                      latency(&rig, owner, TP_ACCESS_STORE, address));
                if (owner != node)
                    widen(&transfer, latency(&rig, node, TP_ACCESS_LOAD, address));
            }
        }
    }
    CHECK_EQUAL(local.least, local.most);
    check_figure("local memory", local.least, 85);
    check_figure("nearest remote memory", remote.least, 182);
    check_figure("farthest remote memory", remote.most, 262);
    check_figure("nearest cache-to-cache transfer", transfer.least, 210);
    check_figure("farthest cache-to-cache transfer", transfer.most, 309);
    rig.memory->destroy(rig.memory);
}

static void hits_and_the_constant_network(void)
{
    struct rig rig = rig_of((const char *[]){"network.topology", "constant", NULL});
    CHECK_EQUAL(latency(&rig, 0, TP_ACCESS_LOAD, 0), 85);
    CHECK_EQUAL(latency(&rig, 0, TP_ACCESS_STORE, 0), 1);
    latency(&rig, 0, TP_ACCESS_LOAD, 16384);
    CHECK_EQUAL(latency(&rig, 0, TP_ACCESS_LOAD, 0), 1 + 8);
    /* Each way, 50 cycles stand for one hop of 8. */
    CHECK_EQUAL(latency(&rig, 1, TP_ACCESS_LOAD, LINE), 182 + 2 * (50 - 8));
    CHECK_EQUAL(latency(&rig, 15, TP_ACCESS_LOAD, 2UL * LINE), 182 + 2 * (50 - 8));
    rig.memory->destroy(rig.memory);
}

/* The latency of the second of two local loads that are made together. */
static uint64_t second_of_two(const char *const *settings, uint64_t distance)
{
    struct rig rig = rig_of(settings);
    ask(&rig, 0, TP_ACCESS_LOAD, 0, 1);
    ask(&rig, 0, TP_ACCESS_LOAD, distance, 1);
    settle(&rig);
    rig.memory->destroy(rig.memory);
    return rig.last.cycle;
}

static void misses_contend(void)
{
    CHECK_EQUAL(second_of_two(NULL, 8), 85);               /* it merges */
    CHECK_EQUAL(second_of_two(NULL, LINE), 85 + 6);        /* the bus */
    CHECK_EQUAL(second_of_two(NULL, 4UL * LINE), 85 + 66); /* the bank's row and burst */
    CHECK_EQUAL(second_of_two((const char *[]){"l2.mshrs", "1", NULL}, LINE), 85 + 76);
    CHECK_EQUAL(second_of_two((const char *[]){"l1d.mshrs", "1", NULL}, LINE), 85 + 84);
}

static void misses_are_classified(void)
{
    enum { MISS = TP_MISSED_L1 | TP_MISSED_L2 };
    struct rig rig = rig_of(NULL);
    CHECK_EQUAL(outcome(&rig, 0, TP_ACCESS_STORE, 0), MISS | TP_FROM_MEMORY);
    CHECK_EQUAL(outcome(&rig, 1, TP_ACCESS_LOAD, 8), MISS | TP_CACHE_TO_CACHE);
    CHECK_EQUAL(outcome(&rig, 2, TP_ACCESS_LOAD, 0), MISS | TP_FROM_MEMORY | TP_REMOTE);
    CHECK_EQUAL(outcome(&rig, 0, TP_ACCESS_STORE, 0), MISS);
    CHECK_EQUAL(outcome(&rig, 1, TP_ACCESS_LOAD, 8), MISS | TP_CACHE_TO_CACHE | TP_FALSE_SHARING);
    CHECK_EQUAL(outcome(&rig, 2, TP_ACCESS_LOAD, 0),
                MISS | TP_FROM_MEMORY | TP_REMOTE | TP_TRUE_SHARING);
    for (uint64_t way = 1; way <= 4; way++)
        outcome(&rig, 2, TP_ACCESS_LOAD, way * 16384);
    outcome(&rig, 2, TP_ACCESS_LOAD, 0);
    CHECK_EQUAL(rig.coherence->nodes[2].counts[COUNT_COLD], 5);
    CHECK_EQUAL(rig.coherence->nodes[2].counts[COUNT_CAPACITY], 1);
    rig.memory->destroy(rig.memory);
}

static void an_upgrade_moves_no_data_and_counts_as_a_miss(void)
{
    struct rig rig = rig_of(NULL);
    const struct node_controller *node = rig.coherence->nodes;
    latency(&rig, 0, TP_ACCESS_LOAD, 0);
    latency(&rig, 1, TP_ACCESS_LOAD, 0);
    latency(&rig, 0, TP_ACCESS_STORE, 0);
    for (uint32_t level = 0; level < 2; level++) {
        CHECK_EQUAL(node->caches[level]->cache->counts.accesses[REFERENCE_WRITE], 1);
        CHECK_EQUAL(node->caches[level]->cache->counts.misses[REFERENCE_WRITE], 1);
    }
    /* A block store does not wait for its upgrade either. */
    rig.size = LINE;
    CHECK_EQUAL(latency(&rig, 0, TP_ACCESS_STORE, LINE), FIRST_LEVEL_HIT);
    CHECK_EQUAL(directory_entry(rig.coherence, 1, 0)->writer, 0);
    CHECK_EQUAL(node->counts[COUNT_UPGRADES], 2);
    CHECK_EQUAL(node->counts[COUNT_BYTES_READ], LINE);
    rig.memory->destroy(rig.memory);
}

static void pages_are_placed(void)
{
    static const struct {
        const char *policy;
        uint16_t homes[2];
    } cases[] = {{"first-touch", {3, 3}}, {"round-robin", {0, 1}}, {"interleaved", {7, 5}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig = rig_of((const char *[]){"numa.placement", cases[i].policy, NULL});
        CHECK_EQUAL(directory_entry(rig.coherence, 23 * PAGE / LINE, 3)->home, cases[i].homes[0]);
        CHECK_EQUAL(directory_entry(rig.coherence, 5 * PAGE / LINE, 3)->home, cases[i].homes[1]);
        rig.memory->destroy(rig.memory);
    }
}

struct copies {
    bool usable, dirty;
    bool expected; /* a last-level miss is to fetch it */
};

/* What a node's caches have of a line, but for sub-blocks that are still on their way. */
static struct copies copies_in(const struct node_controller *node, uint64_t line)
{
    struct copies copies = {false, false, false};
    const uint32_t length = node->coherence->spec.line;
    for (uint32_t i = 0; i < node->cache_count; i++) {
        const struct timed_cache *timed = node->caches[i];
        const struct cache *cache = timed->cache;
        for (uint64_t at = line * length; at < (line + 1) * length; at += cache->spec.sub_block) {
            const uint32_t slot = tags_find(&cache->tags, at >> cache->line_bits);
            const uint32_t bit = line_sub_blocks(cache, at, 1);
            if (slot == NO_SLOT || !(cache->lines[slot].valid & bit))
                continue;
            if (timed->filling[timed_cache_index(timed, slot, at)]) {
                copies.expected |= !timed->below;
                continue;
            }
            copies.usable = true;
            copies.dirty |= (line_dirty(cache, slot) & bit) != 0;
        }
        CHECK(timed->mshrs.use.level <= timed->mshrs.size);
    }
    return copies;
}

/* A line has one writer or many readers, all known to an idle home, and only a writer dirties it.
 */
static void check_line(struct coherence *coherence, uint64_t line, bool at_rest)
{
    /* Without inclusion, a line can be evicted before its miss is sent, which hides that miss. */
    const struct cache *last = coherence->nodes->last_level->cache;
    if (!at_rest && last->spec.inclusion != INCLUSION_INCLUSIVE)
        return;
    const struct directory_entry *entry = directory_entry(coherence, line, 0);
    for (uint32_t i = 0; i < coherence->spec.nodes; i++) {
        const struct node_controller *node = &coherence->nodes[i];
        if (at_rest)
            CHECK(!node->writes && !node->transactions);
        const struct copies copies = copies_in(node, line);
        if (ownership_pending(node, entry) || controller_transaction(node, entry) ||
            copies.expected)
            continue;
        CHECK(!copies.dirty || entry->writer == i);
        CHECK(!copies.usable || entry->writer == i || entry->writer == NO_NODE);
        CHECK(!copies.usable || entry->serving || entry->owner == i || set_has(entry->sets, i));
    }
    if (at_rest)
        CHECK(!entry->serving && !entry->queued.first && entry->owner == entry->writer);
}

enum { STRESS_LINES = 12, STRESS_REQUESTS = 6000, MAX_IN_FLIGHT = 4 };

static uint64_t stress_address(uint32_t line)
{
    return (uint64_t)(line / 2) * PAGE + (uint64_t)(line % 2) * LINE;
}

static void check_all(struct coherence *coherence, bool at_rest)
{
    for (uint32_t line = 0; line < STRESS_LINES; line++)
        check_line(coherence, stress_address(line) / coherence->spec.line, at_rest);
}

/* Returns how many races there were. */
static uint64_t stress(const char *const *settings, uint64_t seed)
{
    static const enum tp_access_kind kinds[] = {TP_ACCESS_LOAD,
                                                TP_ACCESS_LOAD,
                                                TP_ACCESS_LOAD,
                                                TP_ACCESS_STORE,
                                                TP_ACCESS_MODIFY,
                                                TP_ACCESS_PREFETCH,
                                                TP_ACCESS_PREFETCH_FOR_STORE};
    struct rig rig = rig_of(settings);
    struct random random = {seed};
    const uint32_t lines = 1 + random_below(&random, STRESS_LINES);
    for (uint32_t asked = 0; asked < STRESS_REQUESTS && check_failures == 0;) {
        const uint32_t node = random_below(&random, rig.coherence->spec.nodes);
        const uint64_t line = stress_address(random_below(&random, lines));
        const bool whole = random_below(&random, 10) == 0;
        const uint64_t address = line + (whole ? 0 : 4 * (uint64_t)random_below(&random, LINE / 4));
        rig.size = whole ? LINE : 8;
        const enum tp_access_kind kind = kinds[random_below(&random, COUNT_OF(kinds))];
        if (rig.in_flight[node] < MAX_IN_FLIGHT) {
            ask(&rig, node, kind, address,
                rig.coherence->memory->events.now + random_below(&random, 40));
            asked++;
        } else {
            CHECK(rig.memory->next_event != CYCLE_NEVER);
        }
        for (uint32_t i = random_below(&random, 8); i > 0; i--) {
            if (rig.memory->next_event != CYCLE_NEVER)
                rig.memory->advance(rig.memory, rig.memory->next_event);
            check_line(rig.coherence, address / rig.coherence->spec.line, false);
        }
        if (asked % 16 == 0)
            check_all(rig.coherence, false);
        if (asked % 64 == 0) {
            settle(&rig);
            check_all(rig.coherence, true);
        }
    }
    settle(&rig);
    check_all(rig.coherence, true);
    uint64_t races = 0;
    for (uint32_t i = 0; i < rig.coherence->spec.nodes; i++)
        races += rig.coherence->nodes[i].counts[COUNT_RACES];
    rig.memory->destroy(rig.memory);
    return races;
}

static const char *pick(struct random *random, const char *a, const char *b, const char *c)
{
    return (const char *[]){a, b, c}[random_below(random, 3)];
}

/* Keys and values by turns. Each is tried with each setting of the keys that are varied below. */
static const char *const hierarchies[][8] = {
    {NULL},
    {"l1d.line", "16"},
    {"l2.inclusion", "exclusive"},
    {"l1d.write_policy", "through", "l1d.write_allocate", "off", "l1d.line", "32"},
    {"l1d.write_policy", "through"},
    {"l2.line", "128", "l2.sub_block", "32", "l1d.line", "32", "l2.size", "256"},
    {"l2.line", "32", "l2.inclusion", "neither"},
    {"l2.size", "0"},
    {"l2.size", "0", "l1d.write_policy", "through", "l1d.write_allocate", "off"},
    {"l3.size", "256", "l3.ways", "2", "l3.mshrs", "2"},
    {"l1d.prefetch", "next-line", "l2.prefetch", "tagged", "l2.size", "512"},
    {"cache.software_prefetch", "2"},
    {"dtlb.entries", "2"},
};

static void random_requests_keep_the_invariants(void)
{
    uint64_t races = 0;
    for (uint64_t seed = 1; seed <= 8 * COUNT_OF(hierarchies) && check_failures == 0; seed++) {
        struct random random = {seed};
        const bool smallest = seed % 2;
        const char *settings[][2] = {
            {"numa.nodes", seed % 20 == 0 ? "70" : "7"},
            {"numa.placement", "interleaved"},
            {"l1d.size", "128"},
            {"l2.ways", "2"},
            {"l2.inclusion", pick(&random, "neither", "inclusive", "inclusive")},
            {"l1d.mshrs", smallest ? "1" : "4"},
            {"l2.mshrs", smallest ? "1" : "3"},
            {"l1d.write_buffers", smallest ? "1" : "8"},
            {"l2.write_buffers", smallest ? "1" : "8"},
            {"network.buffer", smallest ? "1" : "8"},
            {"l2.size", pick(&random, "128", "256", "512")},
            {"dram.activate", pick(&random, "0", "5", "60")},
            {"dram.banks", pick(&random, "0", "1", "4")},
            {"network.cycle", pick(&random, "1", "4", "40")},
            {"network.hop", pick(&random, "1", "8", "100")},
            {"numa.intervention", pick(&random, "0", "12", "500")},
            {"network.topology", pick(&random, "mesh", "mesh", "constant")},
        };
        const char *all[2 * COUNT_OF(settings) + COUNT_OF(*hierarchies) + 1] = {0};
        memcpy((void *)all, (const void *)settings, sizeof settings);
        memcpy((void *)&all[2 * COUNT_OF(settings)],
               (const void *)hierarchies[seed % COUNT_OF(hierarchies)], sizeof *hierarchies);
        races += stress(all, seed);
        if (check_failures != 0)
            printf("# seed %" PRIu64 "\n", seed);
    }
    CHECK(races > 1000);
}

int main(void)
{
    RUN(latencies_are_those_of_figure_4_1);
    RUN(hits_and_the_constant_network);
    RUN(misses_contend);
    RUN(misses_are_classified);
    RUN(an_upgrade_moves_no_data_and_counts_as_a_miss);
    RUN(pages_are_placed);
    RUN(random_requests_keep_the_invariants);
    return check_finish();
}
