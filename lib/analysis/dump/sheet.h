/* A growing buffer of text, with formatting several times as fast as printf. Zeroed is empty. */
#pragma once

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdint.h>
#include <string.h>

struct sheet {
    char *text;
    size_t size, capacity;
};

/* Returns where the next `count` bytes go. */
static inline char *sheet_extend(struct sheet *sheet, size_t count)
{
    RESERVE(sheet->text, sheet->capacity, sheet->size + count + 1);
    sheet->size += count;
    return sheet->text + sheet->size - count;
}

static inline void sheet_bytes(struct sheet *sheet, const char *bytes, size_t count)
{
    memcpy(sheet_extend(sheet, count), bytes, count);
}

static inline void sheet_text(struct sheet *sheet, const char *text)
{
    sheet_bytes(sheet, text, strlen(text));
}

static inline void sheet_char(struct sheet *sheet, char character)
{
    *sheet_extend(sheet, 1) = character;
}

/* Adds spaces until the sheet has `size` bytes. */
static inline void sheet_pad(struct sheet *sheet, size_t size)
{
    const size_t count = size > sheet->size ? size - sheet->size : 0;
    memset(sheet_extend(sheet, count), ' ', count);
}

/* "0x" and at least `least_digits`, which is at least one. */
static inline void sheet_hex(struct sheet *sheet, uint64_t value, size_t least_digits)
{
    const size_t digits = max(hex_digits(value), least_digits);
    char *out = sheet_extend(sheet, 2 + digits);
    out[0] = '0';
    out[1] = 'x';
    for (size_t i = digits; i; i--, value >>= 4)
        out[1 + i] = "0123456789abcdef"[value & 15];
}

/* Right-aligned in at least `width` bytes. */
static inline void sheet_decimal(struct sheet *sheet, uint64_t value, size_t width)
{
    size_t digits = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        digits++;
    if (width > digits)
        sheet_pad(sheet, sheet->size + width - digits);
    for (char *out = sheet_extend(sheet, digits); digits--; value /= 10)
        out[digits] = (char)('0' + value % 10);
}
