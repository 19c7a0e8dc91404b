/* Reads, checks and writes the "sample" member of a header. */
#include "lib/base/sample.h"

#include "lib/base/alloc.h"
#include "lib/base/json.h"

#include <math.h>
#include <stdlib.h>

static const char member[] = "sample";

bool header_has_sample(const json_t *header)
{
    return json_object_get(header, member) != NULL;
}

static bool read_count(const json_t *object, const char *key, uint64_t *count)
{
    const json_t *value = json_object_get(object, key);
    *count = (uint64_t)json_integer_value(value);
    return json_is_integer(value) && json_integer_value(value) >= 0;
}

static bool read_points(const json_t *list, struct sample *sample)
{
    const double tolerance = 1e-6;
    uint64_t end = 0;
    double weights = 0;
    for (size_t i = 0; i < sample->count; i++) {
        const json_t *item = json_array_get(list, i);
        struct sample_point *point = &sample->points[i];
        point->weight = json_number_value(json_object_get(item, "weight"));
        if (!read_count(item, "start", &point->start) ||
            !read_count(item, "length", &point->length) ||
            !read_count(item, "origin", &point->origin) || point->start < end ||
            point->length == 0 || point->weight < 0)
            return false;
        end = point->start + point->length;
        weights += point->weight;
    }
    return fabs(weights - 1) < tolerance && end <= sample->instructions;
}

bool sample_from_header(const json_t *header, struct sample *sample, struct tp_error *error)
{
    const json_t *object = json_object_get(header, member);
    const json_t *list = json_object_get(object, "stretches");
    *sample = (struct sample){.count = json_array_size(list)};
    if (sample->count <= SAMPLE_MAX_POINTS) {
        sample->points = alloc_zeroed(sample->count, sizeof *sample->points);
        if (read_count(object, "instructions", &sample->instructions) && read_points(list, sample))
            return true;
    }
    free(sample->points);
    *sample = (struct sample){0};
    return error_set(error, "the trace's header has a malformed \"sample\"");
}

void sample_to_header(json_t *header, const struct sample *sample)
{
    json_object_del(header, member);
    if (!sample)
        return;
    json_t *list = json_array();
    for (const struct sample_point *at = sample->points; at < sample->points + sample->count; at++)
        json_array_append_new(list,
                              json_pack("{s:o, s:o, s:o, s:f}", "start", json_count(at->start),
                                        "length", json_count(at->length), "origin",
                                        json_count(at->origin), "weight", at->weight));
    json_object_set_new(header, member,
                        json_pack("{s:o, s:o}", "instructions", json_count(sample->instructions),
                                  "stretches", list));
}
