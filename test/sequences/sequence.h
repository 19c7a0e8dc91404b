/*
 * Builds a random instruction sequence one piece at a time. Each piece is first run on a simple
 * model of the processor. It is dropped if it would trap when no traps are wanted, or if the
 * sequence is meant for QEMU and would meet one of QEMU's bugs.
 */
#pragma once

#include "lib/isa/sparc/describe.h"
#include "test/sequences/qemu_faults.h"

enum { MAX_WORDS = 4096, MAX_DEPTH = 20, MAX_STEPS = 1000 };

/* The registers that random instructions never write, apart from %sp and %fp. */
enum { BASE = 6, TEMPORARY = 7 };

struct model {
    struct machine machine;
    uint64_t callers[MAX_DEPTH][16];
    unsigned depth;
    uint64_t pc, npc;
    uint64_t trap_sum;
    struct qemu_history history;
    bool has_run[SPARC_OP_COUNT];
};

struct sequence {
    struct random random;
    bool is_32_bit;
    bool is_for_qemu;
    bool wants_traps;
    uint64_t start;
    uint32_t words[MAX_WORDS];
    unsigned count;
    struct model model; /* after the pieces that were kept */
};

static inline uint64_t sequence_end(const struct sequence *sequence)
{
    return sequence->start + 4 * sequence->count;
}

static inline bool model_shift_window(struct model *model, int shift)
{
    uint64_t *r = model->machine.registers.r;
    if (shift > 0 && model->depth < MAX_DEPTH) {
        memcpy(model->callers[model->depth++], r + SPARC_L0, sizeof *model->callers);
        memcpy(r + SPARC_I0, r + SPARC_O0, 8 * sizeof *r);
        return true;
    }
    if (shift < 0 && model->depth > 0) {
        memcpy(r + SPARC_O0, r + SPARC_I0, 8 * sizeof *r);
        memcpy(r + SPARC_L0, model->callers[--model->depth], sizeof *model->callers);
        return true;
    }
    return shift == 0;
}

static inline void model_transfer(struct model *model, const struct sparc_insn *insn, uint64_t pc,
                                  uint64_t sum)
{
    struct sparc_registers *registers = &model->machine.registers;
    const bool is_taken = sparc_is_taken(insn, registers);
    if (is_taken)
        model->npc = sparc_op_form(insn->op)->layout == LAYOUT_JUMP
                         ? sum
                         : pc + (uint64_t)insn->displacement;
    if (insn->annul && (!is_taken || insn->condition == SPARC_ALWAYS)) {
        model->pc = model->npc;
        model->npc += 4;
    }
    sparc_write_operand(registers, SPARC_INTEGER, insn->op == SPARC_OP_CALL ? SPARC_O7 : insn->rd,
                        pc);
}

/* The guest's signal handler skips the instruction. Its frame holds a 32-bit window's low halves.
 */
static inline void model_trap(struct model *model, uint64_t pc, bool is_32_bit)
{
    model->trap_sum += pc;
    for (unsigned r = SPARC_L0; r <= SPARC_I7 && is_32_bit; r++)
        model->machine.registers.r[r] &= UINT32_MAX;
}

/* The model has less memory than the guest. */
static inline bool is_mapped_in_guest_only(const struct sparc_insn *insn,
                                           const struct sparc_registers *registers, bool is_32_bit)
{
    const uint64_t address =
        sparc_effective_address(insn, registers->r[insn->rs1], registers->r[insn->rs2], is_32_bit);
    const bool may_be_mapped = (address >= 0x10000 && address < 0x1000000) ||
                               (is_32_bit ? address >= 0xf0000000 : address >> 36 == 0x7f);
    return may_be_mapped && address - STATE_ADDRESS >
                                (uint64_t)MEMORY_SIZE - sparc_access_of(insn, registers->asi).size;
}

static inline bool model_execute(struct model *model, const struct sparc_insn *insn, uint64_t pc,
                                 const struct sequence *sequence)
{
    if (sparc_rows[insn->op].access_size &&
        is_mapped_in_guest_only(insn, &model->machine.registers, sequence->is_32_bit))
        return false;
    if (!machine_execute(&model->machine, insn, pc, sequence->is_32_bit))
        return true;
    model_trap(model, pc, sequence->is_32_bit);
    return sequence->wants_traps;
}

static inline bool model_step(struct model *model, const struct sparc_insn *insn,
                              const struct sequence *sequence)
{
    struct sparc_registers *registers = &model->machine.registers;
    const struct sparc_registers before = *registers;
    const struct sparc_facts facts = sparc_describe(insn, before.asi);
    const uint64_t pc = model->pc;
    model->has_run[insn->op] = true;
    model->pc = model->npc;
    model->npc += 4;
    if (facts.has_delay_slot)
        registers->fprs |= facts.fprs;
    if (!model_shift_window(model, facts.window_shift))
        return false;
    if (facts.has_delay_slot)
        model_transfer(model, insn, pc, sparc_operand_sum(insn, &before));
    else if (facts.window_shift)
        sparc_write_operand(registers, SPARC_INTEGER, insn->rd, sparc_operand_sum(insn, &before));
    else if (insn->op == SPARC_OP_TCC)
        return !sparc_is_taken(insn, registers);
    else if (insn->op != SPARC_OP_FLUSHW)
        return model_execute(model, insn, pc, sequence);
    return true;
}

/* Keeps the words added since the last call if control passes cleanly through them. */
static inline bool sequence_try(struct sequence *sequence)
{
    const uint64_t first = sequence->model.pc, end = sequence_end(sequence);
    struct model model = sequence->model;

    for (unsigned steps = 0; steps < MAX_STEPS && model.pc >= first && model.pc < end; steps++) {
        const struct sparc_insn insn =
            sparc_decode(sequence->words[(model.pc - sequence->start) / 4]);
        if (sequence->is_for_qemu &&
            (qemu_differs(&insn, &model.machine.registers, sequence->is_32_bit) ||
             qemu_context_differs(&model.history, &insn)))
            break;
        if (!model_step(&model, &insn, sequence) ||
            (sequence->is_for_qemu && !qemu_can_hold(&model.machine.registers)))
            break;
        if (model.pc == end && model.npc == end + 4) {
            sequence->model = model;
            return true;
        }
    }
    sequence->count = (unsigned)(first - sequence->start) / 4;
    return false;
}
