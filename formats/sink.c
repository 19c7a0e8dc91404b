/*
 * Writes a plain stream or an archive. An archive is a series of segments, each a frame of
 * definitions and then a frame of batches, followed by an index of where the segments start.
 */
#include "formats/sink.h"

#include "lib/base/error.h"
#include "lib/base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

enum {
    DEFAULT_ZSTD_LEVEL = 3,
    DEFAULT_RESTART_INSTRUCTIONS = 50 * 1000 * 1000,
    /* A segment waits in memory, because its definitions go ahead of its batches. */
    MAX_SEGMENT_BYTES = 1 << 20,
    /* Guest threads make small batches, and a write for each would cost as much as running it. */
    PENDING_BYTES = 128 << 10,
};

struct stream_sink {
    struct output *output;
    uint64_t written;
    bool is_unbuffered;
    struct buffer pending; /* a plain stream's small records, not yet written */

    ZSTD_CCtx *zstd; /* NULL unless this is an archive */
    uint64_t restart_instructions;
    struct buffer definitions; /* of the open segment, as records */
    struct buffer batches;     /* of the open segment, compressed */
    struct buffer frame;
    bool segment_open;
    struct stream_position segment_start;
    struct index index;
};

static bool write_out(struct stream_sink *sink, const struct buffer *buffer, struct tp_error *error)
{
    for (size_t done = 0; done < buffer->size;) {
        const ssize_t count =
            write(output_fd(sink->output), buffer->bytes + done, buffer->size - done);
        if (count < 0 && errno != EINTR)
            return error_set(error, "cannot write %s: %s", output_name(sink->output),
                             strerror(errno));
        done += count < 0 ? 0 : (size_t)count;
    }
    sink->written += buffer->size;
    return true;
}

static bool write_pending(struct stream_sink *sink, struct tp_error *error)
{
    const bool written = write_out(sink, &sink->pending, error);
    sink->pending.size = 0;
    return written;
}

static bool write_buffered(struct stream_sink *sink, const struct buffer *records,
                           struct tp_error *error)
{
    if (sink->is_unbuffered || records->size >= PENDING_BYTES / 2)
        return write_pending(sink, error) && write_out(sink, records, error);
    put_bytes(&sink->pending, records->bytes, records->size);
    return sink->pending.size < PENDING_BYTES || write_pending(sink, error);
}

static bool compress(struct stream_sink *sink, struct buffer *into, const uint8_t *bytes,
                     size_t size, ZSTD_EndDirective directive, struct tp_error *error)
{
    ZSTD_inBuffer in = {bytes, size, 0};
    size_t unflushed;
    do {
        ZSTD_outBuffer out = {buffer_room(into, ZSTD_CStreamOutSize()), ZSTD_CStreamOutSize(), 0};
        unflushed = ZSTD_compressStream2(sink->zstd, &out, &in, directive);
        if (ZSTD_isError(unflushed))
            return error_set(error, "cannot compress: %s", ZSTD_getErrorName(unflushed));
        into->size += out.pos;
    } while (in.pos < in.size || (directive != ZSTD_e_continue && unflushed));
    return true;
}

/* Writes the records as they are or, in an archive, as a frame of their own. */
static bool write_records(struct stream_sink *sink, const struct buffer *records,
                          struct tp_error *error)
{
    if (!sink->zstd || !records->size)
        return write_out(sink, records, error);
    sink->frame.size = 0;
    return compress(sink, &sink->frame, records->bytes, records->size, ZSTD_e_end, error) &&
           write_out(sink, &sink->frame, error);
}

static bool close_segment(struct stream_sink *sink, struct tp_error *error)
{
    struct restart_point point = {sink->written, 0, sink->segment_start};
    if (sink->segment_open && !compress(sink, &sink->batches, NULL, 0, ZSTD_e_end, error))
        return false;
    if (!write_records(sink, &sink->definitions, error))
        return false;
    point.batches_offset = sink->written;
    if (!write_out(sink, &sink->batches, error))
        return false;
    if (sink->segment_open) {
        RESERVE(sink->index.points, sink->index.capacity, sink->index.count + 1);
        sink->index.points[sink->index.count++] = point;
    }
    sink->definitions.size = sink->batches.size = 0;
    sink->segment_open = false;
    return true;
}

static bool start_archive(struct stream_sink *sink, const struct tp_writer_options *options,
                          struct tp_error *error)
{
    sink->zstd = ZSTD_createCCtx();
    if (!sink->zstd)
        return error_set(error, "out of memory");
    ZSTD_CCtx_setParameter(sink->zstd, ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(sink->zstd, ZSTD_c_compressionLevel,
                           options->zstd_level ? options->zstd_level : DEFAULT_ZSTD_LEVEL);
    sink->restart_instructions = options->restart_instructions ? options->restart_instructions
                                                               : DEFAULT_RESTART_INSTRUCTIONS;
    return true;
}

struct stream_sink *sink_open(const char *path, const struct tp_writer_options *options,
                              bool is_unbuffered, struct tp_error *error)
{
    struct output *output = output_open(path, error);
    if (!output)
        return NULL;
    struct stream_sink *sink = alloc_zeroed(1, sizeof *sink);
    sink->output = output;
    sink->is_unbuffered = is_unbuffered;

    struct stat status = {0};
    fstat(output_fd(output), &status);
    /* Only for speed, so a refusal does not matter. */
    if (S_ISFIFO(status.st_mode))
        fcntl(output_fd(output), F_SETPIPE_SZ, PIPE_BYTES);
    const bool archive = options->compression == TP_COMPRESS_ALWAYS ||
                         (options->compression == TP_COMPRESS_FILES && S_ISREG(status.st_mode));
    if (archive && !start_archive(sink, options, error)) {
        sink_abandon(sink);
        return NULL;
    }
    return sink;
}

bool sink_is_archive(const struct stream_sink *sink)
{
    return sink->zstd != NULL;
}

bool sink_put_header(struct stream_sink *sink, const struct buffer *records, struct tp_error *error)
{
    if (!write_records(sink, records, error))
        return false;
    if (!sink->zstd)
        return true;
    sink->frame.size = 0;
    put_u32(&sink->frame, FRAME_INDEX_PROMISE);
    put_u32(&sink->frame, 0);
    return write_out(sink, &sink->frame, error);
}

bool sink_put_definitions(struct stream_sink *sink, const struct buffer *records,
                          struct tp_error *error)
{
    if (!sink->zstd)
        return write_buffered(sink, records, error);
    put_bytes(&sink->definitions, records->bytes, records->size);
    return true;
}

bool sink_put_batch(struct stream_sink *sink, const struct buffer *record,
                    struct stream_position before, struct tp_error *error)
{
    if (!sink->zstd)
        return write_buffered(sink, record, error);
    const bool segment_full =
        before.instructions - sink->segment_start.instructions >= sink->restart_instructions ||
        sink->batches.size + sink->definitions.size >= MAX_SEGMENT_BYTES;
    if (sink->segment_open && segment_full && !close_segment(sink, error))
        return false;
    if (!sink->segment_open)
        sink->segment_start = before;
    sink->segment_open = true;
    return compress(sink, &sink->batches, record->bytes, record->size, ZSTD_e_continue, error);
}

static void sink_free(struct stream_sink *sink)
{
    ZSTD_freeCCtx(sink->zstd);
    free(sink->pending.bytes);
    free(sink->definitions.bytes);
    free(sink->batches.bytes);
    free(sink->frame.bytes);
    free(sink->index.points);
    free(sink);
}

static bool write_index(struct stream_sink *sink, struct tp_error *error)
{
    if (!sink->zstd)
        return true;
    sink->frame.size = 0;
    index_put_frame(&sink->frame, &sink->index);
    return write_out(sink, &sink->frame, error);
}

bool sink_finish(struct stream_sink *sink, const struct buffer *trailer, struct tp_error *error)
{
    if (!write_pending(sink, error) || !close_segment(sink, error) ||
        !write_records(sink, trailer, error) || !write_index(sink, error)) {
        sink_abandon(sink);
        return false;
    }
    struct output *output = sink->output;
    sink_free(sink);
    return output_commit(output, error);
}

void sink_abandon(struct stream_sink *sink)
{
    output_discard(sink->output);
    sink_free(sink);
}
