/* Cuts of random streams, against the same streams taken apart an entry at a time. */
#include "lib/analysis/cut/cut.h"
#include "test/unit/stream_maker.h"

#include <getopt.h>
#include <unistd.h>

enum { RANGES = 4, RESTART_INSTRUCTIONS = 3000 };

static const struct tp_metric metrics[METRIC_COUNT] = {{"a", true}, {"b", true}, {"c", false}};
static char *whole_path, *cut_path;

/* A hash of everything said in the ranges, and of the lasting events before their end. */
struct digest {
    const struct range *ranges;
    size_t range_count;
    uint64_t instructions, kept, cycle;
    struct random hash;
};

static void mix(struct digest *digest, uint64_t value)
{
    digest->hash.state = random_next(&digest->hash) ^ value;
}

static bool is_kept(const struct digest *digest)
{
    for (const struct range *at = digest->ranges; at < digest->ranges + digest->range_count; at++)
        if ((digest->instructions > at->from || at->from == 0) && digest->instructions <= at->to)
            return true;
    return false;
}

static void digest_costs(struct digest *digest, const struct tp_costs *costs, struct tp_miss place)
{
    const struct tp_pattern *pattern = &costs->patterns[costs->pattern_at[place.position]];
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &costs->charges[pattern->first_charge + i];
        if (charge->entry != place.entry)
            continue;
        digest->cycle += metrics[charge->metric].counts_cycles ? charge->amount : 0;
        if (is_kept(digest))
            mix(digest, digest->cycle + ((uint64_t)charge->amount << 8 | charge->metric));
    }
}

static void digest_entry(struct digest *digest, const struct tp_batch *batch,
                         const struct tp_block *block, struct tp_miss place, const uint64_t *slots)
{
    const struct tp_entry *entry = &block->entries[place.entry];
    mix(digest, entry->pc + entry->word + entry->role + batch->thread + block->module);
    if (block->branch != TP_BRANCH_NONE && block->branch_entry == place.entry)
        mix(digest, block->target + block->branch + ((unsigned)block->taken << 8));
    for (unsigned i = entry->first_access; i < entry->first_access + entry->access_count; i++)
        mix(digest, tp_address(&block->accesses[i], slots) + block->accesses[i].size);
    for (const struct tp_miss *at = batch->misses; at < batch->misses + batch->miss_count; at++)
        if (at->position == place.position && at->entry == place.entry)
            mix(digest,
                at->outcome +
                    (at->access == TP_FETCH ? 0 : tp_address(&block->accesses[at->access], slots)));
}

static void digest_events(struct digest *digest, const struct tp_batch *batch, uint32_t position)
{
    const bool early = digest->instructions <= digest->ranges[digest->range_count - 1].to;
    for (const struct tp_event *at = batch->events; at < batch->events + batch->event_count; at++) {
        const bool rewritten =
            at->kind == TP_EVENT_GAP || at->kind == TP_EVENT_WAKE || at->kind == TP_EVENT_RESUME;
        if (at->position == position && !rewritten &&
            (is_kept(digest) || (early && tp_event_lasts(at->kind))))
            mix(digest, at->kind + at->arguments[0] + batch->thread + batch->space);
    }
}

static void digest_batch(struct digest *digest, const struct tp_code *code,
                         const struct tp_batch *batch)
{
    const uint64_t *slots = batch->addresses;
    digest->cycle = batch->costs.start_cycle;
    for (struct tp_miss place = {0}; place.position < batch->block_count; place.position++) {
        const struct tp_block *block = code->blocks[batch->blocks[place.position]];
        digest_events(digest, batch, place.position);
        for (place.entry = 0; place.entry < block->entry_count; place.entry++) {
            const bool executed = block->entries[place.entry].role == TP_ROLE_EXECUTED;
            digest->instructions += executed;
            digest->kept += executed && is_kept(digest);
            if (is_kept(digest))
                digest_entry(digest, batch, block, place, slots);
            if (batch->costs.pattern_at)
                digest_costs(digest, &batch->costs, place);
        }
        slots += block->slot_count;
    }
    digest_events(digest, batch, batch->block_count);
}

static struct digest digest_file(const char *path, const struct range *ranges, size_t count)
{
    struct digest digest = {.ranges = ranges, .range_count = count};
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(path, TP_READ_ADDRESSES, &error);
    for (struct tp_batch batch; tp_reader_next(reader, &batch, &error) == TP_READ_BATCH;)
        digest_batch(&digest, tp_reader_code(reader), &batch);
    CHECK(tp_reader_trailer(reader) != NULL);
    tp_reader_close(reader);
    return digest;
}

static uint64_t write_whole(uint64_t seed, enum tp_compression compression)
{
    struct maker *maker = maker_new((struct plan){seed, 0, seed % 3 ? 300 : 4});
    json_t *header = json_pack("{s:s}", "isa", "unknown");
    tp_header_add_stage(header, "test", (const char *[]){"test", NULL});
    tp_header_set_metrics(header, metrics, METRIC_COUNT);
    struct tp_error error;
    struct tp_writer *writer =
        tp_writer_open(whole_path, header, maker->code,
                       &(struct tp_writer_options){compression, 0, RESTART_INSTRUCTIONS}, &error);
    uint64_t instructions = 0;
    for (unsigned i = 0; i < 60; i++) {
        struct tp_batch batch = make_batch(maker);
        batch.thread %= 3;
        for (uint32_t k = 0; k < batch.event_count; k++)
            maker->events[k].kind %= TP_EVENT_KIND_COUNT + 2;
        CHECK(tp_writer_put(writer, &batch, &error));
        instructions += batch.instructions;
    }
    CHECK(tp_writer_finish(writer, NULL, &error));
    json_decref(header);
    maker_free(maker);
    return instructions;
}

static struct cut_counts cut(const struct cut_selection *selection)
{
    static const struct command command = {.name = "cut", .features = COMMAND_OUTPUT};
    char name[] = "cut", option[] = "-o";
    char *argv[] = {name, option, cut_path, whole_path, NULL};
    optind = 0;
    struct stage *stage = stage_start(&command, COUNT_OF(argv) - 1, argv);
    stage_open_input(stage, 0);
    struct tp_code *code = tp_code_new();
    const struct cut_counts counts =
        cut_write(stage, selection, (struct dropped_columns){.others = true}, NULL, code);
    stage_finish(stage);
    tp_code_free(code);
    return counts;
}

static void cuts_keep_exactly_their_ranges(void)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        const uint64_t instructions =
            write_whole(seed, seed % 4 ? TP_COMPRESS_ALWAYS : TP_COMPRESS_NEVER);
        struct random random = {seed};
        struct range ranges[RANGES];
        uint64_t end = 0;
        for (size_t i = 0; i < RANGES; i++) {
            /* Some ranges touch, and some lie within one block. */
            const uint32_t bounds[] = {1, 4, (uint32_t)instructions / (2 * RANGES)};
            ranges[i].from = end + random_below(&random, bounds[random_below(&random, 5) * 2 / 3]);
            ranges[i].to = end =
                ranges[i].from + 1 + random_below(&random, bounds[1 + random_below(&random, 2)]);
        }
        const struct cut_counts counts = cut(&(struct cut_selection){
            .ranges = ranges, .range_count = RANGES, .primed = seed % 5 == 0});
        const struct digest expected = digest_file(whole_path, ranges, RANGES);
        const struct digest got = digest_file(cut_path, &(struct range){0, UINT64_MAX}, 1);
        CHECK_EQUAL(counts.input, instructions);
        CHECK_EQUAL(counts.kept, expected.kept);
        CHECK_EQUAL(got.instructions, expected.kept);
        CHECK_EQUAL(got.hash.state, expected.hash.state);
    }
}

int main(void)
{
    char folder[] = "/tmp/cut_test.XXXXXX";
    if (!mkdtemp(folder))
        return EXIT_FAILURE;
    whole_path = alloc_printf("%s/whole", folder);
    cut_path = alloc_printf("%s/cut", folder);
    RUN(cuts_keep_exactly_their_ranges);
    unlink(whole_path);
    unlink(cut_path);
    rmdir(folder);
    return check_finish();
}
