/* Whole numbers as users type them: 4096, 0x1000, 4k, 1.5M, and for sizes also 4kB and 4KiB. */
#pragma once

#include "lib/base/error.h"

#include <stdint.h>

/* What k stands for. M and G are its square and cube. */
enum number_unit { NUMBER_COUNT = 1000, NUMBER_SIZE = 1024 };

enum { NUMBER_TEXT_BYTES = 24 };

/* A `most` of zero is no limit. The message says what was expected, and leaves out `text`. */
bool number_parse(const char *text, enum number_unit unit, uint64_t least, uint64_t most,
                  uint64_t *value, struct tp_error *error);

/* The shortest exact form without a fraction: 65536 bytes is "64k". Returns `text`. */
char *number_format(char text[NUMBER_TEXT_BYTES], uint64_t value, enum number_unit unit);
