/* Every way of saving a text, arriving in pieces of any size, reads as the same lines. */
#include "lib/base/alloc.h"
#include "lib/base/lines.h"
#include "lib/base/random.h"
#include "test/unit/check.h"

#include <iconv.h>

struct steps {
    struct lines_memory memory;
    struct random random;
    uint32_t largest;
};

static ssize_t give_piece(void *context, uint8_t *buffer, size_t size, struct tp_error *error)
{
    struct steps *steps = context;
    const size_t step = 1 + random_below(&steps->random, steps->largest);
    return lines_from_memory(&steps->memory, buffer, step < size ? step : size, error);
}

/* Each line followed by "|", and then any error. */
static char *read_all(const char *bytes, size_t size, uint32_t largest_piece)
{
    struct steps steps = {{(const uint8_t *)bytes, size}, {size}, largest_piece};
    struct lines *lines = lines_new(give_piece, &steps, "f");
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    struct tp_error error = {""};
    uint64_t count = 0;
    for (struct line line; lines_next(lines, &line, &error) == LINES_LINE;) {
        CHECK_EQUAL(line.number, ++count);
        CHECK_EQUAL(line.length, strlen(line.text));
        fprintf(out, "%s|", line.text);
    }
    fputs(error.message, out);
    fclose(out);
    lines_free(lines);
    return text;
}

static void check_reads_as(const char *bytes, size_t size, const char *expected)
{
    static const uint32_t largest_pieces[] = {1, 7, 1 << 20};
    for (size_t i = 0; i < COUNT_OF(largest_pieces); i++) {
        char *text = read_all(bytes, size, largest_pieces[i]);
        CHECK(strcmp(text, expected) == 0);
        free(text);
    }
}

/* The C library's converter is the oracle. */
static void check_encoded(char *text, const char *encoding, const char *expected)
{
    size_t left = strlen(text), room = 2 * left;
    char *const encoded = alloc_zeroed(room, 1), *out = encoded;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    CHECK_EQUAL(iconv(converter, &text, &left, &out, &room), 0);
    iconv_close(converter);
    check_reads_as(encoded, (size_t)(out - encoded), expected);
    free(encoded);
}

static char *sample(const char *mark, const char *ending, bool ended, unsigned line_count)
{
    static const char *const words[] = {"a = 1", "", "caf\u00e9 \u20ac", "\t\U0001f600 x", "", ""};
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    fputs(mark, out);
    for (unsigned i = 0; i < line_count; i++)
        fprintf(out, "%s%s", words[i % COUNT_OF(words)], ending);
    fprintf(out, "last%s", ended ? ending : "");
    fclose(out);
    return text;
}

static void every_encoding_and_ending(void)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE"};
    static const char *const endings[] = {"\n", "\r\n", "\r"};
    static const unsigned line_counts[] = {0, 5, 40000};
    for (size_t size = 0; size < COUNT_OF(line_counts); size++) {
        char *expected = sample("", "|", true, line_counts[size]);
        for (unsigned form = 0; form < 4 * COUNT_OF(endings); form++) {
            char *text =
                sample(form & 1 ? "\ufeff" : "", endings[form / 4], form & 2, line_counts[size]);
            for (size_t i = 0; i < COUNT_OF(encodings); i++)
                check_encoded(text, encodings[i], expected);
            free(text);
        }
        free(expected);
    }
}

static void nothing_is_no_lines(void)
{
    check_reads_as("", 0, "");
    check_reads_as("\xff\xfe", 2, "");
    check_reads_as("\n", 1, "|");
}

static void faults_name_their_line(void)
{
    check_reads_as("one\r\ntwo\nt\0ree\n", 15, "one|two|f:3: a NUL byte; this is not a text file");
    const char *const broken = "a|f:2: broken UTF-16; save the file again as UTF-8";
    check_reads_as("\xff\xfe\x61\0\n\0x", 7, broken);
    check_reads_as("\xff\xfe\x61\0\n\0\0\xd8x\0", 10, broken);
    check_reads_as("\xff\xfe\x61\0\n\0\0\xdc", 8, broken);
}

static void the_longest_line_is_exact(void)
{
    char *text = alloc_printf("a\n%*s\n", LINES_LONGEST, "");
    char *expected = alloc_printf("a|%*s|", LINES_LONGEST, "");
    check_reads_as(text, strlen(text), expected);
    text[strlen(text) - 1] = 'x';
    check_reads_as(text, strlen(text), "a|f:2: the line is longer than 65536 bytes");
    free(expected);
    free(text);
}

int main(void)
{
    RUN(every_encoding_and_ending);
    RUN(nothing_is_no_lines);
    RUN(faults_name_their_line);
    RUN(the_longest_line_is_exact);
    return check_finish();
}
