/* Moves an operand of any width between the registers and a value. */
#pragma once

#include "lib/isa/sparc/form.h"
#include "lib/isa/sparc/ieee.h"
#include "lib/isa/sparc/registers.h"

/* A pair is the low words of its two registers. An absent operand reads zero. */
static inline sparc_bits sparc_read_operand(const struct sparc_registers *registers,
                                            enum sparc_operand operand, unsigned number)
{
    const union sparc_float_file *f = &registers->f;
    switch (operand) {
    case SPARC_INTEGER:
        return registers->r[number];
    case SPARC_PAIR:
        return registers->r[number] << 32 | (uint32_t)registers->r[number + 1];
    case SPARC_SINGLE:
        return f->words[sparc_word_index(number)];
    case SPARC_DOUBLE:
        return f->doubles[number / 2];
    case SPARC_QUAD:
        return (sparc_bits)f->doubles[number / 2] << 64 | f->doubles[number / 2 + 1];
    default:
        return 0;
    }
}

static inline void sparc_write_operand(struct sparc_registers *registers,
                                       enum sparc_operand operand, unsigned number,
                                       sparc_bits value)
{
    switch (operand) {
    case SPARC_INTEGER:
        registers->r[number] = (uint64_t)value;
        break;
    case SPARC_PAIR:
        registers->r[number] = (uint32_t)(value >> 32);
        registers->r[number + 1] = (uint32_t)value;
        break;
    case SPARC_SINGLE:
        registers->f.words[sparc_word_index(number)] = (uint32_t)value;
        break;
    case SPARC_DOUBLE:
        registers->f.doubles[number / 2] = (uint64_t)value;
        break;
    case SPARC_QUAD:
        registers->f.doubles[number / 2] = (uint64_t)(value >> 64);
        registers->f.doubles[number / 2 + 1] = (uint64_t)value;
        break;
    case SPARC_ABSENT:
        break;
    }
    registers->r[SPARC_G0] = 0;
}
