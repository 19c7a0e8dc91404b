/* Opens the inputs, and merges their headers and trailers. */
#include "lib/model/smt/input_set.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/base/sample.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool find_pipe(const char *path, struct stat *status)
{
    const bool standard = strcmp(path, "-") == 0;
    return (standard ? fstat(STDIN_FILENO, status) : stat(path, status)) == 0 &&
           (standard || S_ISFIFO(status->st_mode));
}

/* Two readers of one pipe would each get a part of it. */
static bool check_distinct(struct merge_input *input, struct tp_error *error)
{
    struct stat own, other;
    if (!find_pipe(input->path, &own))
        return true;
    for (const struct merge_input *earlier = input->set->inputs; earlier != input; earlier++)
        if (find_pipe(earlier->path, &other) && own.st_dev == other.st_dev &&
            own.st_ino == other.st_ino)
            return error_set(error, "it is also input %u, and can be read only once",
                             earlier->index);
    return true;
}

static bool open_input(struct merge_input *input, struct tp_error *error)
{
    if (strcmp(input->path, "-") == 0 || stat(input->path, &input->status) != 0)
        input->status = (struct stat){0};
    input->reader = tp_reader_open(input->path, TP_READ_ADDRESSES, error);
    if (!input->reader)
        return false;
    const json_t *header = tp_reader_header(input->reader);
    if (header_has_sample(header))
        return error_set(error, "a sample's weights do not survive merging; use trace-cut");
    input->slicer = slicer_new(header, tp_reader_code(input->reader), input->set->code);
    return true;
}

static bool each_input(struct input_set *set, bool (*act)(struct merge_input *, struct tp_error *),
                       struct tp_error *error)
{
    for (uint32_t index = 0; index < set->count; index++)
        if (!act(&set->inputs[index], error))
            return input_name_error(&set->inputs[index], error);
    return true;
}

static struct input_set *set_new(const char *const *paths, uint32_t count, uint64_t most)
{
    struct input_set *set = alloc_zeroed(1, sizeof *set);
    *set = (struct input_set){
        .inputs = alloc_zeroed(count, sizeof *set->inputs),
        .count = count,
        .most = most,
        .code = tp_code_new(),
        .numbered = {[NUMBERED_THREADS] = count, [NUMBERED_SPACES] = count, [NUMBERED_OBJECTS] = 1},
    };
    for (uint32_t index = 0; index < count; index++)
        set->inputs[index] =
            (struct merge_input){.set = set, .index = index, .path = paths[index], .left = most};
    return set;
}

struct input_set *input_set_open(const char *const *paths, uint32_t count, uint64_t most,
                                 struct tp_error *error)
{
    struct input_set *set = set_new(paths, count, most);
    if (each_input(set, check_distinct, error) && each_input(set, open_input, error))
        return set;
    input_set_close(set);
    return NULL;
}

static bool check_unchanged(const struct stat *before, const struct stat *now,
                            struct tp_error *error)
{
    return (before->st_dev == now->st_dev && before->st_ino == now->st_ino &&
            before->st_size == now->st_size && before->st_mtim.tv_sec == now->st_mtim.tv_sec &&
            before->st_mtim.tv_nsec == now->st_mtim.tv_nsec) ||
           error_set(error, "it changed during the run, so it cannot be timed alone; leave it in "
                            "place, or use --no-alone");
}

struct input_set *input_reopen(const struct merge_input *input, struct tp_error *error)
{
    struct input_set *set = set_new(&input->path, 1, input->set->most);
    set->timed = input->set->timed;
    set->inputs->index = input->index;
    if (open_input(set->inputs, error) &&
        check_unchanged(&input->status, &set->inputs->status, error))
        return set;
    input_name_error(input, error);
    input_set_close(set);
    return NULL;
}

void input_set_close(struct input_set *set)
{
    for (struct merge_input *input = set->inputs; input != set->inputs + set->count; input++) {
        if (input->slicer)
            slicer_free(input->slicer);
        if (input->reader)
            tp_reader_close(input->reader);
        for (enum numbered kind = 0; kind < NUMBERED_COUNT; kind++)
            map_free(&input->numbers[kind]);
        free(input->events);
        free((void *)input->values.bytes);
    }
    tp_code_free(set->code);
    free(set->inputs);
    free(set);
}

static const char *common_isa(const struct input_set *set)
{
    const char *common = json_text_or(tp_reader_header(set->inputs->reader), "isa", "");
    for (uint32_t index = 1; index < set->count; index++) {
        const char *isa = json_text_or(tp_reader_header(set->inputs[index].reader), "isa", "");
        const bool sparc = strstr(isa, "sparc") == isa && strstr(common, "sparc") == common;
        if (strcmp(isa, common) != 0)
            common = sparc ? "sparcv9" : "unknown";
    }
    return common;
}

/* Adds a header's or trailer's stages to those of `merged`, and the rest of it to its "inputs". */
static json_t *merge_document(json_t *merged, const json_t *document)
{
    json_t *own = json_deep_copy(document);
    json_array_extend(json_object_get(merged, "stages"), json_object_get(own, "stages"));
    json_object_del(own, "stages");
    json_array_append_new(json_object_get(merged, "inputs"), own);
    return own;
}

json_t *input_set_header(const struct input_set *set)
{
    json_t *header = json_pack("{s:s, s:[], s:[]}", "isa", common_isa(set), "inputs", "stages");
    const json_t *stages = json_object_get(header, "stages");
    for (uint32_t index = 0; index < set->count; index++) {
        const struct merge_input *input = &set->inputs[index];
        size_t at = json_array_size(stages);
        json_object_set_new(merge_document(header, tp_reader_header(input->reader)), "path",
                            json_escaped(input->path));
        for (json_t *stage; (stage = json_array_get(stages, at)); at++) {
            json_object_set_new(stage, "input_number", json_integer(index));
            json_object_del(stage, "columns");
            json_object_del(stage, "metrics");
        }
    }
    return header;
}

static bool read_to_end(struct merge_input *input, struct tp_error *error)
{
    if (tp_reader_trailer(input->reader))
        return true;
    tp_reader_set_flags(input->reader, 0);
    if (!tp_reader_seek(input->reader, UINT64_MAX, error))
        return false;
    enum tp_read_result result;
    while ((result = tp_reader_next(input->reader, &input->batch, error)) == TP_READ_BATCH)
        continue;
    return result == TP_READ_END;
}

bool input_set_finish(struct input_set *set, json_t *trailer, struct tp_error *error)
{
    if (!each_input(set, read_to_end, error))
        return false;
    json_object_set_new(trailer, "stages", json_array());
    json_object_set_new(trailer, "inputs", json_array());
    for (uint32_t index = 0; index < set->count; index++)
        merge_document(trailer, tp_reader_trailer(set->inputs[index].reader));
    return true;
}
