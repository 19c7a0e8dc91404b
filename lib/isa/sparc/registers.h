/* The registers that an unprivileged instruction can name. */
#pragma once

#include <stdint.h>

enum sparc_integer_register {
    SPARC_G0 = 0,
    SPARC_G1 = 1,
    SPARC_G7 = 7,
    SPARC_O0 = 8,
    SPARC_O1 = 9,
    SPARC_O2 = 10,
    SPARC_SP = 14,
    SPARC_O7 = 15,
    SPARC_L0 = 16,
    SPARC_I0 = 24,
    SPARC_FP = 30,
    SPARC_I7 = 31,
    SPARC_DISCARD = 32, /* where an interpreter may send results for %g0, which stays zero */
};

enum sparc_fprs {
    SPARC_FPRS_DL = 1,  /* %f0 to %f31 were written */
    SPARC_FPRS_DU = 2,  /* %f32 to %f63 were */
    SPARC_FPRS_FEF = 4, /* the unit is on */
};

/* Doubles are host numbers; see sparc_word_index for the singles that overlap them. */
union sparc_float_file {
    uint64_t doubles[32];
    uint32_t words[64];
};

struct sparc_registers {
    uint64_t r[SPARC_DISCARD + 1]; /* the current window */
    union sparc_float_file f;
    uint64_t fsr;
    uint64_t gsr;
    uint32_t y;
    uint8_t ccr; /* xcc in the high four bits, icc in the low; each is N, Z, V, C from the top */
    uint8_t asi;
    uint8_t fprs;
};

/* The place in `words` of %f0 to %f63. The even one is the high half of its double. */
static inline unsigned sparc_word_index(unsigned number)
{
    return number ^ (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
}
