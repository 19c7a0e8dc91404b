/* Makes JSON values from arbitrary bytes and 64-bit counts. */
#include "lib/base/json.h"

#include "lib/base/text.h"

#include <stdlib.h>

json_t *json_escaped(const char *bytes)
{
    char *escaped = text_escape(bytes);
    json_t *string = json_string(escaped);
    free(escaped);
    return string;
}

json_t *json_count(uint64_t value)
{
    return value > INT64_MAX ? json_real((double)value) : json_integer((json_int_t)value);
}

const char *json_text_or(const json_t *object, const char *key, const char *otherwise)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : otherwise;
}
