/* Adds SPARC's rules for NaNs, integer conversion, underflow and traps to the host's arithmetic. */
#include "lib/isa/sparc/ieee.h"

#include "lib/isa/sparc/host_float.h"
#include "lib/isa/sparc/table.h"

struct float_format {
    unsigned width, fraction_width;
};

static struct float_format format_of(enum sparc_operand operand)
{
    return operand == SPARC_SINGLE   ? (struct float_format){32, 23}
           : operand == SPARC_DOUBLE ? (struct float_format){64, 52}
                                     : (struct float_format){128, 112};
}

static sparc_bits sign_bit(struct float_format format)
{
    return (sparc_bits)1 << (format.width - 1);
}

static sparc_bits least_normal(struct float_format format)
{
    return (sparc_bits)1 << format.fraction_width;
}

static sparc_bits infinity(struct float_format format)
{
    return sign_bit(format) - least_normal(format);
}

static sparc_bits quiet_bit(struct float_format format)
{
    return least_normal(format) >> 1;
}

static sparc_bits magnitude(sparc_bits value, struct float_format format)
{
    return value & (sign_bit(format) - 1);
}

static bool is_nan(sparc_bits value, struct float_format format)
{
    return magnitude(value, format) > infinity(format);
}

static bool is_signalling(sparc_bits value, struct float_format format)
{
    return is_nan(value, format) && !(value & quiet_bit(format));
}

/* A signalling NaN wins over a quiet one, and otherwise rs2 wins. It keeps its leading bits. */
static struct sparc_float_result pass_nan(sparc_bits a, sparc_bits b, struct float_format from,
                                          struct float_format to)
{
    const bool b_wins = is_signalling(b, from) || (is_nan(b, from) && !is_signalling(a, from));
    const sparc_bits nan = b_wins ? b : a;
    const sparc_bits fraction = nan << (128 - from.fraction_width) >> (128 - to.fraction_width);
    const sparc_bits sign = nan & sign_bit(from) ? sign_bit(to) : 0;
    return (struct sparc_float_result){sign | infinity(to) | quiet_bit(to) | fraction,
                                       is_signalling(nan, from) ? SPARC_INVALID : 0};
}

static struct sparc_float_result compare(sparc_bits a, sparc_bits b, struct float_format format,
                                         bool any_nan_is_invalid)
{
    if (is_nan(a, format) || is_nan(b, format)) {
        const bool invalid =
            any_nan_is_invalid || is_signalling(a, format) || is_signalling(b, format);
        return (struct sparc_float_result){SPARC_UNORDERED, invalid ? SPARC_INVALID : 0};
    }
    if (a == b || magnitude(a | b, format) == 0)
        return (struct sparc_float_result){SPARC_EQUAL, 0};
    /* As unsigned numbers, they are in the opposite order if either is negative. */
    const bool is_reversed = (a | b) & sign_bit(format);
    return (struct sparc_float_result){(a < b) != is_reversed ? SPARC_LESS : SPARC_GREATER, 0};
}

/* Rounds toward zero. What does not fit, and a NaN, saturates by its sign. */
static struct sparc_float_result to_integer(sparc_bits value, struct float_format from,
                                            struct float_format to)
{
    const bool is_negative = value & sign_bit(from);
    const sparc_bits limit = sign_bit(to) - !is_negative;
    const int bias = (int)(infinity(from) >> from.fraction_width) / 2;
    const int exponent = (int)(magnitude(value, from) >> from.fraction_width) - bias;
    if (exponent < 0)
        return (struct sparc_float_result){0, magnitude(value, from) ? SPARC_INEXACT : 0};
    if (exponent >= (int)to.width)
        return (struct sparc_float_result){limit, SPARC_INVALID};
    const sparc_bits digits = (value | least_normal(from)) << (127 - from.fraction_width);
    const sparc_bits whole = digits >> (127 - exponent);
    if (whole > limit)
        return (struct sparc_float_result){limit, SPARC_INVALID};
    return (struct sparc_float_result){(is_negative ? -whole : whole) & (2 * sign_bit(to) - 1),
                                       digits << (exponent + 1) ? SPARC_INEXACT : 0};
}

/* SPARC detects a tiny result before rounding; most hosts detect it after. */
static bool is_tiny(enum sparc_op op, sparc_bits a, sparc_bits b, struct sparc_float_result result,
                    struct float_format format)
{
    const bool is_inexact = result.exceptions & SPARC_INEXACT;
    sparc_bits size = magnitude(result.value, format);
    if (is_inexact && size == least_normal(format))
        size = magnitude(sparc_host_float(op, a, b, SPARC_TO_ZERO).value, format);
    return size < least_normal(format) && (is_inexact || size != 0);
}

static struct sparc_float_result arithmetic(enum sparc_op op, sparc_bits a, sparc_bits b,
                                            enum sparc_rounding rounding, unsigned enabled_traps)
{
    const struct float_format from = format_of(sparc_op_form(op)->rs2);
    const struct float_format to = format_of(sparc_op_form(op)->rd);
    if (is_nan(a, from) || is_nan(b, from))
        return pass_nan(a, b, from, to);
    struct sparc_float_result result = sparc_host_float(op, a, b, rounding);
    if (result.exceptions & SPARC_INVALID)
        return (struct sparc_float_result){sign_bit(to) - 1, SPARC_INVALID};
    /* An exact result underflows only if that would trap. */
    if (is_tiny(op, a, b, result, to) &&
        (result.exceptions & SPARC_INEXACT || enabled_traps & SPARC_UNDERFLOW))
        result.exceptions |= SPARC_UNDERFLOW;
    /* A trap names one exception, and overflow and underflow come before inexact. */
    const unsigned trapping = result.exceptions & enabled_traps;
    if (trapping)
        result.exceptions =
            trapping == SPARC_INEXACT ? trapping : trapping & ~(unsigned)SPARC_INEXACT;
    return result;
}

struct sparc_float_result sparc_float(enum sparc_op op, sparc_bits a, sparc_bits b,
                                      enum sparc_rounding rounding, unsigned enabled_traps)
{
    const struct sparc_form *form = sparc_op_form(op);
    const struct float_format from = format_of(form->rs2);
    switch (op) {
    case SPARC_OP_FMOVS:
    case SPARC_OP_FMOVD:
    case SPARC_OP_FMOVQ:
    case SPARC_OP_FMOVSCC:
    case SPARC_OP_FMOVDCC:
    case SPARC_OP_FMOVQCC:
    case SPARC_OP_FMOVRS:
    case SPARC_OP_FMOVRD:
    case SPARC_OP_FMOVRQ:
        return (struct sparc_float_result){b, 0};
    case SPARC_OP_FNEGS:
    case SPARC_OP_FNEGD:
    case SPARC_OP_FNEGQ:
        return (struct sparc_float_result){b ^ sign_bit(from), 0};
    case SPARC_OP_FABSS:
    case SPARC_OP_FABSD:
    case SPARC_OP_FABSQ:
        return (struct sparc_float_result){magnitude(b, from), 0};
    case SPARC_OP_FCMPS:
    case SPARC_OP_FCMPD:
    case SPARC_OP_FCMPQ:
        return compare(a, b, from, false);
    case SPARC_OP_FCMPES:
    case SPARC_OP_FCMPED:
    case SPARC_OP_FCMPEQ:
        return compare(a, b, from, true);
    case SPARC_OP_FSTOI:
    case SPARC_OP_FDTOI:
    case SPARC_OP_FQTOI:
    case SPARC_OP_FSTOX:
    case SPARC_OP_FDTOX:
    case SPARC_OP_FQTOX:
        return to_integer(b, from, format_of(form->rd));
    case SPARC_OP_FITOS:
    case SPARC_OP_FITOD:
    case SPARC_OP_FITOQ:
    case SPARC_OP_FXTOS:
    case SPARC_OP_FXTOD:
    case SPARC_OP_FXTOQ:
        return sparc_host_float(op, 0, b, rounding);
    default:
        return arithmetic(op, form->rs1 == SPARC_ABSENT ? 0 : a, b, rounding, enabled_traps);
    }
}
