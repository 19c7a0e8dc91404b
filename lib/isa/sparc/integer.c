/* Computes the result, condition codes and %y of each integer operation. */
#include "lib/isa/sparc/integer.h"

#include "lib/isa/sparc/table.h"

static struct sparc_integer_result divide32(bool is_signed, uint64_t a, uint64_t b, uint32_t y)
{
    if ((uint32_t)b == 0)
        return (struct sparc_integer_result){.trap = SPARC_TRAP_DIVIDE_BY_ZERO};
    const struct sparc_quotient quotient = is_signed ? sparc_sdiv(y, a, b) : sparc_udiv(y, a, b);
    const uint8_t ccr = sparc_ccr_logic(quotient.value) | (quotient.overflowed ? SPARC_V : 0);
    return (struct sparc_integer_result){quotient.value, y, ccr, SPARC_TRAP_NONE};
}

static struct sparc_integer_result add(uint64_t a, uint64_t b, unsigned carry, uint32_t y)
{
    const uint64_t sum = a + b + carry;
    return (struct sparc_integer_result){sum, y, sparc_ccr_add(a, b, sum), SPARC_TRAP_NONE};
}

static struct sparc_integer_result subtract(uint64_t a, uint64_t b, unsigned borrow, uint32_t y)
{
    const uint64_t rest = a - b - borrow;
    return (struct sparc_integer_result){rest, y, sparc_ccr_sub(a, b, rest), SPARC_TRAP_NONE};
}

static struct sparc_integer_result logic(uint64_t value, uint32_t y)
{
    return (struct sparc_integer_result){value, y, sparc_ccr_logic(value), SPARC_TRAP_NONE};
}

static struct sparc_integer_result product(uint64_t value)
{
    return logic(value, (uint32_t)(value >> 32));
}

static struct sparc_integer_result check_tags(struct sparc_integer_result result, uint64_t tags,
                                              bool traps)
{
    if (tags & 3)
        result.ccr |= SPARC_V;
    if (traps && result.ccr & SPARC_V)
        result.trap = SPARC_TRAP_TAG_OVERFLOW;
    return result;
}

/* V9 leaves the high half and xcc undefined. Here they are those of adding the two words. */
static struct sparc_integer_result multiply_step(uint32_t a, uint32_t b, uint32_t y, uint8_t ccr)
{
    const uint32_t sign = !(ccr & SPARC_N) != !(ccr & SPARC_V);
    return add(sign << 31 | a >> 1, y & 1 ? b : 0, 0, a << 31 | y >> 1);
}

/* Gives the condition codes that the operation's cc form would set. */
static struct sparc_integer_result compute(enum sparc_op op, uint64_t a, uint64_t b, uint32_t y,
                                           uint8_t ccr)
{
    switch (op) {
    case SPARC_OP_ADD:
    case SPARC_OP_ADDCC:
        return add(a, b, 0, y);
    case SPARC_OP_ADDC:
    case SPARC_OP_ADDCCC:
        return add(a, b, ccr & SPARC_C, y);
    case SPARC_OP_SUB:
    case SPARC_OP_SUBCC:
        return subtract(a, b, 0, y);
    case SPARC_OP_SUBC:
    case SPARC_OP_SUBCCC:
        return subtract(a, b, ccr & SPARC_C, y);
    case SPARC_OP_AND:
    case SPARC_OP_ANDCC:
        return logic(a & b, y);
    case SPARC_OP_ANDN:
    case SPARC_OP_ANDNCC:
        return logic(a & ~b, y);
    case SPARC_OP_OR:
    case SPARC_OP_ORCC:
        return logic(a | b, y);
    case SPARC_OP_ORN:
    case SPARC_OP_ORNCC:
        return logic(a | ~b, y);
    case SPARC_OP_XOR:
    case SPARC_OP_XORCC:
        return logic(a ^ b, y);
    case SPARC_OP_XNOR:
    case SPARC_OP_XNORCC:
        return logic(a ^ ~b, y);
    case SPARC_OP_UMUL:
    case SPARC_OP_UMULCC:
        return product(sparc_umul(a, b));
    case SPARC_OP_SMUL:
    case SPARC_OP_SMULCC:
        return product(sparc_smul(a, b));
    case SPARC_OP_UDIV:
    case SPARC_OP_UDIVCC:
        return divide32(false, a, b, y);
    case SPARC_OP_SDIV:
    case SPARC_OP_SDIVCC:
        return divide32(true, a, b, y);
    case SPARC_OP_MULX:
        return logic(a * b, y);
    case SPARC_OP_UDIVX:
    case SPARC_OP_SDIVX:
        if (b == 0)
            return (struct sparc_integer_result){.trap = SPARC_TRAP_DIVIDE_BY_ZERO};
        return logic(op == SPARC_OP_UDIVX ? a / b : sparc_sdivx(a, b), y);
    case SPARC_OP_TADDCC:
    case SPARC_OP_TADDCCTV:
        return check_tags(add(a, b, 0, y), a | b, op == SPARC_OP_TADDCCTV);
    case SPARC_OP_TSUBCC:
    case SPARC_OP_TSUBCCTV:
        return check_tags(subtract(a, b, 0, y), a | b, op == SPARC_OP_TSUBCCTV);
    case SPARC_OP_MULSCC:
        return multiply_step((uint32_t)a, (uint32_t)b, y, ccr);
    case SPARC_OP_SLL:
        return logic(a << (b & 31), y);
    case SPARC_OP_SRL:
        return logic((uint32_t)a >> (b & 31), y);
    case SPARC_OP_SRA:
        return logic((uint64_t)((int64_t)(int32_t)a >> (b & 31)), y);
    case SPARC_OP_SLLX:
        return logic(a << (b & 63), y);
    case SPARC_OP_SRLX:
        return logic(a >> (b & 63), y);
    case SPARC_OP_SRAX:
        return logic((uint64_t)((int64_t)a >> (b & 63)), y);
    case SPARC_OP_POPC:
        return logic((uint64_t)__builtin_popcountll(b), y);
    case SPARC_OP_SETHI:
    case SPARC_OP_MOVCC:
    case SPARC_OP_MOVR:
        return logic(b, y);
    default:
        return (struct sparc_integer_result){.trap = SPARC_TRAP_ILLEGAL_INSTRUCTION};
    }
}

struct sparc_integer_result sparc_integer(enum sparc_op op, uint64_t a, uint64_t b, uint32_t y,
                                          uint8_t ccr)
{
    struct sparc_integer_result result = compute(op, a, b, y, ccr);
    if (!(sparc_op_form(op)->writes & USE_CCR))
        result.ccr = ccr;
    return result;
}
