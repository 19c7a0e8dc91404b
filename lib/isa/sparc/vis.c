/* Computes the VIS operations, which treat a register as a vector of 8-, 16- or 32-bit lanes. */
#include "lib/isa/sparc/vis.h"

#include "lib/isa/sparc/integer.h"
#include "lib/isa/sparc/table.h"

#include <stdlib.h>

/* Lanes are numbered from the least significant. Most operations vary by bits of their opf. */

static uint64_t bits(uint64_t value, unsigned low, unsigned width)
{
    return value >> low & ((UINT64_C(1) << width) - 1);
}

static int64_t lane(uint64_t value, unsigned index, unsigned width)
{
    return (int64_t)bits(value, index * width, width);
}

static int64_t signed_lane(uint64_t value, unsigned index, unsigned width)
{
    return (int64_t)(value << (64 - (index + 1) * width)) >> (64 - width);
}

static uint64_t in_lane(int64_t value, unsigned index, unsigned width)
{
    return bits((uint64_t)value, 0, width) << index * width;
}

static int64_t clip(int64_t value, int64_t least, int64_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* A bit for each lane of a's doubleword from `a` on, up to `b` if that lies in the same one. */
static uint64_t edge(unsigned opf, uint64_t a, uint64_t b, bool is_32_bit)
{
    const unsigned lane_shift = opf >> 2, lanes = 8 >> lane_shift;
    const bool is_little_endian = opf & 2;
    const uint64_t difference = is_32_bit ? (uint32_t)(a ^ b) : a ^ b;
    const uint64_t last = difference < 8 ? (b & 7) >> lane_shift : lanes - 1;
    uint64_t mask = 0;
    for (uint64_t i = (a & 7) >> lane_shift; i <= last; i++)
        mask |= UINT64_C(1) << (is_little_endian ? i : lanes - 1 - i);
    return mask;
}

/* Interleaves the whole parts of three fixed-point coordinates into a blocked address. */
static uint64_t array(uint64_t point, uint64_t size)
{
    const unsigned n = (unsigned)clip((int64_t)(size & 7), 0, 5);
    const uint64_t x = bits(point, 11, 11), y = bits(point, 33, 11), z = bits(point, 55, 9);
    const uint64_t lower = bits(z, 0, 1) << 4 | bits(y, 0, 2) << 2 | bits(x, 0, 2);
    const uint64_t middle = bits(z, 1, 4) << 8 | bits(y, 2, 4) << 4 | bits(x, 2, 4);
    const uint64_t upper = bits(z, 5, 4) << 2 * n | bits(y, 6, n) << n | bits(x, 6, n);
    return upper << 17 | middle << 5 | lower;
}

static uint64_t compare(unsigned opf, uint64_t a, uint64_t b)
{
    const unsigned width = opf & 4 ? 32 : 16;
    const bool tests_equality = opf & 2, is_inverted = !(opf & 8);
    uint64_t mask = 0;
    for (unsigned i = 0; i < 64 / width; i++) {
        const int64_t x = signed_lane(a, i, width), y = signed_lane(b, i, width);
        mask |= (uint64_t)((tests_equality ? x == y : x > y) != is_inverted) << i;
    }
    return mask;
}

static uint64_t add_or_subtract(unsigned opf, uint64_t a, uint64_t b)
{
    const unsigned width = opf & 2 ? 32 : 16;
    const int64_t sign = opf & 4 ? -1 : 1;
    uint64_t sums = 0;
    for (unsigned i = 0; i < 64 / width; i++)
        sums |= in_lane(lane(a, i, width) + sign * lane(b, i, width), i, width);
    return sums;
}

/* Four bits of the opf are the truth table. */
static uint64_t logic(unsigned opf, uint64_t a, uint64_t b)
{
    return (opf & 2 ? ~a & ~b : 0) | (opf & 4 ? a & ~b : 0) | (opf & 8 ? ~a & b : 0) |
           (opf & 16 ? a & b : 0);
}

/* What source lane `i` gives to the result. */
static uint64_t one_lane(enum sparc_op op, uint64_t a, uint64_t b, uint64_t gsr, unsigned i)
{
    const int64_t scale = INT64_C(1) << bits(gsr, 3, op == SPARC_OP_FPACK16 ? 4 : 5);
    switch (op) {
    case SPARC_OP_FMUL8X16:
        return in_lane((lane(a, i, 8) * signed_lane(b, i, 16) + 0x80) >> 8, i, 16);
    case SPARC_OP_FMUL8X16AU:
        return in_lane((lane(a, i, 8) * signed_lane(b, 1, 16) + 0x80) >> 8, i, 16);
    case SPARC_OP_FMUL8X16AL:
        return in_lane((lane(a, i, 8) * signed_lane(b, 0, 16) + 0x80) >> 8, i, 16);
    case SPARC_OP_FMUL8SUX16:
        return in_lane((signed_lane(a, 2 * i + 1, 8) * signed_lane(b, i, 16) + 0x80) >> 8, i, 16);
    case SPARC_OP_FMUL8ULX16:
        return in_lane((lane(a, 2 * i, 8) * signed_lane(b, i, 16) + 0x8000) >> 16, i, 16);
    case SPARC_OP_FPACK16:
        return in_lane(clip(signed_lane(b, i, 16) * scale >> 7, 0, UINT8_MAX), i, 8);
    case SPARC_OP_FPMERGE:
        return in_lane(lane(a, i, 8) << 8 | lane(b, i, 8), i, 16);
    case SPARC_OP_FEXPAND:
        return in_lane(lane(b, i, 8) << 4, i, 16);
    case SPARC_OP_FMULD8SUX16:
        return in_lane(signed_lane(a, 2 * i + 1, 8) * signed_lane(b, i, 16) * 256, i, 32);
    case SPARC_OP_FMULD8ULX16:
        return in_lane(lane(a, 2 * i, 8) * signed_lane(b, i, 16), i, 32);
    case SPARC_OP_FPACK32:
        return in_lane(
            lane(a, i, 32) << 8 | clip(signed_lane(b, i, 32) * scale >> 23, 0, UINT8_MAX), i, 32);
    case SPARC_OP_FPACKFIX:
        return in_lane(clip(signed_lane(b, i, 32) * scale >> 16, INT16_MIN, INT16_MAX), i, 16);
    case SPARC_OP_BSHUFFLE: {
        const unsigned from = (unsigned)lane(gsr >> 32, i, 4); /* 0 is the first byte of `a` */
        return in_lane(lane(from < 8 ? a : b, 7 - from % 8, 8), i, 8);
    }
    default:
        return 0;
    }
}

static uint64_t each_lane(enum sparc_op op, const struct sparc_vis_operands *in, unsigned lanes)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < lanes; i++)
        value |= one_lane(op, in->a, in->b, in->gsr, i);
    return value;
}

static uint64_t distance(uint64_t a, uint64_t b)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i < 8; i++)
        sum += (uint64_t)llabs(lane(a, i, 8) - lane(b, i, 8));
    return sum;
}

static uint64_t value_of(enum sparc_op op, const struct sparc_vis_operands *in)
{
    const unsigned opf = sparc_rows[op].code;
    switch (sparc_rows[op].group) {
    case SPARC_GROUP_EDGE:
    case SPARC_GROUP_EDGE_NO_CC:
        return edge(opf, in->a, in->b, in->is_32_bit);
    case SPARC_GROUP_ARRAY:
        return array(in->a, in->b) << bits(opf, 1, 2);
    case SPARC_GROUP_ALIGNADDR:
        return (in->a + in->b) & ~UINT64_C(7);
    case SPARC_GROUP_BMASK:
        return in->a + in->b;
    case SPARC_GROUP_VIS_COMPARE:
        return compare(opf, in->a, in->b);
    case SPARC_GROUP_VIS_ADD:
        return add_or_subtract(opf, in->a, in->b);
    case SPARC_GROUP_VIS_LOGIC:
        return logic(opf, in->a, in->b);
    case SPARC_GROUP_PDIST:
        return in->accumulator + distance(in->a, in->b);
    default:
        break;
    }
    switch (op) {
    case SPARC_OP_FALIGNDATA:
        return sparc_align_data(in->a, in->b, in->gsr);
    case SPARC_OP_BSHUFFLE:
        return each_lane(op, in, 8);
    case SPARC_OP_FMULD8SUX16:
    case SPARC_OP_FMULD8ULX16:
    case SPARC_OP_FPACK32:
    case SPARC_OP_FPACKFIX:
        return each_lane(op, in, 2);
    default:
        return each_lane(op, in, 4);
    }
}

static uint64_t gsr_after(enum sparc_op op, const struct sparc_vis_operands *in)
{
    const uint64_t sum = in->a + in->b;
    switch (op) {
    case SPARC_OP_ALIGNADDR:
        return (in->gsr & ~UINT64_C(7)) | (sum & 7);
    case SPARC_OP_ALIGNADDRL:
        return (in->gsr & ~UINT64_C(7)) | (-sum & 7);
    case SPARC_OP_BMASK:
        return sum << 32 | (uint32_t)in->gsr;
    case SPARC_OP_SIAM:
        return (in->gsr & ~(UINT64_C(7) << 25)) | (in->b & 7) << 25;
    default:
        return in->gsr;
    }
}

struct sparc_vis_result sparc_vis(enum sparc_op op, const struct sparc_vis_operands *operands)
{
    const struct sparc_form *form = sparc_op_form(op);
    const uint64_t a = operands->a, b = operands->b, value = value_of(op, operands);
    return (struct sparc_vis_result){
        .value = form->rd == SPARC_SINGLE ? (uint32_t)value : value,
        .gsr = gsr_after(op, operands),
        .ccr = form->writes & USE_CCR ? sparc_ccr_sub(a, b, a - b) : operands->ccr,
    };
}
