/* Random SPARC code on random machines: every method of timing must give the same results. */
#include "lib/base/alloc.h"
#include "lib/base/random.h"
#include "lib/isa/sparc/describe.h"
#include "lib/model/core/grouper/grouper.h"
#include "lib/model/machines/machines.h"
#include "test/unit/check.h"

enum { BLOCKS = 40, MAX_ENTRIES = 12, BATCHES = 12, MAX_BATCH = 2500, THREADS = 3 };

/* Instructions whose register fields are zero, to be filled in at random. */
static const uint32_t plain_words[] = {
    0x80000000, /* add */
    0x80a00000, /* subcc */
    0x80400000, /* addc */
    0x80480000, /* mulx */
    0x80680000, /* udivx */
    0x81e00000, /* save */
    0x81e80000, /* restore */
    0xc0580000, /* ldx */
    0xc0480000, /* ldsb */
    0xc1180000, /* lddf */
    0xc1000000, /* ldf */
    0xc0700000, /* stx */
    0xc1380000, /* stdf */
    0xc0680000, /* ldstub */
    0xc1680000, /* prefetch */
    0x81a00840, /* faddd */
    0x81a00940, /* fmuld */
    0x81a009c0, /* fdivd */
    0x81a00820, /* fadds */
};
static const uint32_t branch_words[] = {
    0x12480004, /* bne,pt */
    0x02400004, /* be,pn */
    0x40000004, /* call */
    0x81c3e008, /* retl */
};

static const struct machine_choice {
    const char *key, *values[3];
} choices[] = {
    {"pipeline.width", {"4", "2", "8"}},
    {"pipeline.regroup", {"on", "off", "off"}},
    {"pipeline.same_group_break", {"on", "on", "off"}},
    {"pipeline.fetch_width", {"4", "0", "2"}},
    {"pipeline.fetch_ahead", {"4", "0", "20"}},
    {"pipeline.recirculation", {"0", "5", "0"}},
    {"store_buffer.model", {"simple", "detailed", "ideal"}},
    {"store_buffer.entries", {"8", "1", "64"}},
    {"store_buffer.drain", {"3", "0", "11"}},
    {"pcache.enabled", {"off", "on", "on"}},
    {"branch.predictor", {"gshare", "last-outcome", "perfect"}},
    {"branch.penalty", {"8", "0", "1"}},
    {"latency.memory", {"180", "9", "0"}},
    {"pipes.fgm", {"1", "2", "1"}},
    {"pipes.ms", {"1", "2", "1"}},
    {"category.divide64.block", {"69", "0", "2"}},
    {"category.divide64.break", {"after", "none", "before"}},
    {"category.alu.latency", {"1", "0", "3"}},
};

/* Small and scarce, so that the few addresses used below miss and contend. */
static const struct machine_choice memory_choices[] = {
    {"l1i.size", {"256", "1k", "0"}},
    {"l1i.ports", {"1", "2", "1"}},
    {"l1d.size", {"256", "1k", "32k"}},
    {"l1d.ports", {"1", "2", "2"}},
    {"l1d.mshrs", {"1", "2", "8"}},
    {"l1d.write_buffers", {"1", "2", "8"}},
    {"l1d.write_policy", {"back", "through", "back"}},
    {"l1d.write_allocate", {"on", "off", "on"}},
    {"l2.size", {"4k", "8k", "64k"}},
    {"l2.mshrs", {"1", "2", "8"}},
    {"dtlb.entries", {"0", "2", "64"}},
    {"pages.size", {"4k", "4k", "8k"}},
    {"cache.cores", {"1", "1", "2"}},
};

static void choose(struct config *config, const struct machine_choice *choice,
                   struct random *random)
{
    struct tp_error error;
    if (!CHECK(config_set(config, choice->key, choice->values[random_below(random, 3)], "test",
                          &error)))
        printf("# %s\n", error.message);
}

static struct config *random_machine(struct random *random, bool memory)
{
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    CHECK(machine_load_preset_file(config, GROUPER_TABLES, &error));
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        choose(config, &choices[i], random);
    for (size_t i = 0; memory && i < COUNT_OF(memory_choices); i++)
        choose(config, &memory_choices[i], random);
    return config;
}

/* Few registers, so that instructions depend on each other; one from each part of a window. */
static uint32_t random_word(struct random *random)
{
    static const uint32_t numbers[] = {2, 8, 16, 24};
    return plain_words[random_below(random, COUNT_OF(plain_words))] |
           numbers[random_below(random, 4)] << 25 | numbers[random_below(random, 4)] << 14 |
           numbers[random_below(random, 4)];
}

struct draft {
    struct tp_block block;
    struct tp_entry entries[MAX_ENTRIES];
    struct tp_access accesses[MAX_ENTRIES];
    struct sparc_facts facts[MAX_ENTRIES];
    uint8_t access_count;
};

static void add_entry(struct draft *draft, uint64_t pc, uint32_t word, enum tp_role role)
{
    const struct sparc_insn insn = sparc_decode(word);
    const uint8_t index = draft->block.entry_count++;
    struct sparc_facts *facts = &draft->facts[index];
    *facts = role == TP_ROLE_ANNULLED ? (struct sparc_facts){0} : sparc_describe(&insn, 0);
    draft->entries[index] = (struct tp_entry){
        .pc = pc,
        .word = word,
        .length = 4,
        .role = (uint8_t)role,
        .insn_class = (uint8_t)facts->insn_class,
        .window_shift = facts->window_shift,
        .source_count = facts->source_count,
        .address_source_count = facts->address_source_count,
        .destination_count = facts->destination_count,
        .access_count = facts->access_size > 0,
        .registers = facts->registers,
    };
    if (facts->access_size) {
        draft->accesses[draft->access_count] = (struct tp_access){
            .size = facts->access_size, .kind = facts->access_kind, .slot = draft->access_count};
        draft->access_count++;
    }
    if (facts->branch != TP_BRANCH_NONE) {
        draft->block.branch = (uint8_t)facts->branch;
        draft->block.branch_entry = index;
    }
}

static void add_random_block(struct tp_code *code, struct random *random)
{
    struct draft draft = {.block.module = TP_NONE};
    uint64_t pc = 0x10000 + 4 * (uint64_t)random_below(random, 256);
    for (uint32_t left = random_below(random, 7) + 1; left > 0; left--, pc += 4)
        add_entry(&draft, pc, random_word(random), TP_ROLE_EXECUTED);
    if (random_below(random, 10) == 0)
        for (unsigned i = 0; i < 2; i++)
            add_entry(&draft, pc, 0xc0700000, TP_ROLE_TRAP);
    if (random_below(random, 5) > 0) {
        add_entry(&draft, pc, branch_words[random_below(random, 4)], TP_ROLE_EXECUTED);
        add_entry(&draft, pc + 4, random_word(random),
                  random_below(random, 4) ? TP_ROLE_EXECUTED : TP_ROLE_ANNULLED);
        draft.block.taken = draft.block.branch != TP_BRANCH_CONDITIONAL || random_below(random, 2);
    }
    draft.block.entries = draft.entries;
    draft.block.accesses = draft.accesses;
    struct tp_error error;
    if (!CHECK(tp_code_add_block(code, &draft.block, &error) != TP_NONE))
        printf("# %s\n", error.message);
}

struct random_batch {
    struct tp_batch batch;
    uint32_t blocks[MAX_BATCH];
    uint64_t addresses[MAX_BATCH * MAX_ENTRIES];
    struct tp_miss misses[MAX_BATCH * MAX_ENTRIES * 2];
};

static void add_misses(struct random_batch *made, const struct tp_block *block, uint32_t position,
                       struct random *random)
{
    static const uint16_t outcomes[] = {TP_MISSED_L1, TP_MISSED_L1, TP_MISSED_TLB,
                                        TP_MISSED_L1 | TP_MISSED_L2 | TP_FROM_MEMORY};
    for (uint8_t i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = &block->entries[i];
        if (entry->role != TP_ROLE_TRAP && random_below(random, 200) == 0)
            made->misses[made->batch.miss_count++] =
                (struct tp_miss){position, i, TP_FETCH, outcomes[random_below(random, 4)]};
        if (entry->access_count && random_below(random, 20) == 0)
            made->misses[made->batch.miss_count++] = (struct tp_miss){
                position, i, entry->first_access, outcomes[random_below(random, 4)]};
    }
}

/* Mostly a loop over a few blocks, so that the memo is both hit and missed. */
static void fill_batch(struct random_batch *made, const struct tp_code *code, struct random *random)
{
    made->batch = (struct tp_batch){.thread = random_below(random, THREADS),
                                    .blocks = made->blocks,
                                    .addresses = made->addresses,
                                    .misses = made->misses,
                                    .block_count = random_below(random, MAX_BATCH) + 1};
    made->batch.space = made->batch.thread / 2;
    uint32_t id = 0;
    for (uint32_t position = 0; position < made->batch.block_count; position++) {
        id = random_below(random, 8) ? (id & ~3U) | ((id + 1) & 3) : random_below(random, BLOCKS);
        const struct tp_block *block = code->blocks[made->blocks[position] = id];
        made->batch.instructions += block->instructions;
        for (unsigned slot = 0; slot < block->slot_count; slot++)
            made->addresses[made->batch.address_count++] =
                4 * (uint64_t)random_below(random, random_below(random, 4) ? 16 : 4096);
        add_misses(made, block, position, random);
    }
}

static bool same_costs(const struct tp_costs *a, const struct tp_costs *b, uint32_t block_count)
{
    bool same = a->start_cycle == b->start_cycle && a->pattern_count == b->pattern_count &&
                a->charge_count == b->charge_count && !a->pattern_at == !b->pattern_at;
    for (uint32_t i = 0; same && a->pattern_at && i < block_count; i++)
        same = a->pattern_at[i] == b->pattern_at[i];
    for (uint32_t i = 0; same && i < a->pattern_count; i++)
        same = memcmp(&a->patterns[i], &b->patterns[i], sizeof a->patterns[i]) == 0;
    for (uint32_t i = 0; same && i < a->charge_count; i++)
        same = a->charges[i].amount == b->charges[i].amount &&
               a->charges[i].entry == b->charges[i].entry &&
               a->charges[i].metric == b->charges[i].metric;
    return same;
}

static bool same_misses(const struct tp_batch *a, const struct tp_batch *b)
{
    return a->miss_count == b->miss_count &&
           (a->miss_count == 0 ||
            memcmp(a->misses, b->misses, a->miss_count * sizeof *a->misses) == 0);
}

static uint64_t charged_cycles(const struct tp_costs *costs, uint32_t block_count,
                               const struct tp_metric *metrics)
{
    uint64_t cycles = 0;
    for (uint32_t position = 0; costs->pattern_at && position < block_count; position++) {
        const struct tp_pattern *pattern = &costs->patterns[costs->pattern_at[position]];
        const struct tp_charge *charges = costs->charges + pattern->first_charge;
        for (uint32_t i = 0; i < pattern->charge_count; i++) {
            CHECK(i == 0 || charges[i - 1].entry <= charges[i].entry);
            cycles += metrics[charges[i].metric].counts_cycles ? charges[i].amount : 0;
        }
    }
    return cycles;
}

static json_t *report_of(struct grouper *grouper)
{
    struct stats *stats = stats_new();
    grouper_report(grouper, stats);
    json_t *report = stats_json(stats);
    stats_free(stats);
    return report;
}

static uint64_t figure(const json_t *report, const char *name)
{
    return (uint64_t)json_integer_value(json_object_get(json_object_get(report, "stats"), name));
}

static void compare_methods(uint64_t seed, bool memory)
{
    static const enum grouper_method methods[] = {GROUPER_PLAIN, GROUPER_MEMOISED,
                                                  GROUPER_TINY_MEMO};
    static struct random_batch made;
    struct random random = {seed};
    struct config *config = random_machine(&random, memory);
    struct tp_code *code = tp_code_new();
    for (unsigned i = 0; i < BLOCKS; i++)
        add_random_block(code, &random);

    struct tp_error error;
    const uint64_t warmup = seed % 2 ? random_below(&random, 20000) : 0;
    struct grouper *groupers[COUNT_OF(methods)];
    json_t *header = json_pack("{s:s, s:[]}", "isa", "sparcv9", "stages");
    tp_header_add_stage(header, "grouper", (const char *const[]){NULL});
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        groupers[i] =
            grouper_new(config, (struct grouper_options){warmup, methods[i], memory}, &error);
        CHECK(grouper_join_stream(groupers[i], header, &error));
    }
    struct tp_metric metrics[TP_MAX_METRICS];
    tp_header_metrics(header, metrics);

    uint64_t cycles = 0, instructions = 0;
    for (unsigned n = 0; n < BATCHES; n++) {
        fill_batch(&made, code, &random);
        struct tp_costs costs[COUNT_OF(methods)];
        struct tp_batch timed[COUNT_OF(methods)];
        for (size_t i = 0; i < COUNT_OF(methods); i++) {
            CHECK(grouper_time(groupers[i], code, &made.batch, &costs[i], &error));
            timed[i] = made.batch;
            grouper_annotate_misses(groupers[i], &timed[i]);
            if (!CHECK(same_costs(&costs[0], &costs[i], made.batch.block_count) &&
                       same_misses(&timed[0], &timed[i])))
                printf("# seed %" PRIu64 ", batch %u, method %zu\n", seed, n, i);
        }
        cycles += charged_cycles(&costs[0], made.batch.block_count, metrics);
        instructions += made.batch.instructions;
    }

    json_t *plain = report_of(groupers[0]);
    CHECK_EQUAL(figure(plain, "cycles"), cycles);
    CHECK(!memory || figure(plain, "l1d.misses") > 0);
    CHECK_EQUAL(figure(plain, "instructions"), instructions - warmup);
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        json_t *report = report_of(groupers[i]);
        CHECK(json_equal(json_object_get(plain, "stats"), json_object_get(report, "stats")));
        json_decref(report);
        grouper_free(groupers[i]);
    }
    json_decref(plain);
    json_decref(header);
    tp_code_free(code);
    config_free(config);
}

static void memoised_timing_equals_plain_timing(void)
{
    for (uint64_t seed = 0; seed < 100; seed++)
        compare_methods(seed, false);
}

static void memoised_timing_equals_plain_timing_with_timed_memory(void)
{
    for (uint64_t seed = 0; seed < 16; seed++)
        compare_methods(seed, true);
}

int main(void)
{
    RUN(memoised_timing_equals_plain_timing);
    RUN(memoised_timing_equals_plain_timing_with_timed_memory);
    return check_finish();
}
