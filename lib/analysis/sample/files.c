/* Reads and writes SimPoint's .bb, .simpoints and .weights files. */
#include "lib/analysis/sample/files.h"

#include "formats/foreign/unpack.h"
#include "lib/base/lines.h"
#include "lib/base/map.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 16 << 20 };

/*
 * Parses a line that is neither blank nor a comment. The caller adds the file and line number to an
 * error.
 */
typedef bool line_reader(void *context, const char *text, struct tp_error *error);

static const char *after_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

static bool is_over(const char *text)
{
    text = after_blanks(text);
    return *text == '\0' || *text == '#';
}

static bool read_lines(const char *path, line_reader *read_line, void *context,
                       struct tp_error *error)
{
    struct unpacker *input = unpacker_open(path, error);
    if (!input)
        return false;
    struct lines *lines =
        lines_new_long(lines_from_unpacker, input, unpacker_name(input), LONGEST_LINE);
    struct line line;
    enum lines_result result;
    while ((result = lines_next(lines, &line, error)) == LINES_LINE) {
        if (!is_over(line.text) && !read_line(context, after_blanks(line.text), error)) {
            error_set(error, "%s:%" PRIu64 ": %s", unpacker_name(input), line.number,
                      error->message);
            break;
        }
    }
    lines_free(lines);
    unpacker_close(input);
    return result == LINES_END;
}

static bool take_number(const char **text, uint64_t *number)
{
    const char *start = after_blanks(*text);
    char *end = NULL;
    errno = 0;
    *number = strtoull(start, &end, 10);
    *text = end;
    return isdigit((unsigned char)*start) && errno == 0;
}

static bool take_colon(const char **text)
{
    *text = after_blanks(*text);
    return *(*text)++ == ':';
}

/* ---- .bb ---- */

static bool read_vector(void *context, const char *text, struct tp_error *error)
{
    struct vectors *vectors = context;
    if (*text++ != 'T')
        return true;
    if (vectors->count == MAX_VECTORS)
        return error_set(error, "there may be only %d intervals", MAX_VECTORS);
    do {
        uint64_t block, instructions;
        if (!take_colon(&text) || !take_number(&text, &block) || !take_colon(&text) ||
            !take_number(&text, &instructions))
            return error_set(error, "expected T and then pairs such as :17:2500");
        vectors_add(vectors, block, instructions);
    } while (!is_over(text));
    vectors_close(vectors);
    return true;
}

bool read_bb(const char *path, struct partition partition, struct vectors *vectors,
             struct tp_error *error)
{
    if (!read_lines(path, read_vector, vectors, error))
        return false;
    /* Another tool's count of the same run differs a little. */
    const uint64_t expected = partition.instructions / partition.length, slack = 1 + expected / 100;
    if (vectors->count == 0)
        return error_set(error, "%s: no line starts with T, so it has no vectors", path);
    if (vectors->count + slack < expected || vectors->count > expected + slack)
        return error_set(error,
                         "%s: it has %zu intervals, but the trace has %" PRIu64 " of %" PRIu64
                         " instructions; give the --interval that it was made with",
                         path, vectors->count, expected, partition.length);
    return true;
}

/* ---- .simpoints and .weights ---- */

struct simpoint_parser {
    struct simpoint_files files;
    struct partition partition;
    struct simpoints *simpoints;
    struct map simpoint_of_cluster;
    uint64_t clusters[SAMPLE_MAX_POINTS];
};

static bool read_simpoint(void *context, const char *text, struct tp_error *error)
{
    struct simpoint_parser *parser = context;
    struct simpoints *simpoints = parser->simpoints;
    const struct partition partition = parser->partition;
    uint64_t interval, cluster;
    if (!take_number(&text, &interval) || !take_number(&text, &cluster) || !is_over(text))
        return error_set(error, "expected an interval and a cluster, such as 120 3");
    if (interval > (partition.instructions - 1) / partition.length)
        return error_set(error,
                         "interval %" PRIu64 " is past the end: the trace has %" PRIu64
                         " instructions, and --interval is %" PRIu64,
                         interval, partition.instructions, partition.length);
    if (map_get(&parser->simpoint_of_cluster, cluster) != MAP_ABSENT)
        return error_set(error, "cluster %" PRIu64 " is listed twice", cluster);
    for (size_t i = 0; i < simpoints->count; i++)
        if (simpoints->items[i].interval == interval)
            return error_set(error, "interval %" PRIu64 " is listed twice", interval);
    if (simpoints->count == SAMPLE_MAX_POINTS)
        return error_set(error, "there may be only %d points", SAMPLE_MAX_POINTS);
    map_put(&parser->simpoint_of_cluster, cluster, (uint32_t)simpoints->count);
    parser->clusters[simpoints->count] = cluster;
    simpoints->items[simpoints->count++] = (struct simpoint){interval, NAN};
    return true;
}

static bool read_weight(void *context, const char *text, struct tp_error *error)
{
    struct simpoint_parser *parser = context;
    char *end = NULL;
    const double weight = strtod(text, &end);
    uint64_t cluster;
    text = end;
    if (!(weight >= 0 && weight <= 1) || !isblank((unsigned char)*text) ||
        !take_number(&text, &cluster) || !is_over(text))
        return error_set(error, "expected a weight from 0 to 1 and a cluster, such as 0.25 3");
    const uint32_t simpoint = map_get(&parser->simpoint_of_cluster, cluster);
    if (simpoint == MAP_ABSENT)
        return error_set(error, "cluster %" PRIu64 " is not in %s", cluster,
                         parser->files.simpoints);
    if (!isnan(parser->simpoints->items[simpoint].weight))
        return error_set(error, "cluster %" PRIu64 " is listed twice", cluster);
    parser->simpoints->items[simpoint].weight = weight;
    return true;
}

static bool check_weights(const struct simpoint_parser *parser, struct tp_error *error)
{
    const struct simpoints *simpoints = parser->simpoints;
    bool any = false;
    for (size_t i = 0; i < simpoints->count; i++) {
        if (isnan(simpoints->items[i].weight))
            return error_set(error, "%s: cluster %" PRIu64 " has no weight", parser->files.weights,
                             parser->clusters[i]);
        any |= simpoints->items[i].weight > 0;
    }
    return any || error_set(error, "%s: no point has any weight", parser->files.weights);
}

bool read_simpoints(struct simpoint_files files, struct partition partition,
                    struct simpoints *simpoints, struct tp_error *error)
{
    struct simpoint_parser parser = {
        .files = files, .partition = partition, .simpoints = simpoints};
    simpoints->count = 0;
    const bool valid =
        read_lines(files.simpoints, read_simpoint, &parser, error) &&
        (simpoints->count != 0 || error_set(error, "%s: it lists no points", files.simpoints)) &&
        read_lines(files.weights, read_weight, &parser, error) && check_weights(&parser, error);
    map_free(&parser.simpoint_of_cluster);
    return valid;
}

void print_simpoints(FILE *out, const struct simpoints *simpoints)
{
    for (size_t i = 0; i < simpoints->count; i++)
        fprintf(out, "%" PRIu64 " %zu\n", simpoints->items[i].interval, i);
}

void print_weights(FILE *out, const struct simpoints *simpoints)
{
    for (size_t i = 0; i < simpoints->count; i++)
        fprintf(out, "%.15g %zu\n", simpoints->items[i].weight, i);
}
