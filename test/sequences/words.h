/* Seeded SPARC instruction words and operand values for tests. */
#pragma once

#include "lib/base/random.h"
#include "lib/isa/sparc/decode.h"
#include "lib/isa/sparc/table.h"

static inline bool same_fields(const struct sparc_insn *a, const struct sparc_insn *b)
{
    return a->op == b->op && a->immediate == b->immediate && a->displacement == b->displacement &&
           a->rd == b->rd && a->rs1 == b->rs1 && a->rs2 == b->rs2 && a->condition == b->condition &&
           a->cc == b->cc && a->asi == b->asi && a->has_immediate == b->has_immediate &&
           a->annul == b->annul && a->predict_taken == b->predict_taken;
}

/* Clears the bits that mean nothing, as an assembler does. */
static inline uint32_t without_unused_bits(uint32_t word)
{
    const struct sparc_insn insn = sparc_decode(word);
    for (uint32_t bit = 1; bit; bit <<= 1) {
        const struct sparc_insn other = sparc_decode(word & ~bit);
        if (same_fields(&insn, &other))
            word &= ~bit;
    }
    return word;
}

static inline uint32_t with_field(uint32_t word, unsigned low, unsigned width, uint32_t value)
{
    const uint32_t mask = ((UINT32_C(1) << width) - 1) << low;
    return (word & ~mask) | (value << low & mask);
}

/* Often one of the few registers that synthetic instructions are made of. */
static inline uint32_t random_register(struct random *random)
{
    static const uint8_t special[] = {0, 0, 0, 1, 15, 31};
    const uint32_t choice = random_below(random, 2 * sizeof special);
    return choice < sizeof special ? special[choice] : random_below(random, 32);
}

/* A valid word of any operation but SPARC_OP_ILLEGAL. */
static inline uint32_t random_word(struct random *random, enum sparc_op op)
{
    const struct sparc_encoding encoding = sparc_op_encoding(op);
    for (;;) {
        uint32_t word = (uint32_t)random_next(random);
        word = with_field(word, 25, 5, random_register(random));
        word = with_field(word, 14, 5, random_register(random));
        if (random_below(random, 2))
            word = with_field(word, 0, 13,
                              random_below(random, 2) ? random_register(random)
                                                      : random_below(random, 12));
        word = (word & ~encoding.mask) | encoding.match;
        if (sparc_decode(word).op == op)
            return without_unused_bits(word);
    }
}
