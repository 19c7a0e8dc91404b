/*
 * The public reader. It takes records from the source, verifies their checksums, adds definitions
 * to the code and decodes batches. To seek in an archive, it reads only the definitions of the
 * segments that it skips.
 */
#include "formats/batch.h"
#include "formats/definition.h"
#include "formats/event_copy.h"
#include "formats/provenance.h"
#include "formats/source.h"
#include "lib/base/error.h"

#include <inttypes.h>
#include <stdlib.h>

struct tp_reader {
    char *name;
    unsigned flags;
    struct stream_source *source;
    struct buffer payload;
    uint32_t version;
    json_t *header, *trailer;
    struct tp_code *code;
    struct batch_codec *codec;
    struct stream_position position;
    const struct index *index; /* NULL before the first seek */
    struct annotation_storage copied_events;
    bool failed;
    struct tp_error failure;
};

enum record_result { RECORD_READ, RECORD_NONE_LEFT, RECORD_FAILED };

static bool truncated(const struct tp_reader *reader, struct tp_error *error)
{
    return error_set(error, "truncated: it ends without a trailer, so %s",
                     source_progress(reader->source).file_bytes
                         ? "the file was cut short or never finished"
                         : "the command that wrote it failed or was killed");
}

static bool damaged(struct tp_error *error)
{
    return error_set(error, "damaged: %s", error->message);
}

/* Adds the place to the cause, and keeps the message for any later call. */
static void note_failure(struct tp_reader *reader, struct tp_error *error)
{
    error_set(error, "%s: %s (at byte %" PRIu64 ", after %" PRIu64 " instructions)", reader->name,
              error->message, source_progress(reader->source).bytes, reader->position.instructions);
    reader->failed = true;
    reader->failure = *error;
}

static bool read_payload(struct tp_reader *reader, struct record_head head, struct tp_error *error)
{
    if (head.size > MAX_RECORD_BYTES)
        return error_set(error, "damaged: a record claims %" PRIu32 " bytes", head.size);
    reader->payload.size = 0;
    uint8_t *payload = buffer_extend(&reader->payload, head.size);
    size_t got;
    if (!source_read(reader->source, payload, head.size, &got, error))
        return false;
    if (got < head.size)
        return truncated(reader, error);
    if (record_checksum(head.type, payload, head.size) != head.checksum)
        return error_set(error, "damaged: a record fails its checksum");
    return true;
}

static enum record_result read_record(struct tp_reader *reader, uint8_t *type,
                                      struct cursor *payload, struct tp_error *error)
{
    uint8_t bytes[RECORD_HEAD_BYTES];
    size_t got;
    if (!source_read(reader->source, bytes, sizeof bytes, &got, error))
        return RECORD_FAILED;
    if (got < sizeof bytes) {
        truncated(reader, error);
        return got ? RECORD_FAILED : RECORD_NONE_LEFT;
    }
    const struct record_head head = record_head_load(bytes);
    if (!read_payload(reader, head, error))
        return RECORD_FAILED;
    *type = head.type;
    *payload = cursor_over(reader->payload.bytes, head.size);
    return RECORD_READ;
}

static json_t *take_json(const struct cursor *cursor, const char *what, struct tp_error *error)
{
    json_error_t json_error;
    json_t *json = json_loadb((const char *)cursor->at, cursor_left(cursor), 0, &json_error);
    if (!json)
        error_set(error, "the %s is not JSON: %s", what, json_error.text);
    return json;
}

static bool is_compressed_otherwise(const uint8_t *opening, size_t size)
{
    static const uint8_t magics[][3] = {{0x1f, 0x8b, 8}, {0xfd, '7', 'z'}, {'B', 'Z', 'h'}};
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (size >= sizeof magics[i] && memcmp(opening, magics[i], sizeof magics[i]) == 0)
            return true;
    return false;
}

static bool read_opening(struct tp_reader *reader, struct tp_error *error)
{
    uint8_t opening[STREAM_OPENING_BYTES];
    size_t got;
    if (!source_read(reader->source, opening, sizeof opening, &got, error))
        return false;
    const struct tp_progress progress = source_progress(reader->source);
    if (progress.bytes == 0)
        return error_set(error, "empty: no trace was written to it");
    if (is_compressed_otherwise(opening, got))
        return error_set(error, "not a tracepipe stream, but gzip, xz or bzip2 data; decompress "
                                "it, or use trace-import if it is another tool's trace");
    if (memcmp(opening, STREAM_MAGIC, got < STREAM_MAGIC_BYTES ? got : STREAM_MAGIC_BYTES) != 0)
        return error_set(error, "not a tracepipe stream; make one with sparc-emu or trace-import");
    if (got < sizeof opening)
        return truncated(reader, error);
    reader->version = load_u32(opening + STREAM_MAGIC_BYTES);
    if (reader->version < 1 || reader->version > TP_FORMAT_VERSION)
        return error_set(error,
                         "format version %" PRIu32 " is damaged, or needs a later tracepipe than "
                         "this, which reads up to version %d",
                         reader->version, TP_FORMAT_VERSION);
    return true;
}

static bool read_header(struct tp_reader *reader, struct tp_error *error)
{
    uint8_t type;
    struct cursor payload;
    if (read_record(reader, &type, &payload, error) != RECORD_READ)
        return false;
    if (type != RECORD_HEADER)
        return error_set(error, "damaged: the first record is not the header");
    reader->header = take_json(&payload, "header", error);
    return (reader->header && provenance_check_header(reader->header, error)) || damaged(error);
}

struct tp_reader *tp_reader_open(const char *path, unsigned flags, struct tp_error *error)
{
    if (path && strcmp(path, "-") == 0)
        path = NULL;
    struct tp_reader *reader = alloc_zeroed(1, sizeof *reader);
    reader->name = alloc_string(path ? path : "standard input");
    reader->flags = flags;
    reader->code = tp_code_new();
    reader->source = source_open(path, error);
    if (!reader->source || !read_opening(reader, error) || !read_header(reader, error)) {
        error_set(error, "%s: %s", reader->name, error->message);
        tp_reader_close(reader);
        return NULL;
    }
    reader->codec = batch_codec_new(reader->code, reader->header);
    return reader;
}

void tp_reader_set_flags(struct tp_reader *reader, unsigned flags)
{
    reader->flags = flags;
}

void tp_reader_close(struct tp_reader *reader)
{
    if (!reader)
        return;
    source_close(reader->source);
    batch_codec_free(reader->codec);
    annotation_storage_free(&reader->copied_events);
    tp_code_free(reader->code);
    json_decref(reader->header);
    json_decref(reader->trailer);
    free(reader->payload.bytes);
    free(reader->name);
    free(reader);
}

static bool take_definitions(struct tp_reader *reader, uint8_t type, struct cursor *payload,
                             struct tp_error *error)
{
    if (type != RECORD_MODULE && type != RECORD_BLOCKS)
        return error_set(error, "damaged: a record of type %u is out of place", type);
    struct tp_code *code = reader->code;
    if (take_varint(payload) != (type == RECORD_MODULE ? code->module_count : code->block_count))
        return error_set(error, "damaged: definitions are missing or repeated");
    while (cursor_left(payload))
        if (!(type == RECORD_MODULE ? definition_take_module(payload, code, error)
                                    : definition_take_block(payload, code, error)))
            return damaged(error);
    return true;
}

static bool take_trailer(struct tp_reader *reader, struct cursor *payload, struct tp_error *error)
{
    const uint64_t batches = take_varint(payload);
    const uint64_t instructions = take_varint(payload);
    if (batches != reader->position.batches || instructions != reader->position.instructions)
        return error_set(error,
                         "damaged: the trailer counts %" PRIu64 " instructions in %" PRIu64
                         " batches, but there were %" PRIu64 " batches",
                         instructions, batches, reader->position.batches);
    json_t *trailer = take_json(payload, "trailer", error);
    const bool valid =
        (trailer && provenance_check_trailer(trailer, reader->header, error)) || damaged(error);
    if (valid && source_finish(reader->source, error))
        reader->trailer = trailer;
    else
        json_decref(trailer);
    return reader->trailer != NULL;
}

static bool take_batch(struct tp_reader *reader, struct cursor *payload, struct tp_batch *batch,
                       struct tp_error *error)
{
    if (!batch_take(reader->codec, payload, reader->flags & TP_READ_ADDRESSES, batch, error))
        return damaged(error);
    reader->position.batches++;
    reader->position.instructions += batch->instructions;
    return true;
}

static enum tp_read_result read_next(struct tp_reader *reader, struct tp_batch *batch,
                                     struct tp_error *error)
{
    uint8_t type;
    struct cursor payload;
    while (read_record(reader, &type, &payload, error) == RECORD_READ) {
        if (type == RECORD_BATCH)
            return take_batch(reader, &payload, batch, error) ? TP_READ_BATCH : TP_READ_FAILED;
        if (type == RECORD_TRAILER)
            return take_trailer(reader, &payload, error) ? TP_READ_END : TP_READ_FAILED;
        if (type != RECORD_EVENT_COPY && !take_definitions(reader, type, &payload, error))
            break;
    }
    return TP_READ_FAILED;
}

enum tp_read_result tp_reader_next(struct tp_reader *reader, struct tp_batch *batch,
                                   struct tp_error *error)
{
    if (reader->failed) {
        *error = reader->failure;
        return TP_READ_FAILED;
    }
    const enum tp_read_result result =
        reader->trailer ? TP_READ_END : read_next(reader, batch, error);
    if (result == TP_READ_FAILED)
        note_failure(reader, error);
    return result;
}

struct seek_request {
    struct stream_position goal;
    tp_passed_batch *passed; /* or NULL */
    void *context;
};

static bool take_event_copy(struct tp_reader *reader, const struct seek_request *request,
                            struct cursor *payload, struct tp_error *error)
{
    uint64_t number;
    struct tp_batch batch;
    if (!event_copy_take(payload, &reader->copied_events, &number, &batch))
        return error_set(error, "damaged: an event copy is malformed");
    if (request->passed && number >= reader->position.batches && number < request->goal.batches)
        request->passed(request->context, &batch);
    return true;
}

/*
 * Reads the definitions of a skipped segment. If reading had already entered that segment, its
 * blocks and modules are known, and only its event copies are needed.
 */
static bool pass_segment(struct tp_reader *reader, const struct seek_request *request,
                         struct restart_point point, struct tp_error *error)
{
    if (!source_restrict(reader->source, point.definitions_offset, point.batches_offset, error))
        return false;
    const bool begun = point.position.batches < reader->position.batches;
    uint8_t type;
    struct cursor payload;
    enum record_result result;
    while ((result = read_record(reader, &type, &payload, error)) == RECORD_READ)
        if (type == RECORD_EVENT_COPY ? !take_event_copy(reader, request, &payload, error)
                                      : !begun && !take_definitions(reader, type, &payload, error))
            return false;
    return result == RECORD_NONE_LEFT;
}

static bool seek(struct tp_reader *reader, uint64_t instruction, struct seek_request request,
                 struct tp_error *error)
{
    if (!reader->index)
        reader->index = source_index(reader->source, error);
    const struct index *index = reader->index;
    if (!index)
        return false;
    size_t first = 0, target = 0;
    while (target + 1 < index->count &&
           index->points[target + 1].position.instructions <= instruction)
        first += index->points[++target].position.batches < reader->position.batches;
    if (target == 0 || index->points[target].position.batches <= reader->position.batches)
        return true;
    const struct restart_point goal = index->points[target];
    request.goal = goal.position;
    for (size_t i = first; i < target && i < index->count; i++)
        if (!pass_segment(reader, &request, index->points[i], error))
            return false;
    reader->position = goal.position;
    return source_restrict(reader->source, goal.definitions_offset, UINT64_MAX, error);
}

bool tp_reader_seek_with(struct tp_reader *reader, uint64_t instruction, tp_passed_batch *passed,
                         void *context, struct tp_error *error)
{
    const struct seek_request request = {.passed = passed, .context = context};
    if (reader->failed)
        *error = reader->failure;
    else if (instruction && !reader->trailer && !seek(reader, instruction, request, error))
        note_failure(reader, error);
    return !reader->failed;
}

bool tp_reader_seek(struct tp_reader *reader, uint64_t instruction, struct tp_error *error)
{
    return tp_reader_seek_with(reader, instruction, NULL, NULL, error);
}

const json_t *tp_reader_header(const struct tp_reader *reader)
{
    return reader->header;
}

const struct tp_code *tp_reader_code(const struct tp_reader *reader)
{
    return reader->code;
}

const json_t *tp_reader_trailer(const struct tp_reader *reader)
{
    return reader->trailer;
}

struct tp_progress tp_reader_progress(const struct tp_reader *reader)
{
    struct tp_progress progress = source_progress(reader->source);
    progress.instructions = reader->position.instructions;
    progress.format_version = reader->version;
    return progress;
}
