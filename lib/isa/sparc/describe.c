/*
 * Derives an instruction's class, branch kind, access and register lists from the instruction
 * table.
 */
#include "lib/isa/sparc/describe.h"

#include "lib/isa/sparc/asi.h"
#include "lib/isa/sparc/registers.h"
#include "lib/isa/sparc/table.h"

#include <string.h>

struct register_list {
    uint8_t *numbers;
    uint8_t count;
};

static void add_register(struct register_list *list, unsigned number)
{
    if (number != TP_SPARC_R0 && !memchr(list->numbers, (int)number, list->count))
        list->numbers[list->count++] = (uint8_t)number;
}

static void add_range(struct register_list *list, unsigned first, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        add_register(list, first + i);
}

static void add_operand(struct register_list *list, enum sparc_operand operand, unsigned number)
{
    if (operand == SPARC_INTEGER || operand == SPARC_PAIR)
        add_range(list, TP_SPARC_R0 + number, operand == SPARC_PAIR ? 2 : 1);
    else
        add_range(list, TP_SPARC_F0 + number, sparc_operand_words(operand));
}

static void add_uses(struct register_list *list, const struct sparc_insn *insn, unsigned uses,
                     unsigned access_size)
{
    static const struct {
        enum sparc_use use;
        enum tp_sparc_register number;
    } states[] = {
        {USE_CCR, TP_SPARC_CCR}, {USE_Y, TP_SPARC_Y},     {USE_ASI, TP_SPARC_ASI},
        {USE_GSR, TP_SPARC_GSR}, {USE_FSR, TP_SPARC_FSR}, {USE_FPRS, TP_SPARC_FPRS},
    };
    if (uses & USE_RD && access_size == SPARC_BLOCK_SIZE)
        add_range(list, TP_SPARC_F0 + insn->rd, SPARC_BLOCK_SIZE / 4);
    else if (uses & USE_RD)
        add_operand(list, sparc_op_form(insn->op)->rd, insn->rd);
    for (size_t i = 0; i < sizeof states / sizeof *states; i++)
        if (uses & states[i].use)
            add_register(list, states[i].number);
    if (uses & USE_FSR)
        add_range(list, TP_SPARC_FCC0, access_size == 8 ? 4 : 1);
}

static unsigned cc_register(const struct sparc_insn *insn)
{
    return insn->cc >= SPARC_CC_ICC ? TP_SPARC_CCR : TP_SPARC_FCC0 + insn->cc;
}

static void list_registers(const struct sparc_insn *insn, struct sparc_facts *facts)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    struct register_list sources = {facts->registers, 0};
    add_operand(&sources, form->rs1, insn->rs1);
    if (facts->access_size) {
        if (sparc_address_includes_rs2(insn))
            add_register(&sources, insn->rs2);
        if (sparc_op_is_alternate(insn->op) && insn->has_immediate)
            add_register(&sources, TP_SPARC_ASI);
        facts->address_source_count = sources.count;
    }
    add_operand(&sources, form->rs2, insn->rs2);
    add_uses(&sources, insn, form->reads, facts->access_size);
    if (sparc_layout_tests_cc(form->layout) && insn->condition % SPARC_ALWAYS != SPARC_NEVER)
        add_register(&sources, cc_register(insn));
    facts->source_count = sources.count;

    struct register_list destinations = {facts->registers + sources.count, 0};
    add_uses(&destinations, insn, form->writes, facts->access_size);
    if (form->layout == LAYOUT_FCMP)
        add_register(&destinations, cc_register(insn));
    if (form->layout == LAYOUT_CALL)
        add_register(&destinations, TP_SPARC_R0 + SPARC_O7);
    facts->destination_count = destinations.count;
}

uint8_t sparc_fprs_set_by(const struct sparc_insn *insn)
{
    const struct sparc_form *form = sparc_op_form(insn->op);
    if (form->rd >= SPARC_SINGLE && form->writes & USE_RD)
        return SPARC_FPRS_FEF | (insn->rd < 32 ? SPARC_FPRS_DL : SPARC_FPRS_DU);
    const bool uses_unit = form->rd >= SPARC_SINGLE || form->rs2 >= SPARC_SINGLE ||
                           (form->reads | form->writes) & (USE_FSR | USE_GSR) ||
                           (sparc_layout_tests_cc(form->layout) && insn->cc < SPARC_CC_ICC);
    return uses_unit ? SPARC_FPRS_FEF : 0;
}

static enum tp_branch_kind jmpl_kind(const struct sparc_insn *insn)
{
    if (insn->rd == SPARC_O7)
        return TP_BRANCH_INDIRECT_CALL;
    /* A 32-bit function that returns a structure skips a word after the call's delay slot. */
    const bool skips_call = insn->immediate == 8 || insn->immediate == 12;
    if (insn->rd == SPARC_G0 && (insn->rs1 == SPARC_O7 || insn->rs1 == SPARC_I7) && skips_call)
        return TP_BRANCH_RETURN;
    return TP_BRANCH_INDIRECT_JUMP;
}

static enum tp_branch_kind branch_kind(const struct sparc_insn *insn)
{
    switch (insn->op) {
    case SPARC_OP_CALL:
        return TP_BRANCH_CALL;
    case SPARC_OP_JMPL:
        return jmpl_kind(insn);
    case SPARC_OP_RETURN:
        return TP_BRANCH_RETURN;
    default:
        if (insn->condition == SPARC_NEVER)
            return TP_BRANCH_NONE;
        return insn->condition == SPARC_ALWAYS ? TP_BRANCH_JUMP : TP_BRANCH_CONDITIONAL;
    }
}

static enum tp_access_kind access_kind(const struct sparc_insn *insn, enum tp_class insn_class)
{
    switch (insn_class) {
    case TP_CLASS_STORE:
        return TP_ACCESS_STORE;
    case TP_CLASS_ATOMIC:
        return TP_ACCESS_MODIFY;
    case TP_CLASS_PREFETCH:
        /* Functions 2 and 3, and their strong forms 22 and 23, are for writing. */
        return (insn->condition | 1) == 3 || (insn->condition | 1) == 23
                   ? TP_ACCESS_PREFETCH_FOR_STORE
                   : TP_ACCESS_PREFETCH;
    default:
        return TP_ACCESS_LOAD;
    }
}

struct sparc_facts sparc_describe(const struct sparc_insn *insn, uint8_t asi)
{
    const enum sparc_op op = insn->op;
    struct sparc_facts facts = {
        .insn_class = sparc_op_class(op),
        .access_kind = access_kind(insn, sparc_op_class(op)),
        .access_size = sparc_access_of(insn, asi).size,
        .window_shift =
            (int8_t)((op == SPARC_OP_SAVE) - (op == SPARC_OP_RESTORE || op == SPARC_OP_RETURN)),
        .fprs = sparc_fprs_set_by(insn),
        .has_delay_slot = sparc_op_class(op) == TP_CLASS_BRANCH,
        .depends_on_asi = (op == SPARC_OP_LDDFA || op == SPARC_OP_STDFA) && insn->has_immediate,
    };
    if (facts.has_delay_slot)
        facts.branch = branch_kind(insn);
    if ((facts.has_delay_slot && facts.branch == TP_BRANCH_NONE) ||
        (op == SPARC_OP_SETHI && insn->rd == SPARC_G0) || op == SPARC_OP_SIR)
        facts.insn_class = TP_CLASS_NOP;
    list_registers(insn, &facts);
    return facts;
}
