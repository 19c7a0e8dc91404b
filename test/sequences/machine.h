/* A processor's registers and a little memory, filled with values likely to find faults. */
#pragma once

#include "lib/base/random.h"
#include "lib/isa/sparc/execute.h"
#include "lib/isa/sparc/operand.h"
#include "test/sequences/layout.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

struct machine {
    struct sparc_registers registers;
    uint8_t memory[MEMORY_SIZE]; /* at STATE_ADDRESS */
    unsigned read_only_from;     /* an offset in it */
};

static inline bool machine_load(void *owner, uint64_t address, uint8_t *bytes, unsigned size,
                                enum sparc_load_purpose purpose)
{
    const struct machine *machine = owner;
    const uint64_t offset = address - STATE_ADDRESS;
    if (address % size ||
        offset >= (purpose == SPARC_LOAD_FOR_STORE ? machine->read_only_from : MEMORY_SIZE))
        return false;
    memcpy(bytes, machine->memory + offset, size);
    return true;
}

static inline bool machine_store(void *owner, uint64_t address, const uint8_t *bytes, unsigned size)
{
    struct machine *machine = owner;
    if (address % size || address - STATE_ADDRESS >= machine->read_only_from)
        return false;
    memcpy(machine->memory + (address - STATE_ADDRESS), bytes, size);
    return true;
}

static inline enum sparc_trap
machine_execute(struct machine *machine, const struct sparc_insn *insn, uint64_t pc, bool is_32_bit)
{
    const struct sparc_context context = {pc, 0, is_32_bit, machine, machine_load, machine_store};
    return sparc_execute(insn, &machine->registers, &context);
}

static inline uint64_t random_integer(struct random *random)
{
    static const uint64_t corners[] = {
        0, 0, 0x80, 0x8000, 0x80000000, 0x100000000, 0xffffffff80000000, 0x8000000000000000};
    if (random_below(random, 2))
        return corners[random_below(random, 8)] + random_below(random, 3) - 1;
    const int64_t any = (int64_t)random_next(random);
    return (uint64_t)(any >> (random_below(random, 2) ? random_below(random, 64) : 0));
}

/* Near zero, one, the limits of the integers and of narrower formats, infinity, or a NaN. */
static inline uint64_t random_float(struct random *random, unsigned width, unsigned exponent_width)
{
    const unsigned fraction_width = width - 1 - exponent_width;
    const uint64_t top = (UINT64_C(1) << exponent_width) - 1, one = top / 2;
    const uint64_t exponents[] = {0,         0,         1,        one - 1,  one,      one,
                                  one + 1,   one + 5,   one + 30, one + 31, one + 62, one + 63,
                                  one - 127, one + 127, top - 1,  top};
    const uint64_t any = random_next(random);
    const uint64_t fractions[] = {0, 0, 1, UINT64_MAX, any, any, any, any << (fraction_width - 4)};
    const uint64_t exponent = exponents[random_below(random, 16)];
    const uint64_t fraction =
        fractions[random_below(random, 8)] & ((UINT64_C(1) << fraction_width) - 1);
    return (any >> 63) << (width - 1) | exponent << fraction_width | fraction;
}

static inline uint64_t random_doubleword(struct random *random)
{
    switch (random_below(random, 6)) {
    case 0:
        return random_integer(random);
    case 1:
        return random_float(random, 64, 15); /* the high half of a quad */
    case 2:
    case 3:
        return random_float(random, 64, 11);
    default: {
        const uint64_t high = random_float(random, 32, 8);
        return high << 32 | random_float(random, 32, 8);
    }
    }
}

/* Nearly always one that some instruction accepts. */
static inline uint8_t random_asi(struct random *random)
{
    static const uint8_t families[] = {0x80, 0x80, 0x80, 0x82, 0xc0, 0xc2,
                                       0xc4, 0xd0, 0xd2, 0xe0, 0xf0, 0xf0};
    const uint8_t family = families[random_below(random, sizeof families)];
    return family | (random_next(random) & (SPARC_ASI_SECONDARY | SPARC_ASI_LITTLE));
}

static inline struct machine random_machine(struct random *random)
{
    struct machine machine = {.read_only_from = MEMORY_SIZE};
    struct sparc_registers *registers = &machine.registers;
    for (unsigned i = 0; i < 32; i++) {
        registers->r[i] = i ? random_integer(random) : 0;
        registers->f.doubles[i] = random_doubleword(random);
        const uint64_t bytes = htobe64(random_doubleword(random));
        memcpy(machine.memory + 8 * i, &bytes, 8);
    }
    registers->fsr = random_next(random) & SPARC_FSR_WRITABLE;
    registers->gsr = random_next(random) & 0xffffffff0e0000ff;
    registers->y = (uint32_t)random_integer(random);
    registers->ccr = (uint8_t)random_next(random);
    registers->asi = random_asi(random);
    registers->fprs = (uint8_t)random_below(random, 8);
    return machine;
}
