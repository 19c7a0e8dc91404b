/* Keeps the guest's FSR and the host's floating-point environment in step. */
#include "lib/isa/sparc/host_float.h"
#include "lib/guest/emu/core.h"

#include <fenv.h>

void core_enter_float(struct emu_core *core)
{
    const struct sparc_registers *registers = &core->cpu.registers;
    sparc_host_prepare(sparc_rounding_mode(registers->fsr, registers->gsr));
}

void core_leave_float(struct emu_core *core)
{
    struct sparc_registers *registers = &core->cpu.registers;
    const struct lazy_float last = core->last_float;
    if (last.op != SPARC_OP_ILLEGAL) {
        registers->fsr |= sparc_host_exceptions() << SPARC_FSR_AEXC_SHIFT;
        const enum sparc_rounding rounding = sparc_rounding_mode(registers->fsr, registers->gsr);
        registers->fsr = sparc_fsr_after(
            registers->fsr, sparc_float(last.op, last.a, last.b, rounding, 0).exceptions);
        core->last_float.op = SPARC_OP_ILLEGAL;
    }
    if (fegetround() != FE_TONEAREST)
        fesetround(FE_TONEAREST);
}
