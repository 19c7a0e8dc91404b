/* Keeps the guest's FSR and the host's floating-point environment in step. */
#include "lib/emu/core.h"
#include "lib/sparc/ieee.h"

#include <fenv.h>

static void set_rounding(int mode)
{
    if (fegetround() != mode)
        fesetround(mode);
}

void core_enter_float(struct core *core)
{
    static const int host_modes[] = {
        [SPARC_TO_NEAREST] = FE_TONEAREST,
        [SPARC_TO_ZERO] = FE_TOWARDZERO,
        [SPARC_UPWARD] = FE_UPWARD,
        [SPARC_DOWNWARD] = FE_DOWNWARD,
    };
    const struct sparc_registers *registers = &core->cpu.registers;
    set_rounding(host_modes[sparc_rounding_mode(registers->fsr, registers->gsr)]);
    if (fetestexcept(FE_ALL_EXCEPT))
        feclearexcept(FE_ALL_EXCEPT);
}

static unsigned accrued_on_host(void)
{
    const int flags = fetestexcept(FE_ALL_EXCEPT);
    return (flags & FE_INEXACT ? SPARC_INEXACT : 0U) |
           (flags & FE_DIVBYZERO ? SPARC_DIVISION_BY_ZERO : 0U) |
           (flags & FE_UNDERFLOW ? SPARC_UNDERFLOW : 0U) |
           (flags & FE_OVERFLOW ? SPARC_OVERFLOW : 0U) | (flags & FE_INVALID ? SPARC_INVALID : 0U);
}

void core_leave_float(struct core *core)
{
    struct sparc_registers *registers = &core->cpu.registers;
    const struct lazy_float last = core->last_float;
    if (last.op != SPARC_OP_ILLEGAL) {
        registers->fsr |= accrued_on_host() << SPARC_FSR_AEXC_SHIFT;
        const enum sparc_rounding rounding = sparc_rounding_mode(registers->fsr, registers->gsr);
        registers->fsr = sparc_fsr_after(
            registers->fsr, sparc_float(last.op, last.a, last.b, rounding, 0).exceptions);
        core->last_float.op = SPARC_OP_ILLEGAL;
    }
    set_rounding(FE_TONEAREST);
}
