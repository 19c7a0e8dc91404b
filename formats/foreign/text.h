/* Traces with one reference on each line. */
#pragma once

#include "formats/foreign/builder.h"
#include "formats/foreign/unpack.h"

/* One of the two is NULL. */
struct parse {
    const char *rest;     /* of a good line, after its last field */
    const char *expected; /* in place of what a bad line has */
};

static inline struct parse parse_refuse(const char *expected)
{
    return (struct parse){.expected = expected};
}

/* `text` is a line without its leading blanks, ended by LF or NUL. */
typedef struct parse text_parser(const char *text, struct reference *reference);

text_parser din_parse, xdin_parse, lackey_parse, rw_parse;

/* What the lines of Valgrind itself have said. Start it from zeros. */
struct lackey_log {
    bool opened, has_count;
    uint64_t count;         /* of instructions, in the closing summary */
    uint64_t last_own_line; /* its number */
};

/* Whether the line is Valgrind's own, or a superblock's, and so holds no reference. */
bool lackey_note_line(struct lackey_log *log, const char *text, uint64_t number);

/* Fails if the log's count is not `fetches`, and warns if the log has no closing lines. */
bool lackey_check_log(const struct lackey_log *log, const char *name, uint64_t fetches,
                      uint64_t last_reference_line, struct tp_error *error);

/* How a parser fares on the lines at the start of a file. */
struct text_trial {
    uint64_t accepted;
    uint64_t first_refused;     /* a line number, or zero */
    uint64_t decimal_size_line; /* the first whose size is 0x16, 0x32 or 0x64, or zero */
};

/* Fails if those lines are not text. */
bool text_try(const struct unpacker *input, text_parser *parse, struct text_trial *trial,
              struct tp_error *error);

bool text_import(struct unpacker *input, text_parser *parse, struct builder *builder,
                 struct tp_error *error);
