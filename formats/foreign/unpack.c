/* Recognises compressed input by its first bytes, and decompresses it with zlib or libarchive. */
#include "formats/foreign/unpack.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

enum { STORED_BUFFER_SIZE = 1 << 16, ZLIB_EXPECT_GZIP = 16 };

struct compression {
    const char *name;
    const char *magic;
    size_t magic_size;
    int (*enable)(struct archive *); /* NULL for gzip, whose checksum only zlib verifies */
};

static const struct compression compressions[] = {
    {"gzip", "\x1f\x8b", 2, NULL},
    {"xz", "\xfd\x37zXZ", 5, archive_read_support_filter_xz},
    {"bzip2", "BZh", 3, archive_read_support_filter_bzip2},
    {"zstd", "\x28\xb5\x2f\xfd", 4, archive_read_support_filter_zstd},
    {"zstd", "\x50\x2a\x4d\x18", 4, archive_read_support_filter_zstd}, /* as pzstd begins */
};

struct unpacker {
    char *name;
    int fd;
    int read_errno;
    bool file_ended, ended;
    uint64_t file_bytes;

    const struct compression *compression; /* or NULL */
    struct archive *archive;
    z_stream gzip;
    bool inside_gzip_member;

    uint8_t stored[STORED_BUFFER_SIZE];
    struct byte_span unused; /* of `stored` */

    uint8_t head[UNPACKER_HEAD_SIZE];
    size_t head_size, head_used;
};

/* A failure looks like the end, and is kept in `read_errno` for the caller to report first. */
static size_t read_file(struct unpacker *input, uint8_t *buffer, size_t capacity)
{
    size_t size = 0;
    while (size < capacity && !input->file_ended) {
        const ssize_t count = read(input->fd, buffer + size, capacity - size);
        if (count > 0) {
            size += (size_t)count;
        } else if (count == 0 || errno != EINTR) {
            input->read_errno = count < 0 ? errno : 0;
            input->file_ended = true;
        }
    }
    input->file_bytes += size;
    return size;
}

static struct byte_span take_stored(struct unpacker *input)
{
    struct byte_span span = input->unused;
    if (span.size == 0)
        span = (struct byte_span){input->stored,
                                  read_file(input, input->stored, sizeof input->stored)};
    input->unused.size = 0;
    return span;
}

static size_t take_from(struct byte_span *span, uint8_t *buffer, size_t capacity)
{
    const size_t size = min(span->size, capacity);
    memcpy(buffer, span->bytes, size);
    *span = (struct byte_span){span->bytes + size, span->size - size};
    return size;
}

static bool refuse_damage(const struct unpacker *input, const char *detail, struct tp_error *error)
{
    return error_set(error,
                     "%s: the %s data is cut off or damaged (%s); fetch or make the file again",
                     input->name, input->compression->name, detail ? detail : "no detail");
}

static bool read_gzip(struct unpacker *input, uint8_t *buffer, size_t capacity, size_t *size,
                      struct tp_error *error)
{
    z_stream *gzip = &input->gzip;
    gzip->next_out = buffer;
    gzip->avail_out = capacity < UINT32_MAX ? (uInt)capacity : UINT32_MAX;
    while (gzip->avail_out > 0) {
        if (gzip->avail_in == 0) {
            const struct byte_span span = take_stored(input);
            gzip->next_in = input->stored;
            gzip->avail_in = (uInt)span.size;
        }
        if (gzip->avail_in == 0 && !input->inside_gzip_member)
            break;
        const int status = inflate(gzip, Z_NO_FLUSH);
        input->inside_gzip_member = status != Z_STREAM_END;
        if (status == Z_STREAM_END)
            inflateReset(gzip);
        else if (status != Z_OK)
            return refuse_damage(input, status == Z_BUF_ERROR ? "it ends early" : gzip->msg, error);
    }
    *size = (size_t)(gzip->next_out - buffer);
    return true;
}

static la_ssize_t feed_archive(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    const struct byte_span span = take_stored(context);
    *bytes = span.bytes;
    return (la_ssize_t)span.size;
}

static bool read_archive(struct unpacker *input, uint8_t *buffer, size_t capacity, size_t *size,
                         struct tp_error *error)
{
    *size = 0;
    while (*size < capacity && !input->ended) {
        const la_ssize_t count =
            archive_read_data(input->archive, buffer + *size, capacity - *size);
        if (count < 0)
            return refuse_damage(input, archive_error_string(input->archive), error);
        *size += (size_t)count;
        input->ended = count == 0;
    }
    /* libarchive stops quietly at anything that is not the whole header of another stream. */
    if (input->ended && ((uint64_t)archive_filter_bytes(input->archive, -1) != input->file_bytes ||
                         take_stored(input).size > 0))
        return refuse_damage(input, "other bytes follow its end", error);
    return true;
}

static bool open_archive(struct unpacker *input, struct tp_error *error)
{
    struct archive *archive = input->archive = archive_read_new();
    if (!archive || input->compression->enable(archive) != ARCHIVE_OK)
        return error_set(error, "%s: this libarchive cannot read %s; decompress the file first",
                         input->name, input->compression->name);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);
    if (archive_read_open(archive, input, NULL, feed_archive, NULL) != ARCHIVE_OK)
        return refuse_damage(input, archive_error_string(archive), error);
    if (archive_filter_code(archive, 0) == ARCHIVE_FILTER_NONE)
        return refuse_damage(input, "its header is not whole", error);

    struct archive_entry *entry;
    const int status = archive_read_next_header(archive, &entry);
    input->ended = status == ARCHIVE_EOF;
    return input->ended || status == ARCHIVE_OK ||
           refuse_damage(input, archive_error_string(archive), error);
}

static bool start_decompressing(struct unpacker *input, struct tp_error *error)
{
    input->unused = take_stored(input);
    for (size_t i = 0; i < COUNT_OF(compressions); i++)
        if (input->unused.size >= compressions[i].magic_size &&
            memcmp(input->stored, compressions[i].magic, compressions[i].magic_size) == 0)
            input->compression = &compressions[i];
    /* Two bytes can also begin a binary record; gzip's third names deflate. */
    if (input->compression == &compressions[0] && input->unused.size > 2 &&
        input->stored[2] != Z_DEFLATED)
        input->compression = NULL;

    if (!input->compression)
        return true;
    if (input->compression->enable)
        return open_archive(input, error);
    return inflateInit2(&input->gzip, ZLIB_EXPECT_GZIP + MAX_WBITS) == Z_OK ||
           error_set(error, "out of memory");
}

static bool check_file(const struct unpacker *input, struct tp_error *error)
{
    return input->read_errno == 0 ||
           error_set(error, "cannot read %s: %s", input->name, strerror(input->read_errno));
}

static bool read_content(struct unpacker *input, uint8_t *buffer, size_t capacity, size_t *size,
                         struct tp_error *error)
{
    bool decoded = true;
    if (input->archive) {
        decoded = read_archive(input, buffer, capacity, size, error);
    } else if (input->compression) {
        decoded = read_gzip(input, buffer, capacity, size, error);
    } else {
        *size = take_from(&input->unused, buffer, capacity);
        *size += read_file(input, buffer + *size, capacity - *size);
    }
    return check_file(input, error) && decoded;
}

struct unpacker *unpacker_open(const char *path, struct tp_error *error)
{
    const bool named = path && strcmp(path, "-") != 0;
    const int fd = named ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    const char *name = named ? path : "standard input";
    if (fd < 0) {
        error_set(error, "cannot open %s: %s", name, strerror(errno));
        return NULL;
    }
    struct unpacker *input = alloc_zeroed(1, sizeof *input);
    input->name = alloc_string(name);
    input->fd = fd;
    if (start_decompressing(input, error) &&
        read_content(input, input->head, sizeof input->head, &input->head_size, error))
        return input;
    check_file(input, error);
    unpacker_close(input);
    return NULL;
}

void unpacker_close(struct unpacker *input)
{
    archive_read_free(input->archive);
    inflateEnd(&input->gzip);
    close(input->fd);
    free(input->name);
    free(input);
}

const char *unpacker_name(const struct unpacker *input)
{
    return input->name;
}

struct byte_span unpacker_head(const struct unpacker *input)
{
    return (struct byte_span){input->head, input->head_size};
}

bool unpacker_read(struct unpacker *input, uint8_t *buffer, size_t capacity, size_t *size,
                   struct tp_error *error)
{
    struct byte_span rest = {input->head + input->head_used, input->head_size - input->head_used};
    const size_t from_head = take_from(&rest, buffer, capacity);
    input->head_used += from_head;
    if (!read_content(input, buffer + from_head, capacity - from_head, size, error))
        return false;
    *size += from_head;
    return true;
}

ssize_t lines_from_unpacker(void *context, uint8_t *buffer, size_t capacity, struct tp_error *error)
{
    size_t size = 0;
    return unpacker_read(context, buffer, capacity, &size, error) ? (ssize_t)size : -1;
}
