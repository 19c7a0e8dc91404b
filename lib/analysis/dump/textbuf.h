/* A growing buffer of text, with formatting several times as fast as printf. Zeroed is empty. */
#pragma once

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdint.h>
#include <string.h>

struct textbuf {
    char *text;
    size_t size, capacity;
};

/* Returns where the next `count` bytes go. */
static inline char *textbuf_extend(struct textbuf *buffer, size_t count)
{
    RESERVE(buffer->text, buffer->capacity, buffer->size + count + 1);
    buffer->size += count;
    return buffer->text + buffer->size - count;
}

static inline void textbuf_bytes(struct textbuf *buffer, const char *bytes, size_t count)
{
    memcpy(textbuf_extend(buffer, count), bytes, count);
}

static inline void textbuf_text(struct textbuf *buffer, const char *text)
{
    textbuf_bytes(buffer, text, strlen(text));
}

static inline void textbuf_char(struct textbuf *buffer, char character)
{
    *textbuf_extend(buffer, 1) = character;
}

/* Adds spaces until the buffer has `size` bytes. */
static inline void textbuf_pad(struct textbuf *buffer, size_t size)
{
    const size_t count = size > buffer->size ? size - buffer->size : 0;
    memset(textbuf_extend(buffer, count), ' ', count);
}

/* "Appends "0x" and at least `least_digits` digits. `least_digits` must not be zero. at least
 * `least_digits`, which is at least one. */
static inline void textbuf_hex(struct textbuf *buffer, uint64_t value, size_t least_digits)
{
    const size_t digits = max(hex_digits(value), least_digits);
    char *out = textbuf_extend(buffer, 2 + digits);
    out[0] = '0';
    out[1] = 'x';
    for (size_t i = digits; i; i--, value >>= 4)
        out[1 + i] = "0123456789abcdef"[value & 15];
}

/* Right-aligned in at least `width` bytes. */
static inline void textbuf_decimal(struct textbuf *buffer, uint64_t value, size_t width)
{
    size_t digits = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        digits++;
    if (width > digits)
        textbuf_pad(buffer, buffer->size + width - digits);
    for (char *out = textbuf_extend(buffer, digits); digits--; value /= 10)
        out[digits] = (char)('0' + value % 10);
}
