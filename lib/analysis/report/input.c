/* Detects whether an input is a trace, JSON or CSV, and reads the first two. */
#include "lib/analysis/report/input.h"

#include "formats/tracepipe.h"
#include "lib/base/lines.h"
#include "lib/base/progress.h"
#include "lib/stage/report.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PEEK_BYTES = 256 };
enum content { CONTENT_TRACE, CONTENT_JSON, CONTENT_WIDE_JSON, CONTENT_CSV };

static const char utf8_mark[] = "\xef\xbb\xbf";
static const char csv_start[] = "trace,";

/* Copies the next bytes of a file, pipe or socket without consuming them. */
static size_t peek(int fd, char bytes[PEEK_BYTES])
{
    ssize_t got = pread(fd, bytes, PEEK_BYTES, lseek(fd, 0, SEEK_CUR));
    int ends[2];
    if (got < 0 && pipe2(ends, O_CLOEXEC) == 0) {
        got = tee(fd, ends[1], PEEK_BYTES, 0);
        got = got > 0 ? read(ends[0], bytes, PEEK_BYTES) : recv(fd, bytes, PEEK_BYTES, MSG_PEEK);
        close(ends[0]);
        close(ends[1]);
    }
    return got > 0 ? (size_t)got : 0;
}

static enum content content_of(int fd)
{
    static const char before_json[] = " \t\r\n\xef\xbb\xbf\xfe\xff"; /* and the NULs of UTF-16 */
    char bytes[PEEK_BYTES];
    const size_t size = peek(fd, bytes);
    if (size >= strlen(csv_start) && !memcmp(bytes, csv_start, strlen(csv_start)))
        return CONTENT_CSV;
    size_t at = 0;
    while (at < size && memchr(before_json, bytes[at], sizeof before_json))
        at++;
    if (at == size || bytes[at] != '{')
        return CONTENT_TRACE;
    return memchr(bytes, '\0', size) ? CONTENT_WIDE_JSON : CONTENT_JSON;
}

static bool copy_wide_text(int fd, const char *name, FILE *out, struct tp_error *error)
{
    struct lines_file file = {fd, name};
    struct lines *lines = lines_new(lines_from_file, &file, name);
    struct line line;
    enum lines_result result = LINES_END;
    while ((result = lines_next(lines, &line, error)) == LINES_LINE)
        fprintf(out, "%s\n", line.text);
    lines_free(lines);
    return result == LINES_END;
}

/* Copies in blocks, because a line of JSON may be very long. */
static bool copy_text(int fd, const char *name, FILE *out, struct tp_error *error)
{
    char bytes[BUFSIZ];
    ssize_t got = 0;
    while ((got = read(fd, bytes, sizeof bytes)) > 0)
        fwrite(bytes, 1, (size_t)got, out);
    return got == 0 || error_set(error, "%s: %s", name, strerror(errno));
}

static json_t *read_json(int fd, bool wide, const char *name, struct tp_error *error)
{
    char *text = NULL;
    size_t size = 0;
    FILE *copy = open_memstream(&text, &size);
    const bool copied = (wide ? copy_wide_text : copy_text)(fd, name, copy, error);
    fclose(copy);
    const size_t mark = strncmp(text, utf8_mark, strlen(utf8_mark)) ? 0 : strlen(utf8_mark);
    json_error_t fault;
    json_t *document = copied ? json_loadb(text + mark, size - mark, 0, &fault) : NULL;
    if (copied && !document)
        error_set(error, "%s:%d: damaged or truncated JSON: %s", name, fault.line, fault.text);
    free(text);
    return document;
}

static json_t *read_trace(const char *path, struct tp_error *error)
{
    struct tp_reader *reader = tp_reader_open(path, 0, error);
    if (!reader)
        return NULL;
    struct progress progress = progress_start();
    struct tp_batch batch;
    enum tp_read_result result = TP_READ_END;
    while ((result = tp_reader_next(reader, &batch, error)) == TP_READ_BATCH)
        progress_show(&progress, tp_reader_progress(reader).instructions, "instructions", -1);
    progress_stop(&progress);
    json_t *report = result == TP_READ_END
                         ? report_json(tp_reader_header(reader), tp_reader_trailer(reader))
                         : NULL;
    tp_reader_close(reader);
    return report;
}

/* A pipe cannot be opened twice, so the reader gets it as its standard input. */
static json_t *read_piped_trace(int fd, const char *name, struct tp_error *error)
{
    const int saved = dup(STDIN_FILENO);
    dup2(fd, STDIN_FILENO);
    struct tp_error cause;
    json_t *report = read_trace(NULL, &cause);
    if (!report)
        error_set(error, "%s, read as %s", name, cause.message);
    dup2(saved, STDIN_FILENO);
    close(saved);
    return report;
}

json_t *report_input_read(const char *path, const char *name, struct tp_error *error)
{
    const bool is_standard = !strcmp(path, "-");
    const int fd = is_standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        error_set(error, "%s: %s", name, strerror(errno));
        return NULL;
    }
    const enum content content = content_of(fd);
    json_t *document = NULL;
    if (content == CONTENT_CSV)
        error_set(error, "%s is CSV; run its sweep again with --json, which reuses the results",
                  name);
    else if (content != CONTENT_TRACE)
        document = read_json(fd, content == CONTENT_WIDE_JSON, name, error);
    else if (is_standard || lseek(fd, 0, SEEK_CUR) >= 0)
        document = read_trace(path, error);
    else
        document = read_piped_trace(fd, name, error);
    if (!is_standard)
        close(fd);
    return document;
}
