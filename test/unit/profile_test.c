/* Profiles of random traces, against a count that visits every entry. */
#include "lib/analysis/profile/diff.h"
#include "lib/analysis/profile/reports.h"
#include "lib/base/alloc.h"
#include "lib/base/random.h"
#include "test/unit/check.h"

enum {
    SEEDS = 150,
    FUNCTIONS = 6,
    FUNCTION_WORDS = 16,
    WORDS = (FUNCTIONS + 1) * FUNCTION_WORDS, /* the last stretch has no symbol */
    BASE = 0x10000,
    BLOCKS = 40,
    MAX_ENTRIES = 6,
    BATCHES = 6,
    MAX_RUNS = 60,
    THREADS = 3,
};

static const struct tp_metric timer_metrics[] = {{"busy", true}, {"odd", false}, {"cycles", true}};

struct trial {
    struct random random;
    struct tp_code *code;
    json_t *header;
    struct profile *profile;
    uint64_t warmup, executed;
    uint64_t by_word[WORDS][MAX_METRICS], by_thread[THREADS][MAX_METRICS];
};

struct made_batch {
    struct tp_batch batch;
    uint32_t blocks[MAX_RUNS], pattern_at[MAX_RUNS];
    uint64_t addresses[MAX_RUNS * MAX_ENTRIES];
    struct tp_event events[MAX_RUNS];
    struct tp_miss misses[MAX_RUNS * MAX_ENTRIES];
    struct tp_pattern patterns[MAX_RUNS];
    struct tp_charge charges[MAX_RUNS * MAX_ENTRIES];
};

static uint32_t below(struct trial *trial, uint32_t bound)
{
    return random_below(&trial->random, bound);
}

static void add_module(struct trial *trial)
{
    static const char *const names[FUNCTIONS] = {"a", ".plt", "_Z1ci", "d;", "<e>", "f\t"};
    struct tp_symbol symbols[FUNCTIONS];
    for (uint32_t i = 0; i < FUNCTIONS; i++)
        symbols[i] = (struct tp_symbol){BASE + 4 * FUNCTION_WORDS * i, 4 * FUNCTION_WORDS, names[i],
                                        TP_SYMBOL_FUNCTION};
    struct tp_error error;
    const struct tp_module module = {"prog", "", 0, BASE, BASE + 4 * WORDS, symbols, FUNCTIONS};
    CHECK_EQUAL(tp_code_add_module(trial->code, &module, &error), 0);
}

static void add_block(struct trial *trial)
{
    struct tp_entry entries[MAX_ENTRIES] = {0};
    struct tp_access accesses[MAX_ENTRIES];
    struct tp_block block = {.entries = entries, .accesses = accesses};
    block.entry_count = (uint8_t)(1 + below(trial, MAX_ENTRIES));
    const uint32_t first = below(trial, 2) ? FUNCTION_WORDS * below(trial, FUNCTIONS)
                                           : below(trial, WORDS - MAX_ENTRIES);
    for (uint8_t i = 0, count = 0; i < block.entry_count; i++) {
        const bool plain = below(trial, 4) || i == block.entry_count - 1;
        entries[i] = (struct tp_entry){.pc = BASE + 4 * (first + i), .length = 4};
        entries[i].role = (uint8_t)(plain ? TP_ROLE_EXECUTED : below(trial, TP_ROLE_DATA));
        entries[i].access_count = entries[i].role == TP_ROLE_TRAP ||
                                  (entries[i].role == TP_ROLE_EXECUTED && below(trial, 2));
        if (entries[i].access_count) {
            accesses[count] =
                (struct tp_access){.size = 4, .kind = (uint8_t)below(trial, 4), .slot = count};
            count++;
        }
    }
    block.branch = (uint8_t)below(trial, TP_BRANCH_KIND_COUNT);
    block.branch_entry = block.branch ? (uint8_t)(block.entry_count - 1) : 0;
    if (block.branch_entry && entries[block.branch_entry - 1].role == TP_ROLE_EXECUTED)
        block.branch_entry--;
    block.taken = block.branch && (block.branch != TP_BRANCH_CONDITIONAL || below(trial, 2));
    if (block.branch == TP_BRANCH_CONDITIONAL || block.branch == TP_BRANCH_JUMP ||
        block.branch == TP_BRANCH_CALL)
        block.target = BASE + 4 * below(trial, WORDS);
    struct tp_error error;
    if (!CHECK(tp_code_add_block(trial->code, &block, &error) != TP_NONE))
        printf("# %s\n", error.message);
}

/* A block that ran before in the batch is often timed the same way again. */
static void add_costs(struct trial *trial, struct made_batch *made, uint32_t position)
{
    struct tp_costs *costs = &made->batch.costs;
    const uint32_t id = made->blocks[position];
    for (uint32_t i = 0; i < costs->pattern_count; i++) {
        made->pattern_at[position] = i;
        if (made->patterns[i].block == id && below(trial, 3))
            return;
    }
    const uint32_t first = costs->charge_count;
    for (uint8_t entry = 0; entry < trial->code->blocks[id]->entry_count; entry++)
        if (below(trial, 2))
            made->charges[costs->charge_count++] = (struct tp_charge){
                below(trial, 9), entry, (uint8_t)below(trial, COUNT_OF(timer_metrics))};
    made->pattern_at[position] = costs->pattern_count;
    made->patterns[costs->pattern_count++] =
        (struct tp_pattern){id, first, costs->charge_count - first};
}

static void add_run(struct trial *trial, struct made_batch *made, uint32_t position)
{
    struct tp_batch *batch = &made->batch;
    made->blocks[position] = below(trial, BLOCKS);
    const struct tp_block *block = trial->code->blocks[made->blocks[position]];
    add_costs(trial, made, position);
    for (uint32_t i = 0; i < block->slot_count; i++)
        made->addresses[batch->address_count++] = BASE + below(trial, 8 * WORDS);
    for (uint8_t entry = 0; entry < block->entry_count; entry++) {
        const struct tp_entry *it = &block->entries[entry];
        if (below(trial, 5) == 0)
            made->misses[batch->miss_count++] =
                (struct tp_miss){position, entry, it->access_count ? it->first_access : TP_FETCH,
                                 (uint16_t)(1 + below(trial, 255))};
    }
    if (below(trial, 8) == 0)
        made->events[batch->event_count++] =
            (struct tp_event){position + 1,
                              (uint16_t)(1 + below(trial, TP_EVENT_KIND_COUNT)),
                              2,
                              {below(trial, 3), BASE + 4 * below(trial, WORDS)}};
}

static void make_batch(struct trial *trial, struct made_batch *made)
{
    made->batch = (struct tp_batch){.thread = below(trial, THREADS),
                                    .blocks = made->blocks,
                                    .addresses = made->addresses,
                                    .events = made->events,
                                    .misses = made->misses,
                                    .block_count = below(trial, MAX_RUNS),
                                    .costs = {.pattern_at = made->pattern_at,
                                              .patterns = made->patterns,
                                              .charges = made->charges}};
    for (uint32_t position = 0; position < made->batch.block_count; position++)
        add_run(trial, made, position);
}

static void count_entry(const struct metrics *metrics, const struct tp_batch *batch,
                        const struct tp_block *block, struct batch_offset at, uint64_t *costs)
{
    const struct tp_entry *entry = &block->entries[at.entry];
    costs[METRIC_INSTRUCTIONS] += entry->role == TP_ROLE_EXECUTED;
    costs[METRIC_ANNULLED] += entry->role == TP_ROLE_ANNULLED;
    if (entry->access_count) {
        const uint8_t kind = block->accesses[entry->first_access].kind;
        costs[METRIC_LOADS] += kind == TP_ACCESS_LOAD || kind == TP_ACCESS_MODIFY;
        costs[METRIC_STORES] += kind == TP_ACCESS_STORE || kind == TP_ACCESS_MODIFY;
    }
    const struct tp_pattern *pattern = &batch->costs.patterns[batch->costs.pattern_at[at.position]];
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &batch->costs.charges[pattern->first_charge + i];
        const uint32_t amount = charge->entry == at.entry ? charge->amount : 0;
        costs[METRIC_FIRST_CHARGED + charge->metric] += amount;
        costs[METRIC_CYCLES] += timer_metrics[charge->metric].counts_cycles ? amount : 0;
    }
    for (const struct tp_miss *miss = batch->misses; miss < batch->misses + batch->miss_count;
         miss++)
        for (unsigned bit = 0; bit < OUTCOME_BITS; bit++)
            if (miss->position == at.position && miss->entry == at.entry &&
                miss->outcome >> bit & 1)
                costs[metrics->of_outcome[miss->access == TP_FETCH][bit]]++;
}

static void count_plainly(struct trial *trial, const struct tp_batch *batch)
{
    const struct metrics *metrics = &trial->profile->metrics;
    for (struct batch_offset at = {0, 0}; at.position < batch->block_count; at.position++) {
        const struct tp_block *block = trial->code->blocks[batch->blocks[at.position]];
        for (at.entry = 0; at.entry < block->entry_count; at.entry++) {
            const struct tp_entry *entry = &block->entries[at.entry];
            trial->executed += entry->role == TP_ROLE_EXECUTED;
            if (trial->warmup && trial->executed <= trial->warmup)
                continue;
            count_entry(metrics, batch, block, at, trial->by_word[(entry->pc - BASE) / 4]);
            count_entry(metrics, batch, block, at, trial->by_thread[batch->thread]);
        }
    }
}

static void run_trial(struct trial *trial)
{
    trial->code = tp_code_new();
    trial->header = json_pack("{s:s, s:[]}", "isa", "sparcv9", "stages");
    tp_header_add_stage(trial->header, "timer", (const char *const[]){"timer", NULL});
    tp_header_claim_column(trial->header, TP_COLUMN_MISSES);
    tp_header_set_metrics(trial->header, timer_metrics, COUNT_OF(timer_metrics));
    add_module(trial);
    for (int i = 0; i < BLOCKS; i++)
        add_block(trial);
    trial->warmup = below(trial, 2) ? below(trial, 600) : 0;
    const struct profile_options options = {.needs = NEED_ARCS | NEED_TREE | NEED_THREADS |
                                                     NEED_DATA | NEED_LINES,
                                            .warmup = trial->warmup};
    struct tp_error error;
    trial->profile = profile_new(trial->header, trial->code, &options, &error);
    for (int i = 0; i < BATCHES; i++) {
        struct made_batch made;
        make_batch(trial, &made);
        count_plainly(trial, &made.batch);
        profile_add(trial->profile, &made.batch);
    }
    profile_finish(trial->profile, NULL);
}

static void for_each_trial(void (*check)(const struct trial *trial))
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct trial *trial = alloc_zeroed(1, sizeof *trial);
        trial->random.state = seed;
        run_trial(trial);
        check(trial);
        profile_free(trial->profile);
        json_decref(trial->header);
        tp_code_free(trial->code);
        free(trial);
    }
}

static void check_costs(const struct profile *profile, const uint64_t *actual,
                        const uint64_t *expected)
{
    for (uint32_t metric = 0; metric < profile->metrics.count; metric++)
        CHECK_EQUAL(actual[metric], expected[metric]);
}

static void check_own_costs(const struct trial *trial)
{
    const struct profile *profile = trial->profile;
    uint64_t totals[MAX_METRICS] = {0};
    for (uint32_t word = 0; word < WORDS; word++)
        costs_add(&profile->metrics, totals, trial->by_word[word]);
    check_costs(profile, profile->totals, totals);
    for (uint32_t i = 0; i < profile->program.instruction_count; i++) {
        uint64_t costs[MAX_METRICS] = {0};
        profile_instruction_costs(profile, i, costs);
        check_costs(profile, costs, trial->by_word[(program_pc(&profile->program, i) - BASE) / 4]);
    }
    for (size_t i = 0; i < profile->thread_count; i++)
        check_costs(profile, profile->thread_costs + i * profile->metrics.count,
                    trial->by_thread[profile->threads[i]]);
}

static void instructions_and_threads_match_a_plain_count(void)
{
    for_each_trial(check_own_costs);
}

static void check_views(const struct trial *trial)
{
    static const enum view views[] = {BY_FUNCTION, BY_LINE, BY_INSTRUCTION, BY_THREAD, BY_DATA};
    const struct profile *profile = trial->profile;
    for (size_t i = 0; i < COUNT_OF(views); i++) {
        struct table table = table_make(profile, views[i], false);
        uint64_t sum[MAX_METRICS] = {0};
        for (size_t row = 0; row < table.row_count; row++) {
            uint64_t spare[MAX_METRICS];
            const uint64_t *costs = table_costs(profile, &table, row, spare);
            costs_add(&profile->metrics, sum, costs);
            for (uint32_t metric = 0; metric < profile->metrics.count; metric++)
                CHECK(costs[metric] <= profile->totals[metric]);
        }
        check_costs(profile, sum, profile->totals);
        table_free(&table);
    }
}

static void every_view_adds_up_to_the_totals(void)
{
    for_each_trial(check_views);
}

static void check_graph(const struct trial *trial)
{
    const struct profile *profile = trial->profile;
    const struct graph *graph = &profile->graph;
    for (uint32_t function = 0; function < profile->program.function_count; function++) {
        const uint64_t *own = profile_function_costs(profile, function);
        const uint64_t *inclusive = graph_inclusive(graph, function);
        for (uint32_t i = 0; i < graph->tree_metrics.count; i++) {
            const uint32_t metric = graph->tree_metrics.items[i];
            uint64_t in_tree = 0, through_calls = 0;
            for (size_t node = TREE_ROOT + 1; node < graph->node_count; node++)
                in_tree += graph->nodes[node].function == function ? graph->nodes[node].own[i] : 0;
            for (size_t call = 0; call < graph->call_count; call++)
                if (graph->calls[call].callee == function)
                    through_calls += graph_call_costs(graph, call)[metric];
            CHECK_EQUAL(in_tree, own[metric]);
            CHECK(own[metric] <= inclusive[metric] && inclusive[metric] <= profile->totals[metric]);
            CHECK(through_calls <= inclusive[metric]);
        }
    }
}

static void stacks_lose_nothing_however_control_flows(void)
{
    for_each_trial(check_graph);
}

static void check_reports(const struct trial *trial)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (enum view view = 0; view < VIEW_COUNT; view++) {
        struct table table = table_make(trial->profile, view, false);
        print_table(out, trial->profile, &table, 3);
        table_free(&table);
    }
    print_call_graph(out, trial->profile, 0);
    print_callgrind(out, trial->profile);
    print_folded(out, trial->profile);
    print_html(out, trial->profile, 0);
    print_diff(out, trial->profile, trial->profile, &(struct diff_options){.view = BY_FUNCTION});
    fclose(out);
    CHECK(!strchr(text, '\t'));
    CHECK_CONTAINS(text, "No function differs");
    free(text);
}

static void reports_print_no_control_characters(void)
{
    for_each_trial(check_reports);
}

int main(void)
{
    RUN(instructions_and_threads_match_a_plain_count);
    RUN(every_view_adds_up_to_the_totals);
    RUN(stacks_lose_nothing_however_control_flows);
    RUN(reports_print_no_control_characters);
    return check_finish();
}
