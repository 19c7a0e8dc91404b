/*
 * The public writer. It checks each batch, writes any blocks and modules that are new, encodes the
 * batch, and submits the records to the compressor, which passes them to the sink.
 */
#include "formats/compressor.h"
#include "formats/definition.h"
#include "formats/event_copy.h"
#include "formats/provenance.h"
#include "lib/base/error.h"

#include <stdlib.h>

enum { BLOCKS_RECORD_BYTES = 1 << 20 };

struct tp_writer {
    struct stream_sink *sink;
    struct compressor *compressor;
    json_t *header;
    const struct tp_code *code;
    uint32_t modules_defined, blocks_defined;
    struct batch_codec *codec;
    struct buffer records;
    struct stream_position position;
};

static void writer_free(struct tp_writer *writer)
{
    json_decref(writer->header);
    batch_codec_free(writer->codec);
    free(writer->records.bytes);
    free(writer);
}

static void put_json(struct buffer *buffer, const json_t *json)
{
    const size_t size = json_dumpb(json, NULL, 0, JSON_COMPACT);
    json_dumpb(json, (char *)buffer_extend(buffer, size), size, JSON_COMPACT);
}

static bool write_header(struct tp_writer *writer, struct tp_error *error)
{
    put_bytes(&writer->records, STREAM_MAGIC, STREAM_MAGIC_BYTES);
    put_u32(&writer->records, TP_FORMAT_VERSION);
    const size_t start = record_begin(&writer->records, RECORD_HEADER);
    put_json(&writer->records, writer->header);
    return record_end(&writer->records, start, error) &&
           sink_put_header(writer->sink, &writer->records, error);
}

struct tp_writer *tp_writer_open(const char *path, const json_t *header, const struct tp_code *code,
                                 const struct tp_writer_options *options, struct tp_error *error)
{
    static const struct tp_writer_options defaults = {0};
    if (!provenance_check_header(header, error))
        return NULL;
    const bool is_paced = json_object_get(header, "feedback") != NULL;
    struct stream_sink *sink = sink_open(path, options ? options : &defaults, is_paced, error);
    if (!sink)
        return NULL;
    struct tp_writer *writer = alloc_zeroed(1, sizeof *writer);
    writer->sink = sink;
    writer->compressor = compressor_new(sink);
    writer->header = json_deep_copy(header);
    writer->code = code;
    writer->codec = batch_codec_new(code, header);
    if (write_header(writer, error))
        return writer;
    tp_writer_abandon(writer);
    return NULL;
}

static bool put_new_definitions(struct tp_writer *writer, struct buffer *records,
                                struct tp_error *error)
{
    const struct tp_code *code = writer->code;
    records->size = 0;
    while (writer->modules_defined < code->module_count) {
        const size_t start = record_begin(records, RECORD_MODULE);
        put_varint(records, writer->modules_defined);
        definition_put_module(records, code->modules[writer->modules_defined++]);
        if (!record_end(records, start, error))
            return false;
    }
    while (writer->blocks_defined < code->block_count) {
        const size_t start = record_begin(records, RECORD_BLOCKS);
        put_varint(records, writer->blocks_defined);
        while (writer->blocks_defined < code->block_count &&
               records->size - start < BLOCKS_RECORD_BYTES)
            definition_put_block(records, code->blocks[writer->blocks_defined++]);
        if (!record_end(records, start, error))
            return false;
    }
    return true;
}

bool tp_writer_put(struct tp_writer *writer, const struct tp_batch *batch, struct tp_error *error)
{
    uint64_t instructions;
    struct compressor_job *job = compressor_next_job(writer->compressor, error);
    if (!job || !batch_check(writer->codec, batch, &instructions, error) ||
        !put_new_definitions(writer, &job->definitions, error))
        return false;
    if (sink_is_archive(writer->sink) &&
        !event_copy_put(&job->definitions, writer->position.batches, batch, error))
        return false;
    job->position = writer->position;
    job->record.size = 0;
    record_begin(&job->record, RECORD_BATCH);
    if (!batch_put(writer->codec, &job->record, batch, job->form, &job->addresses, error) ||
        !compressor_submit(writer->compressor, error))
        return false;
    writer->position.batches++;
    writer->position.instructions += instructions;
    return true;
}

static bool put_trailer(struct tp_writer *writer, const json_t *trailer, struct tp_error *error)
{
    json_t *complete = provenance_complete_trailer(trailer, writer->header);
    writer->records.size = 0;
    const size_t start = record_begin(&writer->records, RECORD_TRAILER);
    put_varint(&writer->records, writer->position.batches);
    put_varint(&writer->records, writer->position.instructions);
    put_json(&writer->records, complete);
    const bool valid = provenance_check_trailer(complete, writer->header, error);
    json_decref(complete);
    return valid && record_end(&writer->records, start, error);
}

bool tp_writer_finish(struct tp_writer *writer, const json_t *trailer, struct tp_error *error)
{
    if (!compressor_drain(writer->compressor, error) ||
        !put_new_definitions(writer, &writer->records, error) ||
        !sink_put_definitions(writer->sink, &writer->records, error) ||
        !put_trailer(writer, trailer, error)) {
        tp_writer_abandon(writer);
        return false;
    }
    compressor_free(writer->compressor);
    const bool finished = sink_finish(writer->sink, &writer->records, error);
    writer_free(writer);
    return finished;
}

void tp_writer_abandon(struct tp_writer *writer)
{
    if (!writer)
        return;
    compressor_free(writer->compressor);
    sink_abandon(writer->sink);
    writer_free(writer);
}
