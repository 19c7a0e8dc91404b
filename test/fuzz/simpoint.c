/* Any bytes as SimPoint's files. Whatever is accepted must make a sample that a model would take.
 */
#include "lib/analysis/sample/files.h"
#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const struct partition partition = {.instructions = 10500, .length = 1000};

struct file {
    int fd;
    char *path;
};

static struct file file_of(const uint8_t *bytes, size_t size)
{
    const int fd = memfd_create("input", 0);
    if (write(fd, bytes, size) != (ssize_t)size)
        abort();
    return (struct file){fd, alloc_printf("/proc/self/fd/%d", fd)};
}

static void check_sample(const struct simpoints *simpoints, uint64_t warmup)
{
    static struct range ranges[SAMPLE_MAX_POINTS];
    struct sample made = simpoints_lay_out(simpoints, partition, warmup, ranges), read;
    for (size_t i = 0; i < simpoints->count; i++)
        if (ranges[i].from >= ranges[i].to || ranges[i].to > partition.instructions ||
            (i > 0 && ranges[i].from < ranges[i - 1].to))
            abort();
    json_t *header = json_object();
    struct tp_error error;
    sample_to_header(header, &made);
    if (!sample_from_header(header, &read, &error))
        abort();
    json_decref(header);
    free(made.points);
    free(read.points);
}

/* What follows a bar is the weights. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct simpoints simpoints;
    const uint8_t *bar = memchr(bytes, '|', size);
    const size_t first = bar ? (size_t)(bar - bytes) : size, second = first + (bar != NULL);
    const struct file files[] = {file_of(bytes, first), file_of(bytes + second, size - second)};
    struct vectors vectors = {0};
    struct tp_error error;
    if (bar && read_simpoints((struct simpoint_files){files[0].path, files[1].path}, partition,
                              &simpoints, &error)) {
        simpoints_normalise(&simpoints);
        check_sample(&simpoints, size * size);
    } else if (!bar && read_bb(files[0].path, partition, &vectors, &error)) {
        simpoints_choose(&simpoints, &vectors, partition, 4);
        check_sample(&simpoints, size);
    }
    free(vectors.points);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        close(files[i].fd);
        free(files[i].path);
    }
    return 0;
}
