/* Integer arithmetic: minimum and maximum, rounding and powers of two. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* 2^64 over the golden ratio. The high bits of a key times this are a good hash. */
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t min_unsigned(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_unsigned(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline int64_t min_signed(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_signed(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* These give a uint64_t, unless C would add their operands as int64_t. */
#define min(a, b) _Generic((a) + (b), int64_t : min_signed, default : min_unsigned)(a, b)
#define max(a, b) _Generic((a) + (b), int64_t : max_signed, default : max_unsigned)(a, b)

static inline uint64_t divide_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) / unit;
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return divide_up(value, unit) * unit;
}

static inline bool is_power_of_two(uint64_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

static inline uint8_t log2_of(uint64_t power_of_two)
{
    return (uint8_t)__builtin_ctzll(power_of_two);
}

/* The smallest power of two that is greater than `value`, which must not be zero. */
static inline uint64_t power_of_two_over(uint64_t value)
{
    return UINT64_C(2) << (63 - __builtin_clzll(value));
}

static inline unsigned hex_digits(uint64_t value)
{
    return (unsigned)(67 - __builtin_clzll(value | 1)) / 4;
}
