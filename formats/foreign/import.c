/* Detects the format of an input and runs its importer. */
#include "formats/foreign/import.h"

#include "formats/foreign/champsim.h"
#include "formats/foreign/text.h"
#include "formats/record.h"
#include "lib/base/alloc.h"
#include "lib/base/words.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char *const import_format_names[] = {
    [IMPORT_DIN] = "din", [IMPORT_XDIN] = "xdin",         [IMPORT_LACKEY] = "lackey",
    [IMPORT_RW] = "rw",   [IMPORT_CHAMPSIM] = "champsim", [IMPORT_UNDECIDED] = NULL,
};

static text_parser *const parsers[] = {
    [IMPORT_DIN] = din_parse,
    [IMPORT_XDIN] = xdin_parse,
    [IMPORT_LACKEY] = lackey_parse,
    [IMPORT_RW] = rw_parse,
};

static bool has_mark(struct byte_span head, size_t offset, const char *mark)
{
    return head.size >= offset + strlen(mark) && !memcmp(head.bytes + offset, mark, strlen(mark));
}

/* By the checksum of its first header, which every kind of tar has. */
static bool is_tar(struct byte_span head)
{
    enum { HEADER_SIZE = 512, SUM_OFFSET = 148, SUM_SIZE = 8 };
    if (head.size < HEADER_SIZE || !memchr(head.bytes, '\0', HEADER_SIZE))
        return false;
    unsigned long sum = 0;
    for (size_t i = 0; i < HEADER_SIZE; i++)
        sum += i >= SUM_OFFSET && i < SUM_OFFSET + SUM_SIZE ? (uint8_t)' ' : head.bytes[i];
    char stated[SUM_SIZE + 1] = "";
    memcpy(stated, head.bytes + SUM_OFFSET, SUM_SIZE);
    return strtoul(stated, NULL, 8) == sum;
}

static const char *other_content(struct byte_span head)
{
    if (head.size == 0)
        return "is empty";
    if (is_tar(head))
        return "is a tar archive; take the trace out of it, as with tar -xOf FILE MEMBER";
    if (has_mark(head, 0, "PK\3\4") || has_mark(head, 0, "7z\xbc\xaf\x27\x1c"))
        return "is a zip or 7z archive; take the trace out of it";
    if (has_mark(head, 0, STREAM_MAGIC))
        return "is a tracepipe trace already; the other commands read it as it is";
    if (has_mark(head, 0, "\177ELF"))
        return "is a program, not a trace; run it under sparc-emu or valgrind --tool=lackey";
    if (has_mark(head, 0, "version https://git-lfs"))
        return "is a Git LFS pointer; fetch the trace itself with git lfs pull";
    return NULL;
}

static bool refuse_unknown(const char *cause, struct tp_error *error)
{
    char *formats = word_list(import_format_names);
    error_set(error, "%s; name the format with --from %s", cause, formats);
    free(formats);
    return false;
}

/* Chooses the only format that accepts any of the first lines. Bad lines are reported later. */
static bool detect_text(const struct unpacker *input, enum import_format *format,
                        struct tp_error *error)
{
    const char *name = unpacker_name(input);
    const char *candidates[COUNT_OF(parsers) + 1] = {0};
    size_t count = 0;
    uint64_t unreadable_line = 0; /* no one format reads every line up to this one */
    struct tp_error cause;
    for (unsigned i = 0; i < COUNT_OF(parsers); i++) {
        struct text_trial trial;
        if (!text_try(input, parsers[i], &trial, &cause))
            continue;
        if (i == IMPORT_XDIN && trial.decimal_size_line)
            return error_set(error,
                             "%s:%" PRIu64
                             ": the trace could be xdin, but the size looks decimal and "
                             "xdin's are hexadecimal; if it is right, give --from xdin",
                             name, trial.decimal_size_line);
        if (trial.first_refused > unreadable_line)
            unreadable_line = trial.first_refused;
        if (trial.accepted > 0) {
            candidates[count++] = import_format_names[i];
            *format = i;
        }
    }
    if (count == 1)
        return true;
    if (count > 1) {
        char *list = word_list(candidates);
        error_set(error,
                  "%s:%" PRIu64 ": the lines are not all in one format; the trace could be %s, so "
                  "name one with --from",
                  name, unreadable_line, list);
        free(list);
        return false;
    }
    if (unreadable_line)
        error_set(&cause, "%s:%" PRIu64 ": the line is in no known format", name, unreadable_line);
    else
        error_set(&cause, "%s starts with no reference in a known format", name);
    return refuse_unknown(cause.message, error);
}

bool import_examine(const struct unpacker *input, enum import_format *format,
                    struct tp_error *error)
{
    const struct byte_span head = unpacker_head(input);
    const char *content = other_content(head);
    if (content)
        return error_set(error, "%s %s", unpacker_name(input), content);
    if (*format != IMPORT_UNDECIDED)
        return true;
    if (champsim_record_size(head) == 0)
        return detect_text(input, format, error);
    *format = IMPORT_CHAMPSIM;
    return true;
}

bool import_run(struct unpacker *input, enum import_format format, struct tp_code *code,
                struct batch_sink sink, struct tp_error *error)
{
    struct builder *builder = builder_new(code, sink);
    const bool imported =
        (format == IMPORT_CHAMPSIM ? champsim_import(input, builder, error)
                                   : text_import(input, parsers[format], builder, error)) &&
        builder_finish(builder, error);
    builder_free(builder);
    if (imported && code->block_count == 0)
        return error_set(error, "%s holds no references%s", unpacker_name(input),
                         format == IMPORT_LACKEY ? "; run lackey with --trace-mem=yes" : "");
    return imported;
}
