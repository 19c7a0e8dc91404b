/*
 * Reads text as people save it: UTF-8 with or without a byte-order mark, UTF-16 in either byte
 * order with or without one, lines ended by LF, CRLF or CR, and a last line with no ending.
 */
#pragma once

#include "lib/base/error.h"

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum { LINES_LONGEST = 65536 }; /* bytes in a line */

/* Stores up to `size` bytes and returns how many: 0 at the end, or -1 with `error` set. */
typedef ssize_t lines_source(void *context, uint8_t *buffer, size_t size, struct tp_error *error);

/* It lies in the reader's buffer until the next call, and the caller may change its bytes. */
struct line {
    char *text; /* without its ending; followed by a NUL, and holds none */
    size_t length;
    uint64_t number; /* from 1 */
};

enum lines_result { LINES_LINE, LINES_END, LINES_FAILED };

struct lines;

/* `name` is for messages, which start "NAME:LINE: ", and outlives the reader. */
struct lines *lines_new(lines_source *source, void *context, const char *name);

/* The same, for lines of up to `longest` bytes, which is no less than LINES_LONGEST. */
struct lines *lines_new_long(lines_source *source, void *context, const char *name, size_t longest);
void lines_free(struct lines *lines);

/* A NUL, broken UTF-16 or an overlong line fails, after all the lines before it are given. */
enum lines_result lines_next(struct lines *lines, struct line *line, struct tp_error *error);

/*
 * A faster alternative to lines_next. lines_peek gives the whole lines that are already decoded,
 * from its result up to `end`. There may be none; each ends with LF and none is overlong.
 * lines_skip then consumes the `count` lines before `next`.
 */
const char *lines_peek(const struct lines *lines, const char **end);
void lines_skip(struct lines *lines, const char *next, uint64_t count);

/* A source whose context is a struct lines_memory, which it consumes. */
struct lines_memory {
    const uint8_t *bytes;
    size_t size;
};

lines_source lines_from_memory;

/* A source whose context is a struct lines_file. */
struct lines_file {
    int fd;
    const char *name;
};

lines_source lines_from_file;
