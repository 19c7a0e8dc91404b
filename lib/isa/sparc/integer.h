/* Integer arithmetic and conditions, as functions of operand values. */
#pragma once

#include "lib/isa/sparc/decode.h"
#include "lib/isa/sparc/trap.h"

/* The bits of icc. Those of xcc lie four higher. */
enum sparc_flag { SPARC_C = 1, SPARC_V = 2, SPARC_Z = 4, SPARC_N = 8 };

/* Each bit of `overflows` and `carries` says what would happen if the word ended at that bit. */
static inline uint8_t sparc_ccr(uint64_t result, uint64_t overflows, uint64_t carries)
{
    const uint64_t icc = (result >> 28 & SPARC_N) | ((uint32_t)result ? 0 : SPARC_Z) |
                         (overflows >> 30 & SPARC_V) | (carries >> 31 & SPARC_C);
    const uint64_t xcc = (result >> 60 & SPARC_N) | (result ? 0 : SPARC_Z) |
                         (overflows >> 62 & SPARC_V) | carries >> 63;
    return (uint8_t)(xcc << 4 | icc);
}

static inline uint8_t sparc_ccr_logic(uint64_t result)
{
    return sparc_ccr(result, 0, 0);
}

/* In these two, `result` may include a carry. */
static inline uint8_t sparc_ccr_add(uint64_t a, uint64_t b, uint64_t result)
{
    return sparc_ccr(result, (a ^ result) & (b ^ result), (a & b) | ((a | b) & ~result));
}

static inline uint8_t sparc_ccr_sub(uint64_t a, uint64_t b, uint64_t result)
{
    return sparc_ccr(result, (a ^ b) & (a ^ result), (~a & b) | ((~a | b) & result));
}

/* Bit n is set if the condition holds when icc or xcc is n. */
static inline uint16_t sparc_condition_mask(unsigned condition)
{
    enum { C = 0xaaaa, V = 0xcccc, Z = 0xf0f0, N = 0xff00 };
    static const uint16_t masks[8] = {0, Z, Z | (N ^ V), N ^ V, C | Z, C, N, V};
    return (uint16_t)(condition & 8 ? ~masks[condition & 7] : masks[condition & 7]);
}

/* `cc` is SPARC_CC_ICC or SPARC_CC_XCC. */
static inline bool sparc_ccr_holds(unsigned condition, unsigned cc, uint8_t ccr)
{
    return sparc_condition_mask(condition) >> (cc == SPARC_CC_XCC ? ccr >> 4 : ccr & 15) & 1;
}

enum sparc_fcc { SPARC_EQUAL, SPARC_LESS, SPARC_GREATER, SPARC_UNORDERED };

/* Bit n is set if the condition holds when the fcc is n. */
static inline uint8_t sparc_fcc_mask(unsigned condition)
{
    enum { L = 1 << SPARC_LESS, G = 1 << SPARC_GREATER, U = 1 << SPARC_UNORDERED };
    static const uint8_t masks[8] = {0, L | G | U, L | G, U | L, L, U | G, G, U};
    return (uint8_t)(masks[condition & 7] ^ (condition & 8 ? 15 : 0));
}

static inline bool sparc_fcc_holds(unsigned condition, enum sparc_fcc fcc)
{
    return sparc_fcc_mask(condition) >> fcc & 1;
}

/* Conditions 1, 2 and 3 are = 0, <= 0 and < 0; 5, 6 and 7 are their opposites. */
static inline bool sparc_register_holds(unsigned condition, uint64_t value)
{
    const bool holds = ((condition & 3) != 3 && value == 0) || (condition & 2 && value >> 63);
    return holds != (condition >= 4);
}

/* %y gets the high half of these two. */
static inline uint64_t sparc_umul(uint64_t a, uint64_t b)
{
    return (uint64_t)(uint32_t)a * (uint32_t)b;
}

static inline uint64_t sparc_smul(uint64_t a, uint64_t b)
{
    return (uint64_t)((int64_t)(int32_t)a * (int32_t)b);
}

/* The divisor is not zero: for udiv and sdiv, in its low 32 bits. */
static inline uint64_t sparc_sdivx(uint64_t a, uint64_t b)
{
    return b == UINT64_MAX ? -a : (uint64_t)((int64_t)a / (int64_t)b);
}

struct sparc_quotient {
    uint64_t value;
    bool overflowed;
};

static inline struct sparc_quotient sparc_udiv(uint32_t y, uint64_t a, uint64_t b)
{
    const uint64_t exact = ((uint64_t)y << 32 | (uint32_t)a) / (uint32_t)b;
    return (struct sparc_quotient){exact > UINT32_MAX ? UINT32_MAX : exact, exact > UINT32_MAX};
}

static inline struct sparc_quotient sparc_sdiv(uint32_t y, uint64_t a, uint64_t b)
{
    const int64_t dividend = (int64_t)((uint64_t)y << 32 | (uint32_t)a);
    const int64_t exact =
        dividend == INT64_MIN && (int32_t)b == -1 ? INT64_MAX : dividend / (int32_t)b;
    const int64_t value = exact > INT32_MAX ? INT32_MAX : exact < INT32_MIN ? INT32_MIN : exact;
    return (struct sparc_quotient){(uint64_t)value, value != exact};
}

/* What an operation does not set, it passes through. After a trap all but `trap` is void. */
struct sparc_integer_result {
    uint64_t value;
    uint32_t y;
    uint8_t ccr;
    enum sparc_trap trap;
};

/* Any operation from add to srax, or sethi, sdivx or popc. A conditional move gives `b`. */
struct sparc_integer_result sparc_integer(enum sparc_op op, uint64_t a, uint64_t b, uint32_t y,
                                          uint8_t ccr);
