/* Conversions to and from JSON that cannot fail. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* A new string from a user's or guest's bytes, through text_escape. */
json_t *json_escaped(const char *bytes);

/* A new integer, or beyond 63 bits the nearest real. */
json_t *json_count(uint64_t value);

/* The string member `key`, or `otherwise` if `object` has none or is no object. */
const char *json_text_or(const json_t *object, const char *key, const char *otherwise);
