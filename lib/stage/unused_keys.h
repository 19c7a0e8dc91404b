/* Describes the keys that were set and had no effect. See unused_keys.c. */
#pragma once

#include <jansson.h>

/* `unused` maps keys to reasons. Returns a new array of sentences, one for each reason. */
json_t *unused_keys_sentences(const json_t *unused);
