/* Turns what stops a processor into a system call or a signal. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/selection.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/windows.h"

#include <signal.h>

enum software_trap {
    TRAP_BREAKPOINT = 0x01,
    TRAP_DIVIDE_BY_ZERO = 0x02,
    TRAP_FLUSH_WINDOWS = 0x03,
    TRAP_SYSCALL_32 = 0x10,
    TRAP_OLD_SYSCALL_64 = 0x11,
    TRAP_GET_CONDITION_CODES = 0x20,
    TRAP_SET_CONDITION_CODES = 0x21,
    TRAP_GET_PSR = 0x22,
    TRAP_SYSCALL_64 = 0x6d,
    TRAP_GET_CONTEXT = 0x6e,
    TRAP_SET_CONTEXT = 0x6f,
};

enum { GUEST_EMT_TAGOVF = 1, STACK_REACH = 1 << 16 };

static void raise_here(struct guest_thread *thread, int signal, int code, const char *what)
{
    signal_force(thread,
                 &(struct signal_info){signal, code, .value = thread->cpu.pc, .what = what});
}

static const char *describe_memory_fault(const struct guest_thread *thread, const struct stop *stop)
{
    const bool unmapped = stop->fault == FAULT_UNMAPPED;
    if (stop->access & MAY_EXECUTE)
        return unmapped ? "jump to an unmapped address" : "jump to memory that is not executable";
    const uint64_t stack = stack_address(thread);
    const uint64_t frame =
        guest_pointer(thread, thread->cpu.registers.r[SPARC_FP] + stack_bias(thread));
    uint8_t byte;
    if (stop->address + STACK_REACH >= stack && stop->address < max(frame, stack + STACK_REACH) &&
        space_read(space_of(thread), stack, &byte, 1) != FAULT_NONE)
        return "stack overflow, at address";
    if (stop->access & MAY_WRITE)
        return unmapped ? "store to unmapped address" : "store to protected address";
    return unmapped ? "load from unmapped address" : "load from protected address";
}

static void memory_fault(struct guest_thread *thread, const struct stop *stop)
{
    struct signal_info info = {GUEST_SIGBUS, BUS_ADRERR, .value = stop->address,
                               .what = "access past the end of a mapped file, at address"};
    if (stop->fault == FAULT_OUT_OF_MEMORY) {
        raise_here(thread, GUEST_SIGKILL, SI_KERNEL, "out of memory; raise --max-memory");
        return;
    }
    if (stop->fault != FAULT_PAST_FILE_END) {
        info.signal = GUEST_SIGSEGV;
        info.code = stop->fault == FAULT_UNMAPPED ? SEGV_MAPERR : SEGV_ACCERR;
        info.what = describe_memory_fault(thread, stop);
    }
    signal_force(thread, &info);
}

static void floating_point_trap(struct guest_thread *thread)
{
    /* In the order of the bits of FSR.cexc, from the lowest; the highest that is set counts. */
    static const struct {
        int code;
        const char *what;
    } causes[] = {
        {FPE_FLTRES, "inexact floating-point result"},
        {FPE_FLTDIV, "floating-point division by zero"},
        {FPE_FLTUND, "floating-point underflow"},
        {FPE_FLTOVF, "floating-point overflow"},
        {FPE_FLTINV, "invalid floating-point operation"},
    };
    const int cause = 31 - __builtin_clz((thread->cpu.registers.fsr & 0x1f) | 1);
    raise_here(thread, GUEST_SIGFPE, causes[cause].code, causes[cause].what);
}

static void hardware_trap(struct guest_thread *thread, const struct stop *stop)
{
    switch (stop->trap) {
    case SPARC_TRAP_NONE:
    case SPARC_TRAP_ILLEGAL_INSTRUCTION:
        raise_here(thread, GUEST_SIGILL, ILL_ILLOPC, "illegal instruction");
        break;
    case SPARC_TRAP_PRIVILEGED:
        raise_here(thread, GUEST_SIGILL, ILL_PRVOPC, "privileged instruction");
        break;
    case SPARC_TRAP_BAD_ASI:
        signal_force(thread,
                     &(struct signal_info){GUEST_SIGSEGV, SEGV_MAPERR, .value = stop->address,
                                           .what = "unusable ASI, at address"});
        break;
    case SPARC_TRAP_MISALIGNED:
        signal_force(thread, &(struct signal_info){GUEST_SIGBUS, BUS_ADRALN, .value = stop->address,
                                                   .what = "misaligned address"});
        break;
    case SPARC_TRAP_DIVIDE_BY_ZERO:
        raise_here(thread, GUEST_SIGFPE, FPE_INTDIV, "integer division by zero");
        break;
    case SPARC_TRAP_TAG_OVERFLOW:
        raise_here(thread, GUEST_SIGEMT, GUEST_EMT_TAGOVF, "tag overflow");
        break;
    case SPARC_TRAP_FLOATING_POINT:
        floating_point_trap(thread);
        break;
    case SPARC_TRAP_MEMORY:
        memory_fault(thread, stop);
        break;
    }
}

static void software_trap(struct guest_thread *thread, unsigned number)
{
    struct sparc_registers *registers = &thread->cpu.registers;
    switch (number) {
    case TRAP_SYSCALL_32:
    case TRAP_SYSCALL_64:
    case TRAP_OLD_SYSCALL_64:
        syscall_begin(thread, number == TRAP_SYSCALL_32);
        return;
    case TRAP_GET_CONTEXT:
    case TRAP_SET_CONTEXT:
        if (!(number == TRAP_GET_CONTEXT ? context_get(thread) : context_set(thread)))
            raise_here(thread, GUEST_SIGSEGV, SI_KERNEL, "unusable context or stack");
        return;
    case TRAP_BREAKPOINT:
        raise_here(thread, GUEST_SIGTRAP, TRAP_BRKPT, "breakpoint");
        return;
    case TRAP_DIVIDE_BY_ZERO:
        hardware_trap(thread, &(struct stop){.trap = SPARC_TRAP_DIVIDE_BY_ZERO});
        return;
    case TRAP_FLUSH_WINDOWS:
        if (!windows_save(thread)) {
            raise_here(thread, GUEST_SIGSEGV, SI_KERNEL, "no stack for the register windows");
            return;
        }
        break;
    case TRAP_GET_CONDITION_CODES:
        registers->r[SPARC_G1] = registers->ccr & 0xfU;
        break;
    case TRAP_SET_CONDITION_CODES:
        registers->ccr = (uint8_t)((registers->ccr & 0xf0U) | (registers->r[SPARC_G1] & 0xf));
        break;
    case TRAP_GET_PSR:
        registers->r[SPARC_O0] = psr_of(registers);
        break;
    default:
        raise_here(thread, GUEST_SIGILL, ILL_ILLTRP, "trap instruction with no meaning on Linux");
        return;
    }
    thread_advance(thread);
}

bool trap_is_yield(const struct guest_thread *thread, const struct stop *stop)
{
    const unsigned trap = stop->software_trap;
    return stop->reason == STOP_SOFTWARE_TRAP &&
           (trap == TRAP_SYSCALL_32 || trap == TRAP_SYSCALL_64) &&
           syscall_find((uint32_t)thread->cpu.registers.r[SPARC_G1], trap == TRAP_SYSCALL_32)
                   ->handler == sys_sched_yield;
}

void trap_handle(struct guest_thread *thread, const struct stop *stop)
{
    switch (stop->reason) {
    case STOP_LIMIT:
    case STOP_SYNC:
    case STOP_RECORDER_FAILED:
        break;
    case STOP_BREAKPOINT:
        selection_breakpoint(thread->process->kernel);
        break;
    case STOP_SOFTWARE_TRAP:
        software_trap(thread, stop->software_trap);
        break;
    case STOP_TRAP:
        hardware_trap(thread, stop);
        break;
    case STOP_MEMORY_FAULT:
        memory_fault(thread, stop);
        break;
    }
}
