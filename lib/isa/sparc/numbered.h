/* Reads and writes registers by the numbers that a trace uses for them (enum tp_sparc_register). */
#pragma once

#include "formats/tracepipe.h"
#include "lib/isa/sparc/ieee.h"
#include "lib/isa/sparc/registers.h"

static inline uint64_t sparc_get_numbered(const struct sparc_registers *registers, unsigned number)
{
    if (number < TP_SPARC_F0)
        return registers->r[number];
    if (number < TP_SPARC_CCR)
        return registers->f.words[sparc_word_index(number - TP_SPARC_F0)];
    switch (number) {
    case TP_SPARC_CCR:
        return registers->ccr;
    case TP_SPARC_Y:
        return registers->y;
    case TP_SPARC_ASI:
        return registers->asi;
    case TP_SPARC_GSR:
        return registers->gsr;
    case TP_SPARC_FSR:
        return registers->fsr;
    case TP_SPARC_FPRS:
        return registers->fprs;
    default:
        return sparc_fsr_fcc(registers->fsr, number - TP_SPARC_FCC0);
    }
}

static inline void sparc_set_numbered(struct sparc_registers *registers, unsigned number,
                                      uint64_t value)
{
    if (number < TP_SPARC_F0)
        registers->r[number] = value;
    else if (number < TP_SPARC_CCR)
        registers->f.words[sparc_word_index(number - TP_SPARC_F0)] = (uint32_t)value;
    else if (number == TP_SPARC_CCR)
        registers->ccr = (uint8_t)value;
    else if (number == TP_SPARC_Y)
        registers->y = (uint32_t)value;
    else if (number == TP_SPARC_ASI)
        registers->asi = (uint8_t)value;
    else if (number == TP_SPARC_GSR)
        registers->gsr = value;
    else if (number == TP_SPARC_FSR)
        registers->fsr = value;
    else if (number == TP_SPARC_FPRS)
        registers->fprs = (uint8_t)value;
    else
        registers->fsr =
            sparc_fsr_with_fcc(registers->fsr, number - TP_SPARC_FCC0, (enum sparc_fcc)(value & 3));
}

/* Up to eight bytes of memory as a result. */
static inline uint64_t sparc_bytes_value(const uint8_t *bytes, unsigned size)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < size && i < sizeof value; i++)
        value = value << 8 | bytes[i];
    return value;
}

static inline void sparc_value_bytes(uint8_t *bytes, unsigned size, uint64_t value)
{
    for (unsigned i = size < sizeof value ? size : sizeof value; i-- > 0; value >>= 8)
        bytes[i] = (uint8_t)value;
}
