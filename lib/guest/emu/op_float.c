/*
 * Handlers that run floating-point instructions on the host's unit. The host differs from SPARC
 * only in which NaN it returns, in conversions that are out of range, and in whether a result that
 * rounds up to the smallest normal number underflows. Those cases fall back on the plain path.
 */
#include "lib/guest/emu/op.h"
#include "lib/isa/sparc/ieee.h"
#include "lib/isa/sparc/vis.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum width { NO_OPERAND, SINGLE, DOUBLE };

static inline uint64_t bits_at(const struct emu_core *core, enum width width, unsigned index)
{
    const union sparc_float_file *file = &core->cpu.registers.f;
    return width == DOUBLE ? file->doubles[index] : width == SINGLE ? file->words[index] : 0;
}

static inline void set_bits(struct emu_core *core, enum width width, unsigned index, uint64_t bits)
{
    if (width == DOUBLE)
        core->cpu.registers.f.doubles[index] = bits;
    else
        core->cpu.registers.f.words[index] = (uint32_t)bits;
}

static inline double as_double(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline float as_single(uint64_t bits)
{
    const uint32_t word = (uint32_t)bits;
    float value;
    memcpy(&value, &word, sizeof value);
    return value;
}

/* A result from the host. It is `ordinary` if SPARC is certain to give the same. */
struct float_outcome {
    uint64_t bits;
    bool ordinary;
};

static inline struct float_outcome double_result(double value)
{
    struct float_outcome outcome = {.ordinary = islessgreater(fabs(value), DBL_MIN)};
    memcpy(&outcome.bits, &value, sizeof value);
    return outcome;
}

static inline struct float_outcome single_result(float value)
{
    uint32_t word;
    memcpy(&word, &value, sizeof word);
    return (struct float_outcome){word, islessgreater(fabsf(value), FLT_MIN)};
}

static inline struct float_outcome exact(uint64_t bits)
{
    return (struct float_outcome){bits, true};
}

static inline struct float_outcome truncated(double value, double bound)
{
    if (!isless(fabs(value), bound))
        return (struct float_outcome){0, false};
    return exact((uint64_t)(int64_t)value);
}

/* Defines a handler for an FPop whose outcome is an expression of the operand bits `a` and `b`. */
#define FLOAT_HANDLER(name, first, second, result, expression)                                     \
    static void name(OP_PARAMETERS)                                                                \
    {                                                                                              \
        const uint64_t a = bits_at(core, first, op->rs1);                                          \
        const uint64_t b = bits_at(core, second, op->rs2);                                         \
        const struct float_outcome outcome = (expression);                                         \
        if (__builtin_expect(!outcome.ordinary, false)) {                                          \
            OP_FALL_BACK();                                                                        \
            return;                                                                                \
        }                                                                                          \
        core->last_float.a = a;                                                                    \
        core->last_float.b = b;                                                                    \
        core->last_float.op = op->float_op;                                                        \
        set_bits(core, result, op->rd, outcome.bits);                                              \
        OP_CONTINUE(op + 1);                                                                       \
    }

#define DOUBLE_SIGN (UINT64_C(1) << 63)
#define SINGLE_SIGN (UINT64_C(1) << 31)

/* clang-format off */
FLOAT_HANDLER(op_faddd, DOUBLE, DOUBLE, DOUBLE, double_result(as_double(a) + as_double(b)))
FLOAT_HANDLER(op_fsubd, DOUBLE, DOUBLE, DOUBLE, double_result(as_double(a) - as_double(b)))
FLOAT_HANDLER(op_fmuld, DOUBLE, DOUBLE, DOUBLE, double_result(as_double(a) * as_double(b)))
FLOAT_HANDLER(op_fdivd, DOUBLE, DOUBLE, DOUBLE, double_result(as_double(a) / as_double(b)))
FLOAT_HANDLER(op_fadds, SINGLE, SINGLE, SINGLE, single_result(as_single(a) + as_single(b)))
FLOAT_HANDLER(op_fsubs, SINGLE, SINGLE, SINGLE, single_result(as_single(a) - as_single(b)))
FLOAT_HANDLER(op_fmuls, SINGLE, SINGLE, SINGLE, single_result(as_single(a) * as_single(b)))
FLOAT_HANDLER(op_fdivs, SINGLE, SINGLE, SINGLE, single_result(as_single(a) / as_single(b)))
FLOAT_HANDLER(op_fsmuld, SINGLE, SINGLE, DOUBLE, double_result((double)as_single(a) * as_single(b)))
FLOAT_HANDLER(op_fsqrtd, NO_OPERAND, DOUBLE, DOUBLE, double_result(sqrt(as_double(b))))
FLOAT_HANDLER(op_fsqrts, NO_OPERAND, SINGLE, SINGLE, single_result(sqrtf(as_single(b))))
FLOAT_HANDLER(op_fstod, NO_OPERAND, SINGLE, DOUBLE, double_result(as_single(b)))
FLOAT_HANDLER(op_fdtos, NO_OPERAND, DOUBLE, SINGLE, single_result((float)as_double(b)))
FLOAT_HANDLER(op_fitod, NO_OPERAND, SINGLE, DOUBLE, double_result((int32_t)b))
FLOAT_HANDLER(op_fitos, NO_OPERAND, SINGLE, SINGLE, single_result((float)(int32_t)b))
FLOAT_HANDLER(op_fxtod, NO_OPERAND, DOUBLE, DOUBLE, double_result((double)(int64_t)b))
FLOAT_HANDLER(op_fxtos, NO_OPERAND, DOUBLE, SINGLE, single_result((float)(int64_t)b))
FLOAT_HANDLER(op_fdtoi, NO_OPERAND, DOUBLE, SINGLE, truncated(as_double(b), 0x1p31))
FLOAT_HANDLER(op_fstoi, NO_OPERAND, SINGLE, SINGLE, truncated(as_single(b), 0x1p31))
FLOAT_HANDLER(op_fdtox, NO_OPERAND, DOUBLE, DOUBLE, truncated(as_double(b), 0x1p63))
FLOAT_HANDLER(op_fstox, NO_OPERAND, SINGLE, DOUBLE, truncated(as_single(b), 0x1p63))
FLOAT_HANDLER(op_fmovd, NO_OPERAND, DOUBLE, DOUBLE, exact(b))
FLOAT_HANDLER(op_fmovs, NO_OPERAND, SINGLE, SINGLE, exact(b))
FLOAT_HANDLER(op_fnegd, NO_OPERAND, DOUBLE, DOUBLE, exact(b ^ DOUBLE_SIGN))
FLOAT_HANDLER(op_fnegs, NO_OPERAND, SINGLE, SINGLE, exact(b ^ SINGLE_SIGN))
FLOAT_HANDLER(op_fabsd, NO_OPERAND, DOUBLE, DOUBLE, exact(b & ~DOUBLE_SIGN))
FLOAT_HANDLER(op_fabss, NO_OPERAND, SINGLE, SINGLE, exact(b & ~SINGLE_SIGN))
/* clang-format on */

/* An FPop that raises nothing clears FSR.cexc, just as a move does. */
static inline void note_no_exception(struct emu_core *core)
{
    core->last_float.op = SPARC_OP_FMOVD;
}

static inline void compare(OP_PARAMETERS, double a, double b)
{
    if (__builtin_expect(isunordered(a, b), false)) {
        OP_FALL_BACK();
        return;
    }
    const unsigned fcc = (isless(a, b) ? SPARC_LESS : 0U) + (isgreater(a, b) ? SPARC_GREATER : 0U);
    uint64_t *fsr = &core->cpu.registers.fsr;
    *fsr = (*fsr & ~(UINT64_C(3) << op->shift)) | (uint64_t)fcc << op->shift;
    note_no_exception(core);
    OP_CONTINUE(op + 1);
}

static void op_fcmpd(OP_PARAMETERS)
{
    compare(core, op, addresses, insns_left, ids, as_double(bits_at(core, DOUBLE, op->rs1)),
            as_double(bits_at(core, DOUBLE, op->rs2)));
}

static void op_fcmps(OP_PARAMETERS)
{
    compare(core, op, addresses, insns_left, ids, as_single(bits_at(core, SINGLE, op->rs1)),
            as_single(bits_at(core, SINGLE, op->rs2)));
}

static inline void move_if(struct emu_core *core, const struct op *op, enum width width)
{
    const bool of_fcc = op->decoded->insn.cc < SPARC_CC_ICC;
    const bool holds = of_fcc ? op_fcc_holds(core, op) : op_ccr_holds(core, op);
    set_bits(core, width, op->rd, bits_at(core, width, holds ? op->rs2 : op->rd));
    note_no_exception(core);
}

static void op_fmovdcc(OP_PARAMETERS)
{
    move_if(core, op, DOUBLE);
    OP_CONTINUE(op + 1);
}

static void op_fmovscc(OP_PARAMETERS)
{
    move_if(core, op, SINGLE);
    OP_CONTINUE(op + 1);
}

static void op_fzerod(OP_PARAMETERS)
{
    set_bits(core, DOUBLE, op->rd, 0);
    OP_CONTINUE(op + 1);
}

static void op_fzeros(OP_PARAMETERS)
{
    set_bits(core, SINGLE, op->rd, 0);
    OP_CONTINUE(op + 1);
}

static void op_fsrc2(OP_PARAMETERS)
{
    set_bits(core, DOUBLE, op->rd, bits_at(core, DOUBLE, op->rs2));
    OP_CONTINUE(op + 1);
}

static void op_faligndata(OP_PARAMETERS)
{
    set_bits(core, DOUBLE, op->rd,
             sparc_align_data(bits_at(core, DOUBLE, op->rs1), bits_at(core, DOUBLE, op->rs2),
                              core->cpu.registers.gsr));
    OP_CONTINUE(op + 1);
}

static uint8_t register_index(enum width width, unsigned number)
{
    return (uint8_t)(width == DOUBLE ? number / 2 : sparc_word_index(number));
}

bool op_choose_float(struct op *op, const struct sparc_insn *insn)
{
    static const struct {
        op_handler *handler;
        enum width source, result;
    } choices[SPARC_OP_COUNT] = {
        [SPARC_OP_FADDD] = {op_faddd, DOUBLE, DOUBLE},
        [SPARC_OP_FSUBD] = {op_fsubd, DOUBLE, DOUBLE},
        [SPARC_OP_FMULD] = {op_fmuld, DOUBLE, DOUBLE},
        [SPARC_OP_FDIVD] = {op_fdivd, DOUBLE, DOUBLE},
        [SPARC_OP_FADDS] = {op_fadds, SINGLE, SINGLE},
        [SPARC_OP_FSUBS] = {op_fsubs, SINGLE, SINGLE},
        [SPARC_OP_FMULS] = {op_fmuls, SINGLE, SINGLE},
        [SPARC_OP_FDIVS] = {op_fdivs, SINGLE, SINGLE},
        [SPARC_OP_FSMULD] = {op_fsmuld, SINGLE, DOUBLE},
        [SPARC_OP_FSQRTD] = {op_fsqrtd, DOUBLE, DOUBLE},
        [SPARC_OP_FSQRTS] = {op_fsqrts, SINGLE, SINGLE},
        [SPARC_OP_FSTOD] = {op_fstod, SINGLE, DOUBLE},
        [SPARC_OP_FDTOS] = {op_fdtos, DOUBLE, SINGLE},
        [SPARC_OP_FITOD] = {op_fitod, SINGLE, DOUBLE},
        [SPARC_OP_FITOS] = {op_fitos, SINGLE, SINGLE},
        [SPARC_OP_FXTOD] = {op_fxtod, DOUBLE, DOUBLE},
        [SPARC_OP_FXTOS] = {op_fxtos, DOUBLE, SINGLE},
        [SPARC_OP_FDTOI] = {op_fdtoi, DOUBLE, SINGLE},
        [SPARC_OP_FSTOI] = {op_fstoi, SINGLE, SINGLE},
        [SPARC_OP_FDTOX] = {op_fdtox, DOUBLE, DOUBLE},
        [SPARC_OP_FSTOX] = {op_fstox, SINGLE, DOUBLE},
        [SPARC_OP_FMOVD] = {op_fmovd, DOUBLE, DOUBLE},
        [SPARC_OP_FMOVS] = {op_fmovs, SINGLE, SINGLE},
        [SPARC_OP_FNEGD] = {op_fnegd, DOUBLE, DOUBLE},
        [SPARC_OP_FNEGS] = {op_fnegs, SINGLE, SINGLE},
        [SPARC_OP_FABSD] = {op_fabsd, DOUBLE, DOUBLE},
        [SPARC_OP_FABSS] = {op_fabss, SINGLE, SINGLE},
        [SPARC_OP_FCMPD] = {op_fcmpd, DOUBLE, NO_OPERAND},
        [SPARC_OP_FCMPED] = {op_fcmpd, DOUBLE, NO_OPERAND},
        [SPARC_OP_FCMPS] = {op_fcmps, SINGLE, NO_OPERAND},
        [SPARC_OP_FCMPES] = {op_fcmps, SINGLE, NO_OPERAND},
        [SPARC_OP_FMOVDCC] = {op_fmovdcc, DOUBLE, DOUBLE},
        [SPARC_OP_FMOVSCC] = {op_fmovscc, SINGLE, SINGLE},
        [SPARC_OP_FZERO] = {op_fzerod, NO_OPERAND, DOUBLE},
        [SPARC_OP_FZEROS] = {op_fzeros, NO_OPERAND, SINGLE},
        [SPARC_OP_FSRC2] = {op_fsrc2, DOUBLE, DOUBLE},
        [SPARC_OP_FALIGNDATA] = {op_faligndata, DOUBLE, DOUBLE},
    };
    op->handler = choices[insn->op].handler;
    if (!op->handler)
        return false;
    op->rs1 = register_index(choices[insn->op].source, insn->rs1);
    op->rs2 = register_index(choices[insn->op].source, insn->rs2);
    op->rd = register_index(choices[insn->op].result, insn->rd);
    if (choices[insn->op].result == NO_OPERAND)
        op->shift = (uint8_t)sparc_fcc_shift(insn->cc);
    else if (insn->op == SPARC_OP_FMOVDCC || insn->op == SPARC_OP_FMOVSCC)
        op_set_code_test(op, insn);
    else
        op->float_op = insn->op;
    return true;
}
