/* The symbolic execution that finds accesses at fixed distances from each other. */
#include "lib/guest/emu/address_analysis.h"

#include "lib/guest/emu/space.h"
#include "lib/isa/sparc/registers.h"

static struct symbolic_value new_unknown(struct address_analysis *analysis)
{
    return (struct symbolic_value){.unknowns = {++analysis->unknown_count, 0}};
}

static void forget_registers_from(struct address_analysis *analysis, unsigned first)
{
    for (unsigned number = first; number < 32; number++)
        analysis->registers[number] = new_unknown(analysis);
}

void address_analysis_start(struct address_analysis *analysis)
{
    analysis->unknown_count = analysis->recorded_count = 0;
    analysis->registers[SPARC_G0] = (struct symbolic_value){0};
    forget_registers_from(analysis, SPARC_G1);
}

static struct symbolic_value operand_sum(struct address_analysis *analysis,
                                         const struct sparc_insn *insn)
{
    const struct symbolic_value a = analysis->registers[insn->rs1];
    const struct symbolic_value b = analysis->registers[insn->rs2];
    const uint64_t constant = a.constant + b.constant + (uint64_t)insn->immediate;
    if (!a.unknowns[0])
        return (struct symbolic_value){{b.unknowns[0], b.unknowns[1]}, constant};
    if (!b.unknowns[0])
        return (struct symbolic_value){{a.unknowns[0], a.unknowns[1]}, constant};
    if (a.unknowns[1] || b.unknowns[1])
        return new_unknown(analysis);
    if (a.unknowns[0] > b.unknowns[0])
        return (struct symbolic_value){{a.unknowns[0], b.unknowns[0]}, constant};
    return (struct symbolic_value){{b.unknowns[0], a.unknowns[0]}, constant};
}

static struct symbolic_value result_of(struct address_analysis *analysis,
                                       const struct sparc_insn *insn)
{
    if (insn->rs1 >= TP_SPARC_F0)
        return new_unknown(analysis);
    struct symbolic_value a = analysis->registers[insn->rs1];
    if (insn->op == SPARC_OP_SETHI)
        return (struct symbolic_value){.constant = (uint64_t)insn->immediate};
    if (insn->op == SPARC_OP_ADD || (insn->op == SPARC_OP_OR && insn->rs1 == SPARC_G0))
        return operand_sum(analysis, insn);
    if (insn->op == SPARC_OP_SUB && insn->has_immediate) {
        a.constant -= (uint64_t)insn->immediate;
        return a;
    }
    if (insn->op == SPARC_OP_OR && insn->has_immediate && !a.unknowns[0]) {
        a.constant |= (uint64_t)insn->immediate;
        return a;
    }
    return new_unknown(analysis);
}

/*
 * A 32-bit address can wrap around, and its distance from another is then not constant. It cannot
 * wrap within less than a page of an access that succeeded, because neither the first page nor the
 * last is ever mapped.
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

static void place_access(struct address_analysis *analysis, struct decoded_insn *decoded,
                         bool is_32_bit)
{
    const struct symbolic_value address = operand_sum(analysis, &decoded->insn);
    for (unsigned i = 0; i < analysis->recorded_count; i++) {
        const struct symbolic_value earlier = analysis->recorded[i].address;
        const int64_t distance = (int64_t)(address.constant - earlier.constant);
        if (earlier.unknowns[0] == address.unknowns[0] &&
            earlier.unknowns[1] == address.unknowns[1] && distance_is_fixed(distance, is_32_bit)) {
            decoded->address_base = analysis->recorded[i].index;
            decoded->offset = analysis->recorded[i].offset + (int32_t)distance;
            return;
        }
    }
    analysis->recorded[analysis->recorded_count].address = address;
    analysis->recorded[analysis->recorded_count].offset = decoded->offset;
    analysis->recorded[analysis->recorded_count++].index = decoded->index;
}

void address_analysis_add(struct address_analysis *analysis, struct decoded_insn *decoded,
                          const struct sparc_facts *facts, bool is_32_bit)
{
    decoded->address_base = decoded->index;
    decoded->offset = decoded->accesses_memory ? (int32_t)decoded->insn.immediate : 0;
    if (decoded->accesses_memory && address_is_plain(&decoded->insn, facts))
        place_access(analysis, decoded, is_32_bit);
    const struct symbolic_value result = result_of(analysis, &decoded->insn);
    if (facts->window_shift)
        forget_registers_from(analysis, SPARC_O0);
    for (unsigned i = 0; i < facts->destination_count; i++) {
        const uint8_t number = facts->registers[facts->source_count + i];
        if (number < TP_SPARC_F0)
            analysis->registers[number] = i == 0 ? result : new_unknown(analysis);
    }
}
