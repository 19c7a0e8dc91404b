/*
 * Runs a format's line parser over a text trace, skipping comments, a title and Valgrind's lines.
 */
#include "formats/foreign/text.h"

#include "formats/foreign/fields.h"
#include "lib/base/lines.h"

#include <inttypes.h>
#include <string.h>

enum { REFERENCES_AT_ONCE = 512, QUOTED_BYTES = 60 };

const uint8_t field_digits[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
    ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
};

/* What is known from the lines that hold no reference. */
struct skipped_lines {
    struct lackey_log log;
    uint64_t title_line; /* or zero */
};

static bool is_number(const char *word, size_t length)
{
    uint64_t value;
    return field_hex(word, &value) == word + length || strcspn(word, "0123456789") == 0;
}

/*
 * A damaged first reference must not pass for a title, so a title must look unlike any reference.
 */
static bool is_title(const char *text)
{
    const size_t first_length = strcspn(text, " \t,");
    const char *second = text + first_length + strspn(text + first_length, " \t,");
    const size_t second_length = strcspn(second, " \t,");
    const bool starts_with_label = first_length <= 2 || is_number(text, first_length);
    if (second_length == 0)
        return !starts_with_label && !is_number(text + 1, first_length - 1);
    const bool has_address =
        is_number(second, second_length) || strcspn(second, "0123456789") < second_length;
    return !(starts_with_label && (has_address || second_length == 1)) &&
           strncmp(second, "0x", 2) != 0;
}

/* For a line that the parser has refused. */
static bool is_skipped_line(struct skipped_lines *skipped, const struct line *line,
                            bool records_began)
{
    const char *text = field_skip_blanks(line->text);
    if (field_is_last(text) || lackey_note_line(&skipped->log, text, line->number))
        return true;
    if (records_began || skipped->title_line || !is_title(text))
        return false;
    skipped->title_line = line->number;
    return true;
}

bool text_try(const struct unpacker *input, text_parser *parse, struct text_trial *trial,
              struct tp_error *error)
{
    const struct byte_span head = unpacker_head(input);
    struct lines_memory memory = {head.bytes, head.size};
    struct lines *lines = lines_new(lines_from_memory, &memory, unpacker_name(input));
    struct skipped_lines skipped = {0};
    struct text_trial so_far = *trial = (struct text_trial){0};
    enum lines_result result;
    for (struct line line; (result = lines_next(lines, &line, error)) == LINES_LINE;) {
        *trial = so_far;
        struct reference reference;
        if (parse(field_skip_blanks(line.text), &reference).rest) {
            so_far.accepted++;
            const uint16_t size = reference.access.size;
            if (!so_far.decimal_size_line && (size == 0x16 || size == 0x32 || size == 0x64))
                so_far.decimal_size_line = line.number;
        } else if (!is_skipped_line(&skipped, &line, so_far.accepted || so_far.first_refused) &&
                   !so_far.first_refused) {
            so_far.first_refused = line.number;
        }
    }
    lines_free(lines);
    /* The head of a longer file ends in the middle of a line, which tells nothing. */
    if (head.size < UNPACKER_HEAD_SIZE)
        *trial = so_far;
    return result == LINES_END || trial->accepted > 0;
}

/* Parses straight from the reader's buffer, up to the first line that is not a reference. */
static size_t parse_run(struct lines *lines, text_parser *parse, struct reference *references,
                        size_t capacity)
{
    const char *end, *at = lines_peek(lines, &end);
    size_t count = 0;
    for (; at < end && count < capacity; count++) {
        const char *rest = parse(field_skip_blanks(at), &references[count]).rest;
        if (!rest)
            break;
        at = 1 + (*rest == '\n' ? rest : (const char *)memchr(rest, '\n', (size_t)(end - rest)));
    }
    lines_skip(lines, at, count);
    return count;
}

static bool import_lines(struct lines *lines, const char *name, text_parser *parse,
                         struct builder *builder, struct tp_error *error)
{
    struct reference references[REFERENCES_AT_ONCE];
    size_t count = 0;
    struct skipped_lines skipped = {0};
    uint64_t fetches = 0, last_reference_line = 0;
    enum lines_result result;
    for (struct line line; (result = lines_next(lines, &line, error)) == LINES_LINE;) {
        const char *expected = parse(field_skip_blanks(line.text), &references[count]).expected;
        if (expected) {
            if (is_skipped_line(&skipped, &line, last_reference_line != 0))
                continue;
            return error_set(error, "%s:%" PRIu64 ": expected %s, in \"%.*s%s\"", name, line.number,
                             expected, QUOTED_BYTES, line.text,
                             line.length > QUOTED_BYTES ? "..." : "");
        }
        const size_t more =
            parse_run(lines, parse, references + count + 1, REFERENCES_AT_ONCE - count - 1);
        last_reference_line = line.number + more;
        for (const size_t end = count + 1 + more; count < end; count++)
            fetches += references[count].access.kind == REFERENCE_FETCH;
        if (!builder_take_references(builder, references, &count, false, error))
            return false;
    }
    if (result == LINES_FAILED ||
        !builder_take_references(builder, references, &count, true, error) ||
        !lackey_check_log(&skipped.log, name, fetches, last_reference_line, error))
        return false;
    if (skipped.title_line && last_reference_line)
        warn_user("%s:%" PRIu64 ": taking this line for a title", name, skipped.title_line);
    return true;
}

bool text_import(struct unpacker *input, text_parser *parse, struct builder *builder,
                 struct tp_error *error)
{
    struct lines *lines = lines_new(lines_from_unpacker, input, unpacker_name(input));
    const bool imported = import_lines(lines, unpacker_name(input), parse, builder, error);
    lines_free(lines);
    return imported;
}
