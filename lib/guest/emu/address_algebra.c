#include "lib/guest/emu/address_algebra.h"

#include "lib/guest/emu/space.h"
#include "lib/isa/sparc/registers.h"

static struct symbolic_value new_unknown(struct address_algebra *algebra)
{
    return (struct symbolic_value){.unknowns = {++algebra->unknown_count, 0}};
}

static void forget_registers_from(struct address_algebra *algebra, unsigned first)
{
    for (unsigned number = first; number < 32; number++)
        algebra->registers[number] = new_unknown(algebra);
}

void address_algebra_start(struct address_algebra *algebra)
{
    algebra->unknown_count = algebra->recorded_count = 0;
    algebra->registers[SPARC_G0] = (struct symbolic_value){0};
    forget_registers_from(algebra, SPARC_G1);
}

static struct symbolic_value operand_sum(struct address_algebra *algebra,
                                         const struct sparc_insn *insn)
{
    const struct symbolic_value a = algebra->registers[insn->rs1];
    const struct symbolic_value b = algebra->registers[insn->rs2];
    const uint64_t constant = a.constant + b.constant + (uint64_t)insn->immediate;
    if (!a.unknowns[0])
        return (struct symbolic_value){{b.unknowns[0], b.unknowns[1]}, constant};
    if (!b.unknowns[0])
        return (struct symbolic_value){{a.unknowns[0], a.unknowns[1]}, constant};
    if (a.unknowns[1] || b.unknowns[1])
        return new_unknown(algebra);
    if (a.unknowns[0] > b.unknowns[0])
        return (struct symbolic_value){{a.unknowns[0], b.unknowns[0]}, constant};
    return (struct symbolic_value){{b.unknowns[0], a.unknowns[0]}, constant};
}

static struct symbolic_value result_of(struct address_algebra *algebra,
                                       const struct sparc_insn *insn)
{
    if (insn->rs1 >= TP_SPARC_F0)
        return new_unknown(algebra);
    struct symbolic_value a = algebra->registers[insn->rs1];
    if (insn->op == SPARC_OP_SETHI)
        return (struct symbolic_value){.constant = (uint64_t)insn->immediate};
    if (insn->op == SPARC_OP_ADD || (insn->op == SPARC_OP_OR && insn->rs1 == SPARC_G0))
        return operand_sum(algebra, insn);
    if (insn->op == SPARC_OP_SUB && insn->has_immediate) {
        a.constant -= (uint64_t)insn->immediate;
        return a;
    }
    if (insn->op == SPARC_OP_OR && insn->has_immediate && !a.unknowns[0]) {
        a.constant |= (uint64_t)insn->immediate;
        return a;
    }
    return new_unknown(algebra);
}

/*
 * A masked address wraps, which a constant distance cannot show. Within less than a page of an
 * access that succeeded it cannot, since neither the first page nor the last is ever mapped.
 */
static bool distance_is_fixed(int64_t distance, bool is_32_bit)
{
    const int64_t bound = is_32_bit ? PAGE_BYTES : INT32_MAX - PAGE_BYTES;
    return distance > -bound && distance < bound;
}

static bool address_is_plain(const struct sparc_insn *insn, const struct sparc_facts *facts)
{
    const bool alternate_space = insn->word >> 23 & 1;
    return !alternate_space && facts->insn_class != TP_CLASS_PREFETCH;
}

static void place_access(struct address_algebra *algebra, struct step *step, bool is_32_bit)
{
    const struct symbolic_value address = operand_sum(algebra, &step->insn);
    for (unsigned i = 0; i < algebra->recorded_count; i++) {
        const struct symbolic_value earlier = algebra->recorded[i].address;
        const int64_t distance = (int64_t)(address.constant - earlier.constant);
        if (earlier.unknowns[0] == address.unknowns[0] &&
            earlier.unknowns[1] == address.unknowns[1] && distance_is_fixed(distance, is_32_bit)) {
            step->address_step = algebra->recorded[i].step;
            step->offset = algebra->recorded[i].offset + (int32_t)distance;
            return;
        }
    }
    algebra->recorded[algebra->recorded_count].address = address;
    algebra->recorded[algebra->recorded_count].offset = step->offset;
    algebra->recorded[algebra->recorded_count++].step = step->index;
}

void address_algebra_step(struct address_algebra *algebra, struct step *step,
                          const struct sparc_facts *facts, bool is_32_bit)
{
    step->address_step = step->index;
    step->offset = step->accesses_memory ? (int32_t)step->insn.immediate : 0;
    if (step->accesses_memory && address_is_plain(&step->insn, facts))
        place_access(algebra, step, is_32_bit);
    const struct symbolic_value result = result_of(algebra, &step->insn);
    if (facts->window_shift)
        forget_registers_from(algebra, SPARC_O0);
    for (unsigned i = 0; i < facts->destination_count; i++) {
        const uint8_t number = facts->registers[facts->source_count + i];
        if (number < TP_SPARC_F0)
            algebra->registers[number] = i == 0 ? result : new_unknown(algebra);
    }
}
