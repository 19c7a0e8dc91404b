/* Builds, queries and checks the JSON header and trailer, which list a stream's stages. */
#include "formats/provenance.h"

#include "lib/base/error.h"
#include "lib/base/text.h"

#include <stdlib.h>

static json_t *array_under(json_t *object, const char *key)
{
    if (!json_is_array(json_object_get(object, key)))
        json_object_set_new(object, key, json_array());
    return json_object_get(object, key);
}

size_t header_stage_count(const json_t *header)
{
    return json_array_size(json_object_get(header, "stages"));
}

json_t *header_stage(const json_t *header, size_t index)
{
    return json_array_get(json_object_get(header, "stages"), index);
}

json_t *header_last_stage(const json_t *header)
{
    return header_stage(header, header_stage_count(header) - 1);
}

json_t *tp_header_add_stage(json_t *header, const char *tool, const char *const *argv)
{
    json_t *words = json_array();
    for (; *argv; argv++) {
        char *word = text_escape(*argv);
        json_array_append_new(words, json_string(word));
        free(word);
    }
    json_array_append_new(array_under(header, "stages"),
                          json_pack("{s:s, s:o, s:{}}", "tool", tool, "argv", words, "config"));
    return header_last_stage(header);
}

void tp_header_claim_column(json_t *header, uint32_t column)
{
    json_array_append_new(array_under(header_last_stage(header), "columns"), json_integer(column));
}

uint32_t tp_header_column_stage(const json_t *header, uint32_t column)
{
    const json_t *stages = json_object_get(header, "stages");
    for (size_t stage = json_array_size(stages); stage-- > 0;) {
        const json_t *columns = json_object_get(json_array_get(stages, stage), "columns");
        for (size_t i = 0; i < json_array_size(columns); i++)
            if (json_integer_value(json_array_get(columns, i)) == column)
                return (uint32_t)stage;
    }
    return TP_NONE;
}

void tp_header_set_metrics(json_t *header, const struct tp_metric *metrics, uint32_t count)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(list, json_pack("{s:s, s:b}", "name", metrics[i].name, "cycles",
                                              metrics[i].counts_cycles));
    json_object_set_new(header_last_stage(header), "metrics", list);
    tp_header_claim_column(header, TP_COLUMN_COSTS);
}

static const json_t *metric_list(const json_t *header)
{
    const uint32_t stage = tp_header_column_stage(header, TP_COLUMN_COSTS);
    return json_object_get(header_stage(header, stage), "metrics");
}

uint32_t tp_header_metrics(const json_t *header, struct tp_metric metrics[TP_MAX_METRICS])
{
    const json_t *list = metric_list(header);
    uint32_t count = 0;
    for (; count < json_array_size(list) && count < TP_MAX_METRICS; count++) {
        const json_t *metric = json_array_get(list, count);
        metrics[count].name = json_string_value(json_object_get(metric, "name"));
        metrics[count].counts_cycles = json_is_true(json_object_get(metric, "cycles"));
        if (!metrics[count].name)
            break;
    }
    return count;
}

bool provenance_check_header(const json_t *header, struct tp_error *error)
{
    const json_t *stages = json_object_get(header, "stages");
    if (!json_is_string(json_object_get(header, "isa")) || !json_is_array(stages))
        return error_set(error, "the header lacks \"isa\" or \"stages\"");
    for (size_t i = 0; i < json_array_size(stages); i++) {
        const json_t *stage = json_array_get(stages, i);
        if (!json_is_string(json_object_get(stage, "tool")) ||
            !json_is_array(json_object_get(stage, "argv")) ||
            !json_is_object(json_object_get(stage, "config")))
            return error_set(error, "stage %zu lacks \"tool\", \"argv\" or \"config\"", i + 1);
    }
    struct tp_metric metrics[TP_MAX_METRICS];
    if (tp_header_metrics(header, metrics) != json_array_size(metric_list(header)))
        return error_set(error, "the header has too many metrics, or one without a name");
    return true;
}

bool provenance_check_trailer(const json_t *trailer, const json_t *header, struct tp_error *error)
{
    const json_t *stages = json_object_get(trailer, "stages");
    if (!json_is_array(stages) || json_array_size(stages) != header_stage_count(header))
        return error_set(error, "the trailer's stages do not match the header's");
    for (size_t i = 0; i < json_array_size(stages); i++)
        if (!json_is_object(json_object_get(json_array_get(stages, i), "stats")))
            return error_set(error, "stage %zu lacks \"stats\"", i + 1);
    return true;
}

json_t *provenance_complete_trailer(const json_t *trailer, const json_t *header)
{
    json_t *complete = json_is_object(trailer) ? json_copy((json_t *)trailer) : json_object();
    json_t *stages = json_copy(array_under(complete, "stages"));
    json_object_set_new(complete, "stages", stages);
    const size_t wanted = header_stage_count(header);
    for (size_t i = json_array_size(stages); i < wanted; i++)
        json_array_append_new(stages, json_pack("{s:{}}", "stats"));
    return complete;
}
