/* Escapes control characters and bytes that are not UTF-8. */
#include "lib/base/text.h"

#include "lib/base/alloc.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The length of the printable UTF-8 character at `bytes`, or 0 if there is none. */
static size_t printable_length(const uint8_t *bytes)
{
    static const uint32_t smallest_of_length[] = {0, 0, 0xa0, 0x800, 0x10000};
    if (bytes[0] < 0x80)
        return bytes[0] >= ' ' && bytes[0] != 0x7f;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 0;
    const size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t character = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        character = character << 6 | (bytes[i] & 0x3fU);
    }
    const bool surrogate = character >= 0xd800 && character < 0xe000;
    if (surrogate || character < smallest_of_length[length] || character > 0x10ffff)
        return 0;
    return length;
}

void text_escape_into(char *out, const char *bytes)
{
    while (*bytes) {
        const size_t length = printable_length((const uint8_t *)bytes);
        if (length == 0) {
            out += sprintf(out, "\\x%02x", (uint8_t)*bytes++);
        } else {
            out = mempcpy(out, bytes, length);
            bytes += length;
        }
    }
    *out = '\0';
}

char *text_escape(const char *bytes)
{
    char *escaped = alloc_zeroed(strlen(bytes) + 1, TEXT_ESCAPE_GROWTH);
    text_escape_into(escaped, bytes);
    return escaped;
}

void text_print(FILE *out, const char *bytes)
{
    char *escaped = text_escape(bytes);
    fputs(escaped, out);
    free(escaped);
}
