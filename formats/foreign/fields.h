/* Scanning the fields of a line that ends with LF or NUL. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A hexadecimal digit's value plus one; zero for any other byte. */
extern const uint8_t field_digits[256];

static inline bool field_is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static inline const char *field_skip_blanks(const char *at)
{
    while (field_is_blank(*at))
        at++;
    return at;
}

static inline char field_lower(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? (char)(byte - 'A' + 'a') : byte;
}

/* Whether only blanks and a comment remain. */
static inline bool field_is_last(const char *at)
{
    at = field_skip_blanks(at);
    return *at == '\n' || *at == '\0' || *at == '#' || *at == ';' || (at[0] == '/' && at[1] == '/');
}

static inline bool field_has_ended(const char *at)
{
    return *at == '\n' || field_is_blank(*at) || field_is_last(at);
}

/* Skips blanks and any 0x. Returns what follows the digits; NULL for none or more than 64 bits. */
static inline __attribute__((always_inline)) const char *field_hex(const char *at, uint64_t *value)
{
    at = field_skip_blanks(at);
    if (at[0] == '0' && (at[1] == 'x' || at[1] == 'X'))
        at += 2;
    const char *const start = at;
    uint64_t sum = 0;
    for (unsigned digit; (digit = field_digits[(uint8_t)*at]) != 0; at++)
        sum = sum * 16 + digit - 1;
    for (const char *extra = start; at - extra > 16; extra++)
        if (*extra != '0')
            return NULL;
    *value = sum;
    return at == start ? NULL : at;
}
