/*
 * The processor that runs a guest thread, and the interface to the execution engines. It knows
 * nothing of Linux: a trap stops the processor, and the caller of cpu_run handles it.
 */
#pragma once

#include "lib/guest/emu/recorder.h"
#include "lib/guest/emu/space.h"
#include "lib/isa/sparc/registers.h"
#include "lib/isa/sparc/trap.h"

enum { WINDOW_COUNT = 8, STACK_BIAS = 2047 };

/* The locals and then the ins of a caller whose register window has not been spilled. */
struct saved_window {
    uint64_t registers[16];
};

struct window_stack {
    struct saved_window windows[WINDOW_COUNT]; /* a ring */
    uint8_t next;                              /* where the next save goes */
    uint8_t depth;                             /* how many restores need no fill */
};

/*
 * A thread's architectural state, which is exact between calls of cpu_run. It holds no pointers, so
 * it can be copied, or initialised to zeros.
 */
struct cpu {
    struct sparc_registers registers;
    uint64_t pc, npc;
    struct window_stack callers;
    bool is_32_bit;        /* addresses are masked */
    uint64_t instructions; /* executed so far */
};

/* The execution engines. All give the same results and the same trace. */
enum engine_kind {
    ENGINE_DIRECT, /* hot blocks as host code, where the host allows; the rest threaded */
    ENGINE_THREADED,
    ENGINE_PLAIN, /* every instruction through the shared semantics */
    ENGINE_EAGER, /* like ENGINE_DIRECT, but translates every block at once */
};

/* Runs the threads of one run, one at a time. */
struct engine;

struct engine *engine_new(enum engine_kind kind, struct recorder *recorder);
void engine_free(struct engine *engine); /* free the spaces first */

/* Makes cpu_run stop before the instruction at `pc`, in any space. Zero clears the breakpoint. */
void engine_set_breakpoint(struct engine *engine, uint64_t pc);

enum stop_reason {
    STOP_LIMIT,
    STOP_BREAKPOINT,
    STOP_SOFTWARE_TRAP, /* a taken Tcc, counted and recorded; pc and npc still point at it */
    STOP_TRAP,          /* the instruction at pc did not execute, and is not recorded */
    STOP_MEMORY_FAULT,  /* likewise */
    STOP_SYNC,          /* likewise: see sync.h */
    STOP_RECORDER_FAILED,
};

struct stop {
    enum stop_reason reason;
    uint8_t software_trap;
    enum sparc_trap trap;
    enum memory_fault fault;
    unsigned access;  /* the permission that the fault needed */
    uint64_t address; /* of a fault or a misaligned access */
};

struct run_limits {
    uint64_t quantum;        /* stop at the first end of a block after this many instructions */
    uint64_t exactly;        /* and never execute more than this many; UINT64_MAX for no limit */
    uint64_t tick;           /* what %tick reads at the start; it gains one an instruction */
    bool record_atomics;     /* add TP_EVENT_ATOMIC, which matters once there are other threads */
    struct sync_state *sync; /* NULL, or stop before each synchronisation point */
};

struct stop cpu_run(struct engine *engine, struct cpu *cpu, struct space *space,
                    const struct run_limits *limits);

/* Spills the callers' windows to the stack, as flushw does, and records that as trap work. */
bool cpu_flush_windows(struct engine *engine, struct cpu *cpu, struct space *space,
                       struct stop *failure);

/* Copies the current locals and ins to, or from, the save area at %sp; recorded as trap work. */
bool cpu_store_window(struct engine *engine, struct cpu *cpu, struct space *space,
                      struct stop *failure);
bool cpu_load_window(struct engine *engine, struct cpu *cpu, struct space *space,
                     struct stop *failure);
