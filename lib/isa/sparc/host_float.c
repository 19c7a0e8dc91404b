/* Runs a floating-point operation on the host in a given rounding mode, and collects its flags. */
#include "lib/isa/sparc/host_float.h"

#include <fenv.h>
#include <float.h>
#include <math.h>

#if LDBL_MANT_DIG == 113
typedef long double quad;
#else
typedef __float128 quad;
#endif

/* glibc has this whichever compiler is used, but declares it only to some. */
quad quad_sqrt(quad value) __asm__("sqrtf128");

union number {
    sparc_bits bits;
    float s;
    double d;
    quad q;
    int32_t i;
    int64_t x;
};

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "each member lies in the low bits");

/* Being volatile keeps the arithmetic between the clearing and the reading of the flags. */
static void compute(enum sparc_op op, const volatile union number *a,
                    const volatile union number *b, volatile union number *result)
{
    // clang-format off
    switch (op) {
    case SPARC_OP_FSQRTS: result->s = sqrtf(b->s); break;
    case SPARC_OP_FSQRTD: result->d = sqrt(b->d); break;
    case SPARC_OP_FSQRTQ: result->q = quad_sqrt(b->q); break;
    case SPARC_OP_FADDS:  result->s = a->s + b->s; break;
    case SPARC_OP_FADDD:  result->d = a->d + b->d; break;
    case SPARC_OP_FADDQ:  result->q = a->q + b->q; break;
    case SPARC_OP_FSUBS:  result->s = a->s - b->s; break;
    case SPARC_OP_FSUBD:  result->d = a->d - b->d; break;
    case SPARC_OP_FSUBQ:  result->q = a->q - b->q; break;
    case SPARC_OP_FMULS:  result->s = a->s * b->s; break;
    case SPARC_OP_FMULD:  result->d = a->d * b->d; break;
    case SPARC_OP_FMULQ:  result->q = a->q * b->q; break;
    case SPARC_OP_FDIVS:  result->s = a->s / b->s; break;
    case SPARC_OP_FDIVD:  result->d = a->d / b->d; break;
    case SPARC_OP_FDIVQ:  result->q = a->q / b->q; break;
    case SPARC_OP_FSMULD: result->d = (double)a->s * b->s; break;
    case SPARC_OP_FDMULQ: result->q = (quad)a->d * b->d; break;
    case SPARC_OP_FXTOS:  result->s = (float)b->x; break;
    case SPARC_OP_FXTOD:  result->d = (double)b->x; break;
    case SPARC_OP_FXTOQ:  result->q = b->x; break;
    case SPARC_OP_FITOS:  result->s = (float)b->i; break;
    case SPARC_OP_FDTOS:  result->s = (float)b->d; break;
    case SPARC_OP_FQTOS:  result->s = (float)b->q; break;
    case SPARC_OP_FITOD:  result->d = b->i; break;
    case SPARC_OP_FSTOD:  result->d = b->s; break;
    case SPARC_OP_FQTOD:  result->d = (double)b->q; break;
    case SPARC_OP_FITOQ:  result->q = b->i; break;
    case SPARC_OP_FSTOQ:  result->q = b->s; break;
    case SPARC_OP_FDTOQ:  result->q = b->d; break;
    default: break;
    }
    // clang-format on
}

unsigned sparc_host_exceptions(void)
{
    const int flags = fetestexcept(FE_ALL_EXCEPT);
    return (flags & FE_INEXACT ? SPARC_INEXACT : 0U) |
           (flags & FE_DIVBYZERO ? SPARC_DIVISION_BY_ZERO : 0U) |
           (flags & FE_UNDERFLOW ? SPARC_UNDERFLOW : 0U) |
           (flags & FE_OVERFLOW ? SPARC_OVERFLOW : 0U) | (flags & FE_INVALID ? SPARC_INVALID : 0U);
}

void sparc_host_prepare(enum sparc_rounding rounding)
{
    static const int modes[] = {
        [SPARC_TO_NEAREST] = FE_TONEAREST,
        [SPARC_TO_ZERO] = FE_TOWARDZERO,
        [SPARC_UPWARD] = FE_UPWARD,
        [SPARC_DOWNWARD] = FE_DOWNWARD,
    };
    /* Reading the environment is much quicker than writing it. */
    if (fegetround() != modes[rounding])
        fesetround(modes[rounding]);
    if (fetestexcept(FE_ALL_EXCEPT))
        feclearexcept(FE_ALL_EXCEPT);
}

struct sparc_float_result sparc_host_float(enum sparc_op op, sparc_bits a, sparc_bits b,
                                           enum sparc_rounding rounding)
{
    volatile union number first = {a}, second = {b}, result = {0};
    sparc_host_prepare(rounding);
    compute(op, &first, &second, &result);
    return (struct sparc_float_result){result.bits, sparc_host_exceptions()};
}
