/*
 * IEEE arithmetic as SPARC does it, as functions of operand values. It runs on the host's unit:
 * these functions assume nothing of the host's rounding mode and flags, and may change both.
 */
#pragma once

#include "lib/isa/sparc/integer.h"

/* A single, a double, a quad or an integer, in the low bits. */
typedef unsigned __int128 sparc_bits;

/* As in FSR.cexc, and shifted in FSR.aexc and FSR.tem. */
enum sparc_exception {
    SPARC_INEXACT = 1,
    SPARC_DIVISION_BY_ZERO = 2,
    SPARC_UNDERFLOW = 4,
    SPARC_OVERFLOW = 8,
    SPARC_INVALID = 16,
    SPARC_ALL_EXCEPTIONS = 31,
};

enum sparc_rounding { SPARC_TO_NEAREST, SPARC_TO_ZERO, SPARC_UPWARD, SPARC_DOWNWARD };

enum sparc_fsr_field {
    SPARC_FSR_AEXC_SHIFT = 5,
    SPARC_FSR_FTT_SHIFT = 14,
    SPARC_FSR_TEM_SHIFT = 23,
    SPARC_FSR_RD_SHIFT = 30,
    SPARC_FSR_FTT = 7 << SPARC_FSR_FTT_SHIFT,
};

/* The bits that ldxfsr sets: the four fcc, rd, tem, ns, aexc and cexc. */
#define SPARC_FSR_WRITABLE UINT64_C(0x3fcfc00fff)

static inline unsigned sparc_fcc_shift(unsigned number)
{
    return number ? 30 + 2 * number : 10;
}

static inline enum sparc_fcc sparc_fsr_fcc(uint64_t fsr, unsigned number)
{
    return (enum sparc_fcc)(fsr >> sparc_fcc_shift(number) & 3);
}

static inline uint64_t sparc_fsr_with_fcc(uint64_t fsr, unsigned number, enum sparc_fcc fcc)
{
    const unsigned shift = sparc_fcc_shift(number);
    return (fsr & ~(UINT64_C(3) << shift)) | (uint64_t)fcc << shift;
}

static inline unsigned sparc_enabled_traps(uint64_t fsr)
{
    return fsr >> SPARC_FSR_TEM_SHIFT & SPARC_ALL_EXCEPTIONS;
}

/* GSR.im, which siam sets, puts GSR.irnd in place of FSR.rd. */
static inline enum sparc_rounding sparc_rounding_mode(uint64_t fsr, uint64_t gsr)
{
    return (enum sparc_rounding)((gsr >> 27 & 1 ? gsr >> 25 : fsr >> SPARC_FSR_RD_SHIFT) & 3);
}

/* The FSR after an FPop. It trapped if `exceptions` holds an enabled one. */
static inline uint64_t sparc_fsr_after(uint64_t fsr, unsigned exceptions)
{
    const uint64_t kept = fsr & ~(uint64_t)(SPARC_FSR_FTT | SPARC_ALL_EXCEPTIONS);
    if (exceptions & sparc_enabled_traps(fsr))
        return kept | exceptions | 1U << SPARC_FSR_FTT_SHIFT;
    return kept | exceptions | exceptions << SPARC_FSR_AEXC_SHIFT;
}

struct sparc_float_result {
    sparc_bits value;    /* of a comparison, an enum sparc_fcc */
    unsigned exceptions; /* the new FSR.cexc */
};

/* Any FPop; a conditional move gives `b`. `a` is rs1 and `b` is rs2. */
struct sparc_float_result sparc_float(enum sparc_op op, sparc_bits a, sparc_bits b,
                                      enum sparc_rounding rounding, unsigned enabled_traps);
