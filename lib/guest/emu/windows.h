/*
 * SPARC register windows. A save or restore copies registers, so that the current window is always
 * at the same place in the register file. When the windows run out, the oldest is spilled to the
 * stack, and it is filled from there on return, as the kernel's trap handlers would do.
 */
#pragma once

#include "lib/guest/emu/cpu.h"
#include "lib/guest/emu/recording.h"

#include <string.h>

enum { MAX_WINDOW_DEPTH = WINDOW_COUNT - 2, REGISTER_GROUP_BYTES = 8 * sizeof(uint64_t) };

/* The depth must be below MAX_WINDOW_DEPTH. The new locals and outs are left as they were. */
static inline void window_push(struct cpu *cpu)
{
    struct window_stack *callers = &cpu->callers;
    uint64_t *r = cpu->registers.r;
    memcpy(&callers->windows[callers->next], &r[SPARC_L0], sizeof(struct saved_window));
    memcpy(&r[SPARC_I0], &r[SPARC_O0], REGISTER_GROUP_BYTES);
    callers->next = (uint8_t)((callers->next + 1U) % WINDOW_COUNT);
    callers->depth++;
}

/* The depth must be above zero. */
static inline void window_pop(struct cpu *cpu)
{
    struct window_stack *callers = &cpu->callers;
    uint64_t *r = cpu->registers.r;
    callers->next = (uint8_t)((callers->next + WINDOW_COUNT - 1U) % WINDOW_COUNT);
    callers->depth--;
    memcpy(&r[SPARC_O0], &r[SPARC_I0], REGISTER_GROUP_BYTES);
    memcpy(&r[SPARC_L0], &callers->windows[callers->next], sizeof(struct saved_window));
}

/* The stack address and register width of a spill or fill. */
struct save_area {
    uint64_t address;
    enum window_trap width;
};

static inline unsigned save_area_width(struct save_area area)
{
    return area.width == WINDOW_TRAP_WIDE ? 8 : 4;
}

/* Moves the oldest caller's window to the stack. */
bool window_spill(struct cpu *cpu, struct space *space, struct save_area *area,
                  struct stop *failure);

/* Brings the caller's window back, when the depth is zero. */
bool window_fill(struct cpu *cpu, struct space *space, struct save_area *area,
                 struct stop *failure);

/* Spills every caller's window, recording each as a block at `pc`. */
bool window_flush(struct cpu *cpu, struct space *space, struct recorder *recorder, uint64_t pc,
                  struct stop *failure);

/* Stores or loads the current locals and ins at %sp, and records that. */
bool window_copy_current(struct cpu *cpu, struct space *space, struct recorder *recorder,
                         bool to_memory, struct stop *failure);
