/* Works out an access's size, byte order and any trap from its instruction and its ASI. */
#include "lib/isa/sparc/asi.h"

#include "lib/isa/sparc/table.h"

static unsigned family_of(uint8_t asi)
{
    return asi & ~(unsigned)(SPARC_ASI_SECONDARY | SPARC_ASI_LITTLE);
}

static enum sparc_trap make_block(const struct sparc_insn *insn, struct sparc_access *access)
{
    if (insn->rd % (SPARC_BLOCK_SIZE / 4) != 0)
        return SPARC_TRAP_ILLEGAL_INSTRUCTION;
    access->size = SPARC_BLOCK_SIZE;
    return SPARC_TRAP_NONE;
}

static enum sparc_trap apply_asi(const struct sparc_insn *insn, uint8_t asi,
                                 struct sparc_access *access)
{
    const bool stores_double = insn->op == SPARC_OP_STDFA;
    const bool moves_double = stores_double || insn->op == SPARC_OP_LDDFA;
    const unsigned family = family_of(asi);
    if (asi < SPARC_ASI_PRIMARY)
        return SPARC_TRAP_PRIVILEGED;
    access->is_little_endian = asi & SPARC_ASI_LITTLE;
    switch (family) {
    case SPARC_ASI_PRIMARY:
        return SPARC_TRAP_NONE;
    case SPARC_ASI_NO_FAULT:
        access->is_no_fault = sparc_op_class(insn->op) == TP_CLASS_LOAD;
        return access->is_no_fault ? SPARC_TRAP_NONE : SPARC_TRAP_BAD_ASI;
    case SPARC_ASI_PARTIAL8:
    case SPARC_ASI_PARTIAL16:
    case SPARC_ASI_PARTIAL32:
        if (!stores_double)
            return SPARC_TRAP_BAD_ASI;
        if (insn->has_immediate)
            return SPARC_TRAP_ILLEGAL_INSTRUCTION;
        access->lane_size = (uint8_t)(1 << (family - SPARC_ASI_PARTIAL8) / 2);
        return SPARC_TRAP_NONE;
    case SPARC_ASI_SHORT8:
    case SPARC_ASI_SHORT16:
        if (!moves_double)
            return SPARC_TRAP_BAD_ASI;
        access->size = family == SPARC_ASI_SHORT8 ? 1 : 2;
        return SPARC_TRAP_NONE;
    case SPARC_ASI_BLOCK_COMMIT:
        if (!stores_double || access->is_little_endian)
            return SPARC_TRAP_BAD_ASI;
        return make_block(insn, access);
    case SPARC_ASI_BLOCK:
        return moves_double ? make_block(insn, access) : SPARC_TRAP_BAD_ASI;
    default:
        return SPARC_TRAP_BAD_ASI;
    }
}

struct sparc_access sparc_access_of(const struct sparc_insn *insn, uint8_t asi)
{
    struct sparc_access access = {.size = sparc_rows[insn->op].access_size};
    /* A prefetch never traps, whatever its space. */
    if (sparc_op_is_alternate(insn->op) && insn->op != SPARC_OP_PREFETCHA)
        access.trap = apply_asi(insn, insn->has_immediate ? asi : insn->asi, &access);
    return access;
}

bool sparc_address_includes_rs2(const struct sparc_insn *insn)
{
    /* A partial store cannot take its space from %asi, so any value will do for that. */
    if (insn->op == SPARC_OP_STDFA)
        return sparc_access_of(insn, SPARC_ASI_PRIMARY).lane_size == 0;
    return sparc_rows[insn->op].form != FORM_CAS;
}
