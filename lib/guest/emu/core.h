/*
 * The emulator's working state for the running thread, like QEMU's `env`. It has nothing to do with
 * the timing models of processor cores.
 *
 * The condition codes and the floating-point exception bits are evaluated lazily. Most are never
 * read, so an instruction only saves its operands, and the bits are computed when they are needed.
 */
#pragma once

#include "lib/guest/emu/block_cache.h"
#include "lib/guest/emu/cpu.h"
#include "lib/guest/emu/recording.h"
#include "lib/guest/emu/soft_tlb.h"
#include "lib/isa/sparc/integer.h"

enum lazy_cc_kind {
    CC_SUBTRACTED, /* also a logical result, whose flags are those of subtracting zero from it */
    CC_ADDED,
    CC_COMPUTED, /* registers.ccr is up to date */
};

struct lazy_cc {
    uint64_t a, b;
    enum lazy_cc_kind kind;
};

/*
 * The last floating-point operation. The host's sticky exception flags stand in for FSR.aexc, and
 * FSR.cexc is computed on demand by repeating this operation.
 */
struct lazy_float {
    uint64_t a, b;
    enum sparc_op op; /* SPARC_OP_ILLEGAL if the FSR is up to date */
};

/*
 * Subtracting this from `insns_left` makes it negative, so that the running block returns to the
 * dispatcher at its exit. The dispatcher adds it back.
 */
#define EXIT_REQUEST_BIAS (INT64_C(1) << 40)

struct emu_core {
    struct cpu cpu; /* its pc, npc and count are stale while blocks are running */
    struct lazy_cc cc;
    struct lazy_float last_float;
    uint64_t address_mask;
    uint64_t jump_target;
    const struct soft_tlb_entry *tlb;
    const struct cached_jump *jumps;

    struct space *space;
    struct recorder *recorder;
    struct native_code *native; /* or NULL */
    struct trace_cursor *cursor;
    int64_t insns_left;         /* before the dispatcher must run again */
    uint64_t tick_at_none_left; /* %tick is this minus `insns_left` */
    bool record_atomics;

    /* Why a run of blocks ended: it left by `exit`, or `faulted` did not execute. */
    struct emu_block_exit *exit;
    const struct decoded_insn *faulted;
    struct stop stop;
    bool exit_requested;
    bool software_trap;
    enum window_trap window_trap;
    struct tp_event atomic; /* its kind is zero if there was no atomic */

    struct value_recorder *values;  /* or NULL */
    struct sync_state *sync;        /* or NULL */
    const struct flag_table *flags; /* or NULL */
};

static inline void core_compute_ccr(struct emu_core *core)
{
    const struct lazy_cc cc = core->cc;
    if (cc.kind == CC_SUBTRACTED)
        core->cpu.registers.ccr = sparc_ccr_sub(cc.a, cc.b, cc.a - cc.b);
    else if (cc.kind == CC_ADDED)
        core->cpu.registers.ccr = sparc_ccr_add(cc.a, cc.b, cc.a + cc.b);
    core->cc.kind = CC_COMPUTED;
}

/*
 * The host's floating-point unit belongs to the guest between these two calls. Guest arithmetic may
 * run only there, and the emulator's own may not.
 */
void core_enter_float(struct emu_core *core);
void core_leave_float(struct emu_core *core);

enum step_result { STEP_NEXT, STEP_TAKEN, STEP_FAULTED };

/* Runs any instruction through the shared semantics. STEP_TAKEN is for conditional branches. */
enum step_result core_step(struct emu_core *core, const struct decoded_insn *decoded);
