/*
 * Reads an instruction's operands, calls the integer, floating-point, VIS or memory code for its
 * operation, and writes the results.
 */
#include "lib/isa/sparc/execute.h"

#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/load_store.h"
#include "lib/isa/sparc/operand.h"
#include "lib/isa/sparc/table.h"
#include "lib/isa/sparc/vis.h"

bool sparc_is_taken(const struct sparc_insn *insn, const struct sparc_registers *registers)
{
    const enum sparc_layout layout = sparc_op_form(insn->op)->layout;
    if (sparc_layout_tests_register(layout))
        return sparc_register_holds(insn->condition, registers->r[insn->rs1]);
    if (!sparc_layout_tests_cc(layout))
        return true;
    if (insn->cc >= SPARC_CC_ICC)
        return sparc_ccr_holds(insn->condition, insn->cc, registers->ccr);
    return sparc_fcc_holds(insn->condition, sparc_fsr_fcc(registers->fsr, insn->cc));
}

static uint64_t second_operand(const struct sparc_insn *insn,
                               const struct sparc_registers *registers)
{
    return registers->r[insn->rs2] + (uint64_t)insn->immediate;
}

static enum sparc_trap run_integer(const struct sparc_insn *insn, struct sparc_registers *registers)
{
    const struct sparc_integer_result result =
        sparc_integer(insn->op, registers->r[insn->rs1], second_operand(insn, registers),
                      registers->y, registers->ccr);
    if (result.trap || !sparc_is_taken(insn, registers))
        return result.trap;
    sparc_write_operand(registers, SPARC_INTEGER, insn->rd, result.value);
    registers->y = result.y;
    registers->ccr = result.ccr;
    return SPARC_TRAP_NONE;
}

static enum sparc_trap run_fpop(const struct sparc_insn *insn, struct sparc_registers *registers)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    const unsigned enabled_traps = sparc_enabled_traps(registers->fsr);
    const struct sparc_float_result result =
        sparc_float(insn->op, sparc_read_operand(registers, form->rs1, insn->rs1),
                    sparc_read_operand(registers, form->rs2, insn->rs2),
                    sparc_rounding_mode(registers->fsr, registers->gsr), enabled_traps);
    registers->fsr = sparc_fsr_after(registers->fsr, result.exceptions);
    if (result.exceptions & enabled_traps)
        return SPARC_TRAP_FLOATING_POINT;
    if (form->layout == LAYOUT_FCMP)
        registers->fsr = sparc_fsr_with_fcc(registers->fsr, insn->cc, (enum sparc_fcc)result.value);
    else if (sparc_is_taken(insn, registers))
        sparc_write_operand(registers, form->rd, insn->rd, result.value);
    return SPARC_TRAP_NONE;
}

static void run_vis(const struct sparc_insn *insn, struct sparc_registers *registers,
                    bool is_32_bit)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    const struct sparc_vis_operands operands = {
        .a = (uint64_t)sparc_read_operand(registers, form->rs1, insn->rs1),
        .b = (uint64_t)sparc_read_operand(registers, form->rs2, insn->rs2) +
             (uint64_t)insn->immediate,
        .accumulator = (uint64_t)sparc_read_operand(registers, form->rd, insn->rd),
        .gsr = registers->gsr,
        .ccr = registers->ccr,
        .is_32_bit = is_32_bit,
    };
    const struct sparc_vis_result result = sparc_vis(insn->op, &operands);
    sparc_write_operand(registers, form->rd, insn->rd, result.value);
    registers->gsr = result.gsr;
    registers->ccr = result.ccr;
}

static uint64_t read_state(enum sparc_op op, const struct sparc_registers *registers,
                           const struct sparc_context *context)
{
    switch (op) {
    case SPARC_OP_RDY:
        return registers->y;
    case SPARC_OP_RDCCR:
        return registers->ccr;
    case SPARC_OP_RDASI:
        return registers->asi;
    case SPARC_OP_RDPC:
        return context->is_32_bit ? (uint32_t)context->pc : context->pc;
    case SPARC_OP_RDFPRS:
        return registers->fprs;
    case SPARC_OP_RDGSR:
        return registers->gsr;
    default:
        return context->tick; /* %tick or %stick */
    }
}

static void write_state(enum sparc_op op, struct sparc_registers *registers, uint64_t value)
{
    if (op == SPARC_OP_WRY)
        registers->y = (uint32_t)value;
    else if (op == SPARC_OP_WRCCR)
        registers->ccr = (uint8_t)value;
    else if (op == SPARC_OP_WRASI)
        registers->asi = (uint8_t)value;
    else if (op == SPARC_OP_WRFPRS)
        registers->fprs = value & (SPARC_FPRS_FEF | SPARC_FPRS_DU | SPARC_FPRS_DL);
    else
        registers->gsr = value;
}

static enum sparc_trap run(const struct sparc_insn *insn, struct sparc_registers *registers,
                           const struct sparc_context *context)
{
    const enum sparc_op op = insn->op;
    const struct sparc_row *row = &sparc_rows[op];
    const enum tp_class insn_class = sparc_op_class(op);
    if (row->group == SPARC_GROUP_TRAP)
        return SPARC_TRAP_ILLEGAL_INSTRUCTION;
    if (row->group == SPARC_GROUP_PRIVILEGED)
        return SPARC_TRAP_PRIVILEGED;
    /* Outside the kernel, sir does nothing. */
    if (insn_class == TP_CLASS_PREFETCH || insn_class == TP_CLASS_BARRIER || op == SPARC_OP_SIR)
        return SPARC_TRAP_NONE;
    if (row->access_size)
        return sparc_load_store(insn, registers, context);
    if (sparc_op_is_fpop(op))
        return run_fpop(insn, registers);
    if (row->map == MAP_VIS)
        run_vis(insn, registers, context->is_32_bit);
    else if (row->map == MAP_READ)
        sparc_write_operand(registers, SPARC_INTEGER, insn->rd, read_state(op, registers, context));
    else if (row->map == MAP_WRITE)
        write_state(op, registers, registers->r[insn->rs1] ^ second_operand(insn, registers));
    else
        return run_integer(insn, registers);
    return SPARC_TRAP_NONE;
}

enum sparc_trap sparc_execute(const struct sparc_insn *insn, struct sparc_registers *registers,
                              const struct sparc_context *context)
{
    const enum sparc_trap trap = run(insn, registers, context);
    if (!trap)
        registers->fprs |= sparc_fprs_set_by(insn);
    return trap;
}
