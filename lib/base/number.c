/* Parses and prints whole numbers with k, M and G suffixes. */
#include "lib/base/number.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DECIMALS = 9 };
enum number_result { READ_WHOLE, READ_MALFORMED, READ_TOO_LARGE };

static const char suffixes[] = "kMG";

/* The factor that `text` stands for, or zero if it is no suffix. */
static uint64_t factor_of(const char *text, enum number_unit unit)
{
    if (!*text || (unit == NUMBER_SIZE && !strcasecmp(text, "b")))
        return 1;
    uint64_t factor = unit;
    for (const char *suffix = suffixes; *suffix; suffix++, factor *= unit) {
        const bool bytes = !strcasecmp(text + 1, "b") || !strcasecmp(text + 1, "ib");
        if (!strncasecmp(text, suffix, 1) && (!text[1] || (unit == NUMBER_SIZE && bytes)))
            return factor;
    }
    return 0;
}

static enum number_result read_number(const char *text, enum number_unit unit, uint64_t *value)
{
    if (!isdigit((unsigned char)*text))
        return READ_MALFORMED;
    const bool hexadecimal = !strncasecmp(text, "0x", 2);
    char *rest = NULL;
    errno = 0;
    const uint64_t whole = strtoull(text, &rest, hexadecimal ? 16 : 10);
    const bool overflowed = errno == ERANGE;

    uint64_t fraction = 0, denominator = 1;
    if (!hexadecimal && *rest == '.') {
        rest++;
        for (int i = 0; i < MAX_DECIMALS && isdigit((unsigned char)*rest); i++, denominator *= 10)
            fraction = fraction * 10 + (uint64_t)(*rest++ - '0');
    }
    const uint64_t factor = factor_of(rest + strspn(rest, " \t"), unit);
    /* A decimal point needs a suffix, because to many people 1.000 is a thousand. */
    if (!factor || (factor == 1 && strchr(text, '.')) || fraction * factor % denominator)
        return READ_MALFORMED;
    if (overflowed || __builtin_mul_overflow(whole, factor, value) ||
        __builtin_add_overflow(*value, fraction * factor / denominator, value))
        return READ_TOO_LARGE;
    return READ_WHOLE;
}

bool number_parse(const char *text, enum number_unit unit, uint64_t least, uint64_t most,
                  uint64_t *value, struct tp_error *error)
{
    uint64_t number = 0;
    const enum number_result reading = read_number(text, unit, &number);
    if (reading == READ_MALFORMED)
        return error_set(error, "expected a whole number, such as 512 or 64k");
    if (!most)
        most = UINT64_MAX;
    if (reading == READ_WHOLE && number >= least && number <= most) {
        *value = number;
        return true;
    }
    char low[NUMBER_TEXT_BYTES], high[NUMBER_TEXT_BYTES];
    if (reading == READ_WHOLE && most == UINT64_MAX)
        return error_set(error, "expected at least %s", number_format(low, least, unit));
    return error_set(error, "expected a number from %s to %s", number_format(low, least, unit),
                     number_format(high, most, unit));
}

char *number_format(char text[NUMBER_TEXT_BYTES], uint64_t value, enum number_unit unit)
{
    char suffix[2] = "";
    for (const char *next = suffixes; *next && value && value % unit == 0; next++) {
        value /= unit;
        suffix[0] = *next;
    }
    snprintf(text, NUMBER_TEXT_BYTES, "%" PRIu64 "%s", value, suffix);
    return text;
}
