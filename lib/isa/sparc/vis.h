/* The VIS 1 and VIS 2 operations, as functions of operand values. */
#pragma once

#include "lib/isa/sparc/decode.h"

/* A 32-bit operand lies in the low half. */
struct sparc_vis_operands {
    uint64_t a, b;        /* rs1 and rs2; for siam, `b` is the mode */
    uint64_t accumulator; /* rd, which pdist adds to */
    uint64_t gsr;
    uint8_t ccr;
    bool is_32_bit; /* the edge operations then compare 32-bit addresses */
};

/* What an operation does not set, it passes through. */
struct sparc_vis_result {
    uint64_t value;
    uint64_t gsr;
    uint8_t ccr;
};

struct sparc_vis_result sparc_vis(enum sparc_op op, const struct sparc_vis_operands *operands);

/* faligndata: eight of the sixteen bytes of `a` and `b`, from byte GSR.align on. */
static inline uint64_t sparc_align_data(uint64_t a, uint64_t b, uint64_t gsr)
{
    const unsigned shift = (gsr & 7) * 8;
    return shift ? a << shift | b >> (64 - shift) : a;
}
