/* The register windows and condition codes, as the kernel hands them to the guest. */
#pragma once

#include "lib/guest/linux/kernel.h"

enum { TSTATE_ASI_SHIFT = 24, TSTATE_CCR_SHIFT = 32, PSR_XCC_SHIFT = 16, PSR_ICC_SHIFT = 20 };

static inline uint64_t tstate_of(const struct sparc_registers *registers)
{
    return (uint64_t)registers->ccr << TSTATE_CCR_SHIFT | (uint64_t)registers->asi
                                                              << TSTATE_ASI_SHIFT;
}

static inline void set_tstate(struct sparc_registers *registers, uint64_t tstate)
{
    registers->ccr = (uint8_t)(tstate >> TSTATE_CCR_SHIFT);
    registers->asi = (uint8_t)(tstate >> TSTATE_ASI_SHIFT);
}

static inline uint32_t psr_of(const struct sparc_registers *registers)
{
    const uint32_t v8plus_supervisor = 0xff000080;
    return v8plus_supervisor | (registers->ccr & 0xfU) << PSR_ICC_SHIFT |
           (uint32_t)(registers->ccr >> 4) << PSR_XCC_SHIFT;
}

static inline void set_psr(struct sparc_registers *registers, uint64_t psr)
{
    registers->ccr = (uint8_t)((psr >> PSR_ICC_SHIFT & 0xf) | (psr >> PSR_XCC_SHIFT & 0xf) << 4);
}

/* Puts every window, the current one too, on the stack. False if the stack refuses. */
static inline bool windows_save(struct guest_thread *thread)
{
    struct engine *engine = thread->process->kernel->engine;
    struct stop failure;
    return cpu_flush_windows(engine, &thread->cpu, space_of(thread), &failure) &&
           cpu_store_window(engine, &thread->cpu, space_of(thread), &failure);
}

static inline bool window_load(struct guest_thread *thread)
{
    struct stop failure;
    return cpu_load_window(thread->process->kernel->engine, &thread->cpu, space_of(thread),
                           &failure);
}

/* The traps behind a 64-bit guest's setjmp and longjmp. False if the context is unusable. */
bool context_get(struct guest_thread *thread);
bool context_set(struct guest_thread *thread);
