/*
 * Detects a text's encoding, converts it to UTF-8 with LF line endings, and splits it into lines.
 */
#include "lib/base/lines.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CHUNK_BYTES = 128 << 10, SNIFF_BYTES = 64 };

enum encoding { ENCODING_UNKNOWN, ENCODING_UTF8, ENCODING_UTF16_LITTLE, ENCODING_UTF16_BIG };

struct lines {
    lines_source *source;
    void *context;
    const char *name;
    uint64_t number;
    enum encoding encoding;
    bool exhausted;
    bool after_return; /* the last chunk ended in CR, so an LF that starts the next is its own */
    const char *fault; /* what is wrong with the input just after `end` */
    char *next, *end;  /* decoded, with every ending as LF, and not yet handed out */
    size_t longest, raw_count;
    uint8_t raw[CHUNK_BYTES];
    char text[]; /* the longest line and two chunks: UTF-16 grows by at most a half */
};

struct lines *lines_new(lines_source *source, void *context, const char *name)
{
    return lines_new_long(source, context, name, LINES_LONGEST);
}

struct lines *lines_new_long(lines_source *source, void *context, const char *name, size_t longest)
{
    struct lines *lines = alloc_zeroed(1, sizeof *lines + longest + 2 * (size_t)CHUNK_BYTES);
    lines->longest = longest;
    lines->source = source;
    lines->context = context;
    lines->name = name;
    lines->next = lines->end = lines->text;
    return lines;
}

void lines_free(struct lines *lines)
{
    free(lines);
}

static ssize_t pull(struct lines *lines, uint8_t *buffer, size_t size, struct tp_error *error)
{
    const ssize_t got = lines->source(lines->context, buffer, size, error);
    lines->exhausted = got == 0;
    return got;
}

static bool pull_raw(struct lines *lines, struct tp_error *error)
{
    const ssize_t got =
        pull(lines, lines->raw + lines->raw_count, CHUNK_BYTES - lines->raw_count, error);
    lines->raw_count += got > 0 ? (size_t)got : 0;
    return got >= 0;
}

static void drop_raw(struct lines *lines, size_t count)
{
    lines->raw_count -= count;
    memmove(lines->raw, lines->raw + count, lines->raw_count);
}

static bool skip_mark(struct lines *lines, const char *mark)
{
    const bool found = lines->raw_count >= strlen(mark) && !memcmp(lines->raw, mark, strlen(mark));
    if (found)
        drop_raw(lines, strlen(mark));
    return found;
}

static enum encoding detect_encoding(struct lines *lines)
{
    if (skip_mark(lines, "\xef\xbb\xbf"))
        return ENCODING_UTF8;
    if (skip_mark(lines, "\xff\xfe"))
        return ENCODING_UTF16_LITTLE;
    if (skip_mark(lines, "\xfe\xff"))
        return ENCODING_UTF16_BIG;

    /* UTF-16 without a byte-order mark is recognised by its ASCII: every other byte is zero. */
    const size_t units = (lines->raw_count < SNIFF_BYTES ? lines->raw_count : SNIFF_BYTES) / 2;
    size_t little = 0, big = 0;
    for (const uint8_t *unit = lines->raw; unit < lines->raw + 2 * units; unit += 2) {
        little += unit[0] && !unit[1];
        big += !unit[0] && unit[1];
    }
    if (2 * little > units)
        return ENCODING_UTF16_LITTLE;
    return 2 * big > units ? ENCODING_UTF16_BIG : ENCODING_UTF8;
}

static char *put_utf8(char *out, uint32_t character)
{
    static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned tail = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    *out++ = (char)(lead[tail] | character >> 6 * tail);
    while (tail--)
        *out++ = (char)(0x80 | (character >> 6 * tail & 0x3f));
    return out;
}

static uint32_t unit_at(const struct lines *lines, size_t at)
{
    const bool big = lines->encoding == ENCODING_UTF16_BIG;
    return (uint32_t)lines->raw[at + !big] << 8 | lines->raw[at + big];
}

static void decode_utf16(struct lines *lines)
{
    size_t at = 0;
    bool broken = false;
    for (; at + 2 <= lines->raw_count; at += 2) {
        uint32_t character = unit_at(lines, at);
        if (character >= 0xd800 && character < 0xe000) {
            if (at + 4 > lines->raw_count)
                break;
            const uint32_t low = unit_at(lines, at + 2);
            broken = character >= 0xdc00 || low < 0xdc00 || low >= 0xe000;
            if (broken)
                break;
            character = 0x10000 + ((character & 0x3ff) << 10 | (low & 0x3ff));
            at += 2;
        }
        lines->end = put_utf8(lines->end, character);
    }
    drop_raw(lines, at);
    if (broken || (lines->exhausted && lines->raw_count))
        lines->fault = "broken UTF-16; save the file again as UTF-8";
}

/* Appends what the source gives next, as UTF-8. */
static bool decode_more(struct lines *lines, struct tp_error *error)
{
    if (lines->encoding == ENCODING_UTF8) {
        const ssize_t got = pull(lines, (uint8_t *)lines->end, CHUNK_BYTES, error);
        lines->end += got > 0 ? got : 0;
        return got >= 0;
    }
    const bool first = lines->encoding == ENCODING_UNKNOWN;
    do {
        if (!pull_raw(lines, error))
            return false;
    } while (first && lines->raw_count < SNIFF_BYTES && !lines->exhausted);
    if (first)
        lines->encoding = detect_encoding(lines);
    if (lines->encoding == ENCODING_UTF8)
        lines->end = mempcpy(lines->end, lines->raw, lines->raw_count);
    else
        decode_utf16(lines);
    return true;
}

static void unify_endings(struct lines *lines, char *from)
{
    if (!lines->after_return && !memchr(from, '\r', (size_t)(lines->end - from)))
        return;
    char *out = from;
    bool after_return = lines->after_return;
    for (const char *in = from, *end = lines->end; in < end; in++) {
        const char byte = *in;
        *out = (char)(byte == '\r' ? '\n' : byte);
        out += !(after_return && byte == '\n');
        after_return = byte == '\r';
    }
    lines->after_return = after_return;
    lines->end = out;
}

static bool refill(struct lines *lines, struct tp_error *error)
{
    const size_t kept = (size_t)(lines->end - lines->next);
    lines->next = memmove(lines->text, lines->next, kept);
    char *const fresh = lines->end = lines->text + kept;
    if (!decode_more(lines, error))
        return false;
    char *const nul = memchr(fresh, '\0', (size_t)(lines->end - fresh));
    if (nul) {
        lines->end = nul;
        lines->fault = "a NUL byte; this is not a text file";
    }
    unify_endings(lines, fresh);
    return true;
}

enum lines_result lines_next(struct lines *lines, struct line *line, struct tp_error *error)
{
    for (;;) {
        char *const ending = memchr(lines->next, '\n', (size_t)(lines->end - lines->next));
        const size_t length = (size_t)((ending ? ending : lines->end) - lines->next);
        if (length > lines->longest) {
            error_set(error, "%s:%" PRIu64 ": the line is longer than %zu bytes", lines->name,
                      lines->number + 1, lines->longest);
            return LINES_FAILED;
        }
        if (ending) {
            *ending = '\0';
            *line = (struct line){lines->next, length, ++lines->number};
            lines->next = ending + 1;
            return LINES_LINE;
        }
        if (lines->fault) {
            error_set(error, "%s:%" PRIu64 ": %s", lines->name, lines->number + 1, lines->fault);
            return LINES_FAILED;
        }
        if (lines->exhausted && length == 0)
            return LINES_END;
        if (lines->exhausted)
            *lines->end++ = '\n';
        else if (!refill(lines, error))
            return LINES_FAILED;
    }
}

const char *lines_peek(const struct lines *lines, const char **end)
{
    const size_t size = (size_t)(lines->end - lines->next);
    const char *last = memrchr(lines->next, '\n', size < LINES_LONGEST ? size : LINES_LONGEST);
    *end = last ? last + 1 : lines->next;
    return lines->next;
}

void lines_skip(struct lines *lines, const char *next, uint64_t count)
{
    lines->next += next - lines->next;
    lines->number += count;
}

ssize_t lines_from_memory(void *context, uint8_t *buffer, size_t size, struct tp_error *error)
{
    (void)error;
    struct lines_memory *memory = context;
    const size_t count = min(size, memory->size);
    if (count == 0)
        return 0;
    memcpy(buffer, memory->bytes, count);
    memory->bytes += count;
    memory->size -= count;
    return (ssize_t)count;
}

ssize_t lines_from_file(void *context, uint8_t *buffer, size_t size, struct tp_error *error)
{
    const struct lines_file *file = context;
    const ssize_t got = TEMP_FAILURE_RETRY(read(file->fd, buffer, size));
    if (got < 0)
        error_set(error, "cannot read %s: %s", file->name, strerror(errno));
    return got;
}
