/*
 * Executes one instruction on a register file, simply rather than quickly. The emulator's
 * single-step path and the detailed core both use it. The caller handles control transfers and
 * register windows.
 */
#pragma once

#include "lib/isa/sparc/asi.h"
#include "lib/isa/sparc/decode.h"
#include "lib/isa/sparc/registers.h"
#include "lib/isa/sparc/trap.h"

enum sparc_load_purpose {
    SPARC_LOAD_PLAIN,
    SPARC_LOAD_NO_FAULT,  /* a refusal is no trap: the instruction reads zeros */
    SPARC_LOAD_FOR_STORE, /* refuse it unless a store to these bytes would succeed */
};

/*
 * The callbacks move bytes in memory order and return false to refuse. `size` is a power of two
 * up to SPARC_BLOCK_SIZE, and `address` is a multiple of it. One instruction may make several
 * calls, but nothing is refused after its first store.
 */
struct sparc_context {
    uint64_t pc;
    uint64_t tick;
    bool is_32_bit; /* addresses are masked */
    void *owner;
    bool (*load)(void *owner, uint64_t address, uint8_t *bytes, unsigned size,
                 enum sparc_load_purpose purpose);
    bool (*store)(void *owner, uint64_t address, const uint8_t *bytes, unsigned size);
};

/*
 * Runs anything but a branch, call, jmpl, return, Tcc, save, restore or flushw. flush does
 * nothing here. %g0 stays zero, and %fprs gains the bits that sparc_describe names. A trap changes
 * no memory and no register, except that SPARC_TRAP_FLOATING_POINT sets FSR.cexc and FSR.ftt.
 * An FPop may change the host's rounding mode and flags, and assumes nothing of them.
 */
enum sparc_trap sparc_execute(const struct sparc_insn *insn, struct sparc_registers *registers,
                              const struct sparc_context *context);

/* Whether a branch or Tcc is taken, or a conditional move moves. True for anything else. */
bool sparc_is_taken(const struct sparc_insn *insn, const struct sparc_registers *registers);

/* The target of jmpl or return, the result of save or restore, the address of flush; unmasked. */
static inline uint64_t sparc_operand_sum(const struct sparc_insn *insn,
                                         const struct sparc_registers *registers)
{
    return registers->r[insn->rs1] + registers->r[insn->rs2] + (uint64_t)insn->immediate;
}

static inline uint8_t sparc_trap_number(const struct sparc_insn *insn,
                                        const struct sparc_registers *registers)
{
    return sparc_operand_sum(insn, registers) & 0x7f;
}

/* Of a load, store, atomic or prefetch, from the values of rs1 and rs2. */
uint64_t sparc_effective_address(const struct sparc_insn *insn, uint64_t rs1, uint64_t rs2,
                                 bool is_32_bit);
