/* Buffers the input, decompresses an archive's zstd frames, and finds its index. */
#include "formats/source.h"

#include "lib/base/arithmetic.h"
#include "lib/base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

enum { INPUT_BYTES = 32 << 10 };

struct stream_source {
    int fd;
    bool owns_fd;
    uint64_t file_start, file_bytes; /* of the stream within a regular file */
    uint64_t fetched, limit;         /* offsets in the stream */
    uint8_t input[INPUT_BYTES];
    size_t input_at, input_end;

    ZSTD_DCtx *zstd; /* NULL for a plain input */
    bool in_frame;
    bool index_promised, index_seen;
    struct index index;
};

static size_t buffered(const struct stream_source *source)
{
    return source->input_end - source->input_at;
}

static bool fetch(struct stream_source *source, uint8_t *bytes, size_t size, size_t *got,
                  struct tp_error *error)
{
    ssize_t count;
    do
        count = read(source->fd, bytes, min(size, source->limit - source->fetched));
    while (count < 0 && errno == EINTR);
    *got = count < 0 ? 0 : (size_t)count;
    source->fetched += *got;
    return count >= 0 || error_set(error, "cannot read: %s", strerror(errno));
}

/* Buffers at least `size` bytes, unless the input ends first. */
static bool fill(struct stream_source *source, size_t size, struct tp_error *error)
{
    if (buffered(source) >= size)
        return true;
    memmove(source->input, source->input + source->input_at, buffered(source));
    source->input_end = buffered(source);
    source->input_at = 0;
    for (size_t got = 1; got && source->input_end < size; source->input_end += got)
        if (!fetch(source, source->input + source->input_end, INPUT_BYTES - source->input_end, &got,
                   error))
            return false;
    return true;
}

static bool read_plain(struct stream_source *source, uint8_t *bytes, size_t size, size_t *got,
                       struct tp_error *error)
{
    *got = 0;
    for (size_t step = 1; step && *got < size; *got += step) {
        const size_t wanted = size - *got;
        if (!buffered(source) && wanted >= INPUT_BYTES) {
            if (!fetch(source, bytes + *got, wanted, &step, error))
                return false;
            continue;
        }
        if (!fill(source, 1, error))
            return false;
        step = min(wanted, buffered(source));
        memcpy(bytes + *got, source->input + source->input_at, step);
        source->input_at += step;
    }
    return true;
}

static bool next_is(const struct stream_source *source, uint32_t magic, uint32_t mask)
{
    return buffered(source) >= 4 && (load_u32(source->input + source->input_at) & mask) == magic;
}

static bool skippable_frame_is_next(const struct stream_source *source)
{
    return next_is(source, ZSTD_MAGIC_SKIPPABLE_START, ZSTD_MAGIC_SKIPPABLE_MASK);
}

static bool read_skippable_frame(struct stream_source *source, struct tp_error *error)
{
    uint8_t head[FRAME_HEAD_BYTES] = {0};
    size_t got;
    if (!read_plain(source, head, sizeof head, &got, error))
        return false;
    const uint32_t magic = load_u32(head);
    const size_t size = load_u32(head + 4);
    if (size > MAX_RECORD_BYTES || (magic == FRAME_INDEX_PROMISE && size))
        return error_set(error, "damaged: a skippable frame of %zu bytes", size);

    const bool head_whole = got == sizeof head;
    uint8_t *payload = alloc_zeroed(size, 1);
    bool good = read_plain(source, payload, size, &got, error);
    if (good && (!head_whole || got < size))
        good = error_set(error, "truncated: it ends inside its index");
    if (good && magic == FRAME_INDEX &&
        !(source->index_promised && index_load(&source->index, payload, size)))
        good = error_set(error, "damaged: the index is malformed");
    free(payload);
    source->index_promised |= magic == FRAME_INDEX_PROMISE;
    source->index_seen |= magic == FRAME_INDEX;
    return good;
}

/* Afterwards a frame of records is next, or the input has ended. */
static bool pass_skippable_frames(struct stream_source *source, struct tp_error *error)
{
    while (fill(source, 4, error)) {
        if (!skippable_frame_is_next(source))
            return true;
        if (!read_skippable_frame(source, error))
            break;
    }
    return false;
}

static bool read_compressed(struct stream_source *source, ZSTD_outBuffer *out,
                            struct tp_error *error)
{
    while (out->pos < out->size) {
        if (!(source->in_frame ? fill(source, 1, error) : pass_skippable_frames(source, error)))
            return false;
        const bool input_ended = !buffered(source);
        if (input_ended && !source->in_frame)
            break;
        const size_t before = out->pos;
        ZSTD_inBuffer in = {source->input, source->input_end, source->input_at};
        const size_t result = ZSTD_decompressStream(source->zstd, out, &in);
        if (ZSTD_isError(result))
            return error_set(error, "damaged: zstd reports \"%s\"", ZSTD_getErrorName(result));
        source->input_at = in.pos;
        source->in_frame = result != 0;
        if (input_ended && out->pos == before)
            break;
    }
    return true;
}

bool source_read(struct stream_source *source, uint8_t *bytes, size_t size, size_t *got,
                 struct tp_error *error)
{
    if (!source->zstd)
        return read_plain(source, bytes, size, got, error);
    ZSTD_outBuffer out = {bytes, size, 0};
    const bool good = read_compressed(source, &out, error);
    *got = out.pos;
    return good;
}

static bool examine(struct stream_source *source, struct tp_error *error)
{
    struct stat status;
    if (source->fd < 0 || fstat(source->fd, &status) != 0)
        return error_set(error, "cannot open: %s", strerror(errno));
    const off_t start = lseek(source->fd, 0, SEEK_CUR);
    if (S_ISREG(status.st_mode) && start >= 0 && start <= status.st_size) {
        source->file_start = (uint64_t)start;
        source->file_bytes = (uint64_t)(status.st_size - start);
    }
    if (!fill(source, 4, error))
        return false;
    if (next_is(source, ZSTD_MAGICNUMBER, UINT32_MAX) || skippable_frame_is_next(source)) {
        source->zstd = ZSTD_createDCtx();
        if (!source->zstd)
            return error_set(error, "out of memory");
    }
    return true;
}

struct stream_source *source_open(const char *path, struct tp_error *error)
{
    struct stream_source *source = alloc_zeroed(1, sizeof *source);
    source->owns_fd = path != NULL;
    source->fd = path ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
    source->limit = UINT64_MAX;
    if (examine(source, error))
        return source;
    source_close(source);
    return NULL;
}

void source_close(struct stream_source *source)
{
    if (!source)
        return;
    if (source->owns_fd && source->fd >= 0)
        close(source->fd);
    ZSTD_freeDCtx(source->zstd);
    free(source->index.points);
    free(source);
}

bool source_finish(struct stream_source *source, struct tp_error *error)
{
    uint8_t extra;
    size_t got;
    if (!source_read(source, &extra, 1, &got, error))
        return false;
    if (got)
        return error_set(error, "damaged: data follows the trailer; traces cannot be concatenated");
    if (source->in_frame || source->index_promised != source->index_seen)
        return error_set(error, "truncated: it ends after the trailer, before the archive does");
    return true;
}

static bool read_from_end(const struct stream_source *source, uint8_t *bytes, size_t size)
{
    const off_t offset = (off_t)(source->file_start + source->file_bytes - size);
    return size <= source->file_bytes && pread(source->fd, bytes, size, offset) == (ssize_t)size;
}

const struct index *source_index(struct stream_source *source, struct tp_error *error)
{
    if (!source->zstd || !source->file_bytes)
        return &source->index;
    /*
     * The frame that promises an index follows the header's frame, whose end the decoder may not
     * have passed yet.
     */
    ZSTD_outBuffer none = {NULL, 0, 0};
    ZSTD_inBuffer in = {source->input, source->input_end, source->input_at};
    if (source->in_frame && ZSTD_decompressStream(source->zstd, &none, &in) == 0)
        source->in_frame = false;
    source->input_at = in.pos;
    if (!source->in_frame && !pass_skippable_frames(source, error))
        return NULL;

    /* A damaged index is ignored here: reading from the start then reports what is wrong. */
    uint8_t tail[4];
    if (source->index_promised && read_from_end(source, tail, sizeof tail) &&
        load_u32(tail) <= MAX_RECORD_BYTES) {
        const size_t size = load_u32(tail);
        uint8_t *payload = alloc_zeroed(size, 1);
        if (read_from_end(source, payload, size))
            index_load(&source->index, payload, size);
        free(payload);
    }
    return &source->index;
}

bool source_restrict(struct stream_source *source, uint64_t start, uint64_t end,
                     struct tp_error *error)
{
    if (start > end || start > source->file_bytes ||
        lseek(source->fd, (off_t)(source->file_start + start), SEEK_SET) < 0)
        return error_set(error, "damaged: the index points outside the file");
    source->fetched = start;
    source->limit = end;
    source->input_at = source->input_end = 0;
    source->in_frame = false;
    ZSTD_DCtx_reset(source->zstd, ZSTD_reset_session_only);
    return true;
}

struct tp_progress source_progress(const struct stream_source *source)
{
    return (struct tp_progress){
        .bytes = source->fetched - buffered(source),
        .file_bytes = source->file_bytes,
        .restart_points = source->index.count,
        .compressed = source->zstd != NULL,
    };
}
