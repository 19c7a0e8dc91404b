/* Seeded random streams come back exactly, and no damage to one goes unnoticed. */
#include "formats/batch.h"
#include "test/unit/stream_maker.h"

#include <unistd.h>

static char folder[] = "/tmp/stream_test.XXXXXX";
static char *first_path, *second_path;

static struct tp_writer *open_writer(const char *path, const struct tp_code *code,
                                     enum tp_compression compression)
{
    static const struct tp_metric metrics[METRIC_COUNT] = {{"a", true}, {"b", true}, {"c", false}};
    json_t *header = json_pack("{s:s}", "isa", "unknown");
    tp_header_add_stage(header, "test", (const char *[]){"test", "\xff", NULL});
    tp_header_set_metrics(header, metrics, METRIC_COUNT);
    const struct tp_writer_options options = {compression, 0, 5000};
    struct tp_error error;
    struct tp_writer *writer = tp_writer_open(path, header, code, &options, &error);
    json_decref(header);
    return writer;
}

static void write_stream(const char *path, struct plan plan, enum tp_compression compression)
{
    struct maker *maker = maker_new(plan);
    struct tp_writer *writer = open_writer(path, maker->code, compression);
    struct tp_error error;
    for (uint32_t i = 0; i < plan.batches; i++) {
        const struct tp_batch batch = make_batch(maker);
        CHECK(tp_writer_put(writer, &batch, &error));
    }
    CHECK(tp_writer_finish(writer, NULL, &error));
    maker_free(maker);
}

static void check_same_entry(const struct tp_entry *got, const struct tp_entry *made)
{
    CHECK(got->pc == made->pc && got->word == made->word && got->length == made->length);
    CHECK(got->role == made->role && got->insn_class == made->insn_class);
    CHECK(got->window_shift == made->window_shift && got->access_count == made->access_count);
    CHECK_EQUAL(got->address_source_count, made->address_source_count);
    if (CHECK(got->source_count == made->source_count &&
              got->destination_count == made->destination_count))
        CHECK(!memcmp(got->registers, made->registers,
                      (size_t)made->source_count + made->destination_count));
}

static void check_same_code(const struct tp_code *got, const struct tp_code *made)
{
    if (!CHECK(got->block_count == made->block_count && got->module_count == made->module_count))
        return;
    for (uint32_t id = 0; id < made->block_count; id++) {
        const struct tp_block *a = got->blocks[id], *b = made->blocks[id];
        CHECK(a->target == b->target && a->module == b->module && a->taken == b->taken);
        CHECK(a->branch == b->branch && a->branch_entry == b->branch_entry);
        if (!CHECK(a->entry_count == b->entry_count && a->access_count == b->access_count))
            continue;
        for (unsigned i = 0; i < b->entry_count; i++)
            check_same_entry(&a->entries[i], &b->entries[i]);
        for (const struct tp_access *x = a->accesses, *y = b->accesses;
             x < a->accesses + a->access_count; x++, y++)
            CHECK(x->offset == y->offset && x->size == y->size && x->kind == y->kind &&
                  x->slot == y->slot);
    }
    for (uint32_t id = 0; id < made->module_count; id++) {
        const struct tp_module *a = got->modules[id], *b = made->modules[id];
        CHECK(!strcmp(a->path, b->path) && !strcmp(a->build_id, b->build_id));
        CHECK(a->bias == b->bias && a->start == b->start && a->end == b->end);
        CHECK_EQUAL(a->symbol_count, b->symbol_count);
        for (const struct tp_symbol *x = a->symbols, *y = b->symbols;
             x < a->symbols + a->symbol_count; x++, y++)
            CHECK(x->address == y->address && x->size == y->size && x->kind == y->kind &&
                  !strcmp(x->name, y->name));
    }
}

static bool same_bytes(const void *a, const void *b, size_t size)
{
    return size == 0 || memcmp(a, b, size) == 0;
}

static void check_same_costs(const struct tp_batch *got, const struct tp_batch *made)
{
    const struct tp_costs *a = &got->costs, *b = &made->costs;
    if (!CHECK(!a->pattern_at == !b->pattern_at && a->pattern_count == b->pattern_count &&
               a->charge_count == b->charge_count) ||
        !a->pattern_at || !b->pattern_at)
        return;
    CHECK_EQUAL(a->start_cycle, b->start_cycle);
    CHECK(same_bytes(a->pattern_at, b->pattern_at, made->block_count * sizeof(uint32_t)));
    CHECK(same_bytes(a->patterns, b->patterns, b->pattern_count * sizeof *b->patterns));
    for (const struct tp_charge *x = a->charges, *y = b->charges; y < b->charges + b->charge_count;
         x++, y++)
        CHECK(x->amount == y->amount && x->entry == y->entry && x->metric == y->metric);
}

static void check_same_batch(const struct tp_batch *got, const struct tp_batch *made)
{
    CHECK(got->thread == made->thread && got->space == made->space);
    CHECK(got->sequence == made->sequence && got->next_pc == made->next_pc);
    CHECK_EQUAL(got->instructions, made->instructions);
    if (!CHECK(got->block_count == made->block_count && got->address_count == made->address_count &&
               got->event_count == made->event_count && got->miss_count == made->miss_count &&
               got->extra_column_count == made->extra_column_count))
        return;
    CHECK(same_bytes(got->blocks, made->blocks, made->block_count * sizeof(uint32_t)));
    CHECK(same_bytes(got->addresses, made->addresses, made->address_count * sizeof(uint64_t)));
    CHECK(same_bytes(got->misses, made->misses, made->miss_count * sizeof(struct tp_miss)));
    for (uint32_t i = 0; i < made->event_count; i++) {
        const struct tp_event *a = &got->events[i], *b = &made->events[i];
        CHECK(a->position == b->position && a->kind == b->kind &&
              a->argument_count == b->argument_count);
        CHECK(same_bytes(a->arguments, b->arguments, sizeof b->arguments));
    }
    const struct tp_column *a = got->extra_columns, *b = made->extra_columns;
    if (made->extra_column_count)
        CHECK(a->id == b->id && a->encoding == b->encoding && a->size == b->size &&
              same_bytes(a->bytes, b->bytes, b->size));
    check_same_costs(got, made);
}

static void check_same_values(const struct tp_code *code, const struct tp_batch *got,
                              const struct tp_batch *made, const struct maker *maker)
{
    if (!CHECK(!got->values.bytes == !made->values.bytes) || !got->values.bytes)
        return;
    struct tp_values values;
    tp_values_decode(code, got, &values);
    CHECK(
        same_bytes(values.results, maker->values.results, maker->result_count * sizeof(uint64_t)));
    CHECK_EQUAL(values.change_count, maker->values.change_count);
    for (uint32_t i = 0; i < values.change_count; i++) {
        const struct tp_change *a = &values.changes[i], *b = &maker->changes[i];
        CHECK(a->position == b->position && a->kind == b->kind && a->address == b->address &&
              a->size == b->size && same_bytes(a->bytes, b->bytes, b->size));
    }
    tp_values_free(&values);
}

/* Returns how many instructions the seek passed over. */
static uint64_t check_stream(const char *path, struct plan plan, uint64_t seek_to)
{
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(path, TP_READ_ADDRESSES, &error);
    if (!CHECK(reader && tp_reader_seek(reader, seek_to, &error)))
        return 0;
    const uint64_t skipped = tp_reader_progress(reader).instructions;
    struct maker *maker = maker_new(plan);
    struct tp_batch got, made;
    uint32_t made_count = 0;
    for (uint64_t passed = 0; tp_reader_next(reader, &got, &error) == TP_READ_BATCH;) {
        do {
            made = make_batch(maker);
            made_count++;
            passed += made.instructions;
        } while (skipped && passed <= skipped && made.sequence != got.sequence);
        check_same_batch(&got, &made);
        check_same_values(tp_reader_code(reader), &got, &made, maker);
    }
    CHECK_EQUAL(made_count, plan.batches);
    CHECK(tp_reader_trailer(reader) != NULL);
    check_same_code(tp_reader_code(reader), maker->code);
    maker_free(maker);
    tp_reader_close(reader);
    return skipped;
}

static void streams_round_trip(void)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        const struct plan plan = {seed, (uint32_t)seed % 20, BATCH_ROOM};
        write_stream(first_path, plan, seed % 2 ? TP_COMPRESS_ALWAYS : TP_COMPRESS_NEVER);
        check_stream(first_path, plan, 0);
    }
}

/* Which thread finishes a batch depends on the host's timing. */
static void a_deferred_batch_has_the_same_bytes(void)
{
    struct maker *maker = maker_new((struct plan){.seed = 1, .most_blocks = BATCH_ROOM});
    json_t *header = json_object();
    struct batch_codec *codec = batch_codec_new(maker->code, header);
    struct deferred_addresses deferred = {0};
    struct site_codec site_codec = {0};
    struct buffer at_once = {0}, later = {0};
    struct tp_error error;
    for (unsigned i = 0; i < 200; i++) {
        const struct tp_batch batch = make_batch(maker);
        at_once.size = later.size = 0;
        CHECK(batch_put(codec, &at_once, &batch, BATCH_FOR_ARCHIVE, &deferred, &error));
        batch_put_deferred(&site_codec, &at_once, &deferred);
        CHECK(batch_put(codec, &later, &batch, BATCH_DEFERRED, &deferred, &error));
        batch_put_deferred(&site_codec, &later, &deferred);
        CHECK(at_once.size == later.size && same_bytes(at_once.bytes, later.bytes, later.size));
    }
    free(at_once.bytes);
    free(later.bytes);
    free(deferred.sites.sites);
    free(deferred.addresses);
    site_codec_free(&site_codec);
    batch_codec_free(codec);
    json_decref(header);
    maker_free(maker);
}

static void pass_through(unsigned flags, enum tp_compression compression)
{
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(first_path, flags, &error);
    struct tp_writer *writer = open_writer(second_path, tp_reader_code(reader), compression);
    for (struct tp_batch batch; tp_reader_next(reader, &batch, &error) == TP_READ_BATCH;)
        CHECK(tp_writer_put(writer, &batch, &error));
    CHECK(tp_writer_finish(writer, tp_reader_trailer(reader), &error));
    tp_reader_close(reader);
}

static void filters_pass_every_column_between_every_form(void)
{
    for (unsigned form = 0; form < 8; form++) {
        const struct plan plan = {100 + form, 15, BATCH_ROOM};
        write_stream(first_path, plan, form & 1 ? TP_COMPRESS_ALWAYS : TP_COMPRESS_NEVER);
        pass_through(form & 2 ? TP_READ_ADDRESSES : 0,
                     form & 4 ? TP_COMPRESS_ALWAYS : TP_COMPRESS_NEVER);
        check_stream(second_path, plan, 0);
    }
}

static void seeking_lands_on_a_restart_point(void)
{
    const struct plan plan = {7, 60, 1000};
    write_stream(first_path, plan, TP_COMPRESS_ALWAYS);
    for (uint64_t wanted = 15000; wanted < 100000; wanted += 15000) {
        const uint64_t reached = check_stream(first_path, plan, wanted);
        CHECK(reached <= wanted && wanted - reached < 5000 + 12 * 1000);
    }
    write_stream(first_path, plan, TP_COMPRESS_NEVER);
    CHECK_EQUAL(check_stream(first_path, plan, 50000), 0);
}

static void block_ids_may_need_four_bytes(void)
{
    struct maker *maker = maker_new((struct plan){1, 0, BATCH_ROOM});
    while (maker->code->block_count < 70000)
        add_block(maker);
    const struct tp_batch made = make_batch(maker);
    struct tp_error error;
    struct tp_writer *writer = open_writer(first_path, maker->code, TP_COMPRESS_NEVER);
    CHECK(made.block_count && tp_writer_put(writer, &made, &error));
    CHECK(tp_writer_finish(writer, NULL, &error));
    struct tp_reader *reader = tp_reader_open(first_path, TP_READ_ADDRESSES, &error);
    struct tp_batch got;
    if (CHECK_EQUAL(tp_reader_next(reader, &got, &error), TP_READ_BATCH))
        check_same_batch(&got, &made);
    tp_reader_close(reader);
    maker_free(maker);
}

/* Returns whether the bytes read as a whole stream, which they then are left as in second_path. */
static bool reads_whole(const uint8_t *bytes, size_t size, struct tp_error *error)
{
    FILE *file = fopen(second_path, "r+");
    CHECK(fwrite(bytes, 1, size, file) == size && fflush(file) == 0);
    CHECK(ftruncate(fileno(file), (off_t)size) == 0 && fclose(file) == 0);
    struct tp_reader *reader = tp_reader_open(second_path, TP_READ_ADDRESSES, error);
    for (struct tp_batch batch; reader && tp_reader_next(reader, &batch, error) == TP_READ_BATCH;)
        continue;
    const bool whole = reader && tp_reader_trailer(reader);
    tp_reader_close(reader);
    return whole;
}

static void check_damage(enum tp_compression compression)
{
    static uint8_t bytes[1 << 16];
    const struct plan plan = {3, 4, 20};
    write_stream(first_path, plan, compression);
    write_stream(second_path, plan, compression);
    FILE *file = fopen(first_path, "r");
    const size_t size = fread(bytes, 1, sizeof bytes - 1, file);
    fclose(file);
    struct tp_error error;
    CHECK(reads_whole(bytes, size, &error));
    CHECK(!reads_whole(bytes, size + 1, &error));
    for (size_t cut = 0; cut < size; cut++)
        if (CHECK(!reads_whole(bytes, cut, &error)) && cut >= 4)
            CHECK_CONTAINS(error.message, "truncated");
    for (size_t at = 0; at < size; at++) {
        bytes[at] ^= (uint8_t)(1 << at % 8);
        /* A zstd frame has a few bits that do not affect its content. */
        if (reads_whole(bytes, size, &error) && CHECK(compression == TP_COMPRESS_ALWAYS))
            check_stream(second_path, plan, 0);
        bytes[at] ^= (uint8_t)(1 << at % 8);
    }
}

static void every_cut_and_flipped_byte_of_a_plain_stream_is_noticed(void)
{
    check_damage(TP_COMPRESS_NEVER);
}

static void every_cut_and_flipped_byte_of_an_archive_is_noticed(void)
{
    check_damage(TP_COMPRESS_ALWAYS);
}

static void the_writer_refuses_an_inconsistent_batch_and_leaves_no_file(void)
{
    struct maker *maker = maker_new((struct plan){5, 0, 100});
    struct tp_batch batch = make_batch(maker);
    unlink(first_path);
    struct tp_writer *writer = open_writer(first_path, maker->code, TP_COMPRESS_ALWAYS);
    struct tp_error error;
    batch.address_count++;
    CHECK(!tp_writer_put(writer, &batch, &error));
    CHECK_CONTAINS(error.message, "addresses, but its blocks record");
    maker->blocks[0] = maker->code->block_count;
    batch.block_count = 1;
    CHECK(!tp_writer_put(writer, &batch, &error));
    CHECK_CONTAINS(error.message, "undefined block");
    tp_writer_abandon(writer);
    CHECK(access(first_path, F_OK) != 0);
    maker_free(maker);
}

static void equal_blocks_are_interned_once(void)
{
    struct maker *maker = maker_new((struct plan){9, 0, 100});
    for (unsigned i = 0; i < 500; i++)
        add_block(maker);
    struct tp_code *code = tp_code_new();
    struct tp_error error;
    for (uint32_t i = 0; i < 1000; i++)
        CHECK_EQUAL(tp_code_intern_block(code, maker->code->blocks[i % 500], &error), i % 500);
    check_same_code(code, maker->code);
    tp_code_free(code);
    maker_free(maker);
}

int main(void)
{
    if (!mkdtemp(folder))
        return EXIT_FAILURE;
    first_path = alloc_printf("%s/first", folder);
    second_path = alloc_printf("%s/second", folder);
    RUN(streams_round_trip);
    RUN(a_deferred_batch_has_the_same_bytes);
    RUN(filters_pass_every_column_between_every_form);
    RUN(seeking_lands_on_a_restart_point);
    RUN(block_ids_may_need_four_bytes);
    RUN(every_cut_and_flipped_byte_of_a_plain_stream_is_noticed);
    RUN(every_cut_and_flipped_byte_of_an_archive_is_noticed);
    RUN(the_writer_refuses_an_inconsistent_batch_and_leaves_no_file);
    RUN(equal_blocks_are_interned_once);
    unlink(first_path);
    unlink(second_path);
    rmdir(folder);
    return check_finish();
}
