/* Counts what a stream holds and prints it, for trace-info. */
#include "lib/analysis/dump/stream_counts.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/stage/report.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

enum { LABEL_WIDTH = 22, MAX_THREADS_PRINTED = 64 };

struct thread_count {
    bool seen;
    uint64_t instructions;
};

struct stream_counts {
    const struct tp_reader *reader;
    uint64_t accesses, events, thread_count;
    struct thread_count *threads;
    size_t thread_capacity;
};

struct stream_counts *stream_counts_new(const struct tp_reader *reader)
{
    struct stream_counts *counts = alloc_zeroed(1, sizeof *counts);
    counts->reader = reader;
    return counts;
}

void stream_counts_free(struct stream_counts *counts)
{
    free(counts->threads);
    free(counts);
}

void stream_counts_add(struct stream_counts *counts, const struct tp_batch *batch)
{
    const struct tp_block *const *blocks = tp_reader_code(counts->reader)->blocks;
    uint64_t accesses = 0;
    for (uint32_t i = 0; i < batch->block_count; i++)
        accesses += blocks[batch->blocks[i]]->access_count;
    counts->accesses += accesses;
    counts->events += batch->event_count;

    RESERVE(counts->threads, counts->thread_capacity, (size_t)batch->thread + 1);
    struct thread_count *thread = &counts->threads[batch->thread];
    counts->thread_count += !thread->seen;
    thread->seen = true;
    thread->instructions += batch->instructions;
}

static double bits_per_instruction(struct tp_progress read)
{
    return read.instructions ? CHAR_BIT * (double)read.bytes / (double)read.instructions : 0;
}

/* As a string, because JSON readers round numbers this large. */
static json_t *address_json(uint64_t address)
{
    return json_sprintf("0x%" PRIx64, address);
}

static json_t *module_json(const struct tp_module *module)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "path", json_escaped(module->path), "build_id",
                     json_escaped(module->build_id), "start", address_json(module->start), "end",
                     address_json(module->end), "symbols", json_count(module->symbol_count));
}

json_t *stream_counts_json(const struct stream_counts *counts)
{
    const struct tp_progress read = tp_reader_progress(counts->reader);
    const struct tp_code *code = tp_reader_code(counts->reader);
    json_t *stream = json_object(), *threads = json_array(), *modules = json_array();
    for (size_t i = 0; i < counts->thread_capacity; i++)
        if (counts->threads[i].seen)
            json_array_append_new(threads,
                                  json_pack("{s:o, s:o}", "thread", json_count(i), "instructions",
                                            json_count(counts->threads[i].instructions)));
    for (uint32_t i = 0; i < code->module_count; i++)
        json_array_append_new(modules, module_json(code->modules[i]));

    json_object_set_new(stream, "format_version", json_count(read.format_version));
    json_object_set_new(stream, "compressed", json_boolean(read.compressed));
    json_object_set_new(stream, "bytes", json_count(read.bytes));
    json_object_set_new(stream, "instructions", json_count(read.instructions));
    json_object_set_new(stream, "bits_per_instruction", json_real(bits_per_instruction(read)));
    json_object_set_new(stream, "accesses", json_count(counts->accesses));
    json_object_set_new(stream, "events", json_count(counts->events));
    json_object_set_new(stream, "blocks", json_count(code->block_count));
    json_object_set_new(stream, "restart_points", json_count(read.restart_points));
    json_object_set_new(stream, "threads", threads);
    json_object_set_new(stream, "modules", modules);
    return stream;
}

static void print_label(FILE *out, const char *label)
{
    fprintf(out, "  %-*s", LABEL_WIDTH, label);
}

static void print_text(FILE *out, const char *label, const char *text)
{
    if (!text || !*text)
        return;
    print_label(out, label);
    text_print(out, text);
    fputc('\n', out);
}

static void print_count(FILE *out, const char *label, uint64_t count)
{
    print_label(out, label);
    fprintf(out, "%" PRIu64 "\n", count);
}

static void print_program(FILE *out, const json_t *header)
{
    const json_t *program = json_object_get(header, "program");
    const json_t *argv = json_object_get(program, "argv");
    print_text(out, "isa", json_text_or(header, "isa", NULL));
    print_text(out, "program", json_text_or(program, "path", NULL));
    if (json_array_size(argv)) {
        print_label(out, "command");
        report_print_command(out, argv);
        fputc('\n', out);
    }
    print_text(out, "build id", json_text_or(program, "build_id", NULL));
    const json_t *inputs = json_object_get(header, "inputs");
    for (size_t i = 0; i < json_array_size(inputs); i++)
        print_text(out, "input", report_input_name(json_array_get(inputs, i)));
}

static void print_threads(FILE *out, const struct stream_counts *counts)
{
    print_count(out, "threads", counts->thread_count);
    size_t printed = 0;
    for (size_t i = 0; counts->thread_count > 1 && i < counts->thread_capacity; i++)
        if (counts->threads[i].seen && printed++ < MAX_THREADS_PRINTED)
            fprintf(out, "    thread %zu: %" PRIu64 " instructions\n", i,
                    counts->threads[i].instructions);
    if (printed > MAX_THREADS_PRINTED)
        fputs("    --json lists the rest\n", out);
}

static void print_modules(FILE *out, const struct tp_code *code)
{
    print_count(out, "modules", code->module_count);
    for (uint32_t i = 0; i < code->module_count; i++) {
        const struct tp_module *module = code->modules[i];
        fputs("    ", out);
        text_print(out, module->path);
        fprintf(out, ": 0x%" PRIx64 "-0x%" PRIx64 ", %" PRIu32 " symbols\n", module->start,
                module->end, module->symbol_count);
    }
}

static void print_column_stage(FILE *out, const char *label, const json_t *header, uint32_t column)
{
    const uint32_t stage = tp_header_column_stage(header, column);
    const json_t *producer = header_stage(header, stage);
    print_text(out, label, json_text_or(producer, "tool", NULL));
}

void stream_counts_print(const struct stream_counts *counts, FILE *out)
{
    const struct tp_progress read = tp_reader_progress(counts->reader);
    const struct tp_code *code = tp_reader_code(counts->reader);
    const json_t *header = tp_reader_header(counts->reader);
    fputs("== stream: whole and verified\n", out);
    print_program(out, header);
    print_count(out, "format version", read.format_version);
    print_text(out, "compression", read.compressed ? "zstd" : "none");
    print_count(out, "bytes", read.bytes);
    print_count(out, "instructions", read.instructions);
    print_label(out, "bits per instruction");
    fprintf(out, "%.4f\n", bits_per_instruction(read));
    print_count(out, "accesses", counts->accesses);
    print_count(out, "events", counts->events);
    print_count(out, "distinct blocks", code->block_count);
    print_count(out, "restart points", read.restart_points);
    print_column_stage(out, "values from", header, TP_COLUMN_VALUES);
    print_column_stage(out, "misses from", header, TP_COLUMN_MISSES);
    print_column_stage(out, "cycles from", header, TP_COLUMN_COSTS);
    print_threads(out, counts);
    print_modules(out, code);
}
