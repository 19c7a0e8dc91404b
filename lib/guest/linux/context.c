/* The getcontext and setcontext traps, which a 64-bit guest uses for setjmp and longjmp. */
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/user.h"
#include "lib/guest/linux/windows.h"

/* Indexes of the 64-bit words of a ucontext. */
enum context_word {
    CONTEXT_MASK = 2,
    CONTEXT_TSTATE = 4,
    CONTEXT_PC = 5,
    CONTEXT_NPC = 6,
    CONTEXT_Y = 7,
    CONTEXT_G0 = CONTEXT_Y, /* %g1 follows %y */
    CONTEXT_FP = 23,
    CONTEXT_I7 = 24,
    CONTEXT_FLOATS = 26,
    CONTEXT_FSR = 58,
    CONTEXT_FPRS = 59,
    CONTEXT_GSR = 60,
    CONTEXT_FLOAT_STATE = 62,
    CONTEXT_WORDS = 64,
};

enum { FLOATS_ENABLED_SHIFT = 40, FPRS_LOWER_DIRTY = 1, FPRS_UPPER_DIRTY = 2 };

bool context_get(struct guest_thread *thread)
{
    const struct sparc_registers *registers = &thread->cpu.registers;
    if (!windows_save(thread))
        return false;
    uint64_t words[CONTEXT_WORDS] = {
        [CONTEXT_MASK] = thread->signal_mask,
        [CONTEXT_TSTATE] = tstate_of(registers),
        [CONTEXT_PC] = thread->cpu.npc,
        [CONTEXT_NPC] = thread->cpu.npc + 4,
        [CONTEXT_Y] = registers->y,
        [CONTEXT_FP] = registers->r[SPARC_FP],
        [CONTEXT_I7] = registers->r[SPARC_I7],
    };
    for (unsigned i = SPARC_G1; i <= SPARC_O7; i++)
        words[CONTEXT_G0 + i] = registers->r[i];
    if (user_write_numbers(thread, registers->r[SPARC_O0], 8, words, CONTEXT_WORDS) < 0)
        return false;
    thread_advance(thread);
    event_add(thread, TP_EVENT_CONTEXT_SAVE, 2, registers->r[SPARC_SP], thread->cpu.pc);
    return true;
}

static void restore_floats(struct sparc_registers *registers, const uint64_t *words)
{
    if (!(uint8_t)(words[CONTEXT_FLOAT_STATE] >> FLOATS_ENABLED_SHIFT))
        return;
    for (unsigned i = 0; i < 32; i++)
        if (words[CONTEXT_FPRS] & (i < 16 ? FPRS_LOWER_DIRTY : FPRS_UPPER_DIRTY))
            registers->f.doubles[i] = words[CONTEXT_FLOATS + i];
    registers->fsr = words[CONTEXT_FSR];
    registers->gsr = words[CONTEXT_GSR];
}

bool context_set(struct guest_thread *thread)
{
    struct sparc_registers *registers = &thread->cpu.registers;
    const uint64_t address = registers->r[SPARC_O0];
    uint64_t words[CONTEXT_WORDS];
    if (!windows_save(thread) || address % 8 ||
        user_read_numbers(thread, address, 8, words, CONTEXT_WORDS) < 0 ||
        (words[CONTEXT_PC] | words[CONTEXT_NPC]) % 4)
        return false;
    if (registers->r[SPARC_O1])
        signal_set_mask(thread, words[CONTEXT_MASK]);
    thread->cpu.pc = words[CONTEXT_PC];
    thread->cpu.npc = words[CONTEXT_NPC];
    registers->y = (uint32_t)words[CONTEXT_Y];
    set_tstate(registers, words[CONTEXT_TSTATE]);
    for (unsigned i = SPARC_G1; i <= SPARC_O7; i++)
        if (i != SPARC_G7)
            registers->r[i] = words[CONTEXT_G0 + i];
    restore_floats(registers, words);
    const uint64_t saved_fp = stack_address(thread) + 8 * (SPARC_FP - SPARC_L0);
    if (user_write_numbers(thread, saved_fp, 8, &words[CONTEXT_FP], 2) < 0 || !window_load(thread))
        return false;
    event_add(thread, TP_EVENT_CONTEXT_RESTORE, 2, registers->r[SPARC_SP], thread->cpu.pc);
    return true;
}
