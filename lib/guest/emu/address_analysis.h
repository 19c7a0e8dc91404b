/*
 * Finds the accesses of a block that are always a fixed distance apart, so that the trace needs
 * only one address for them all. The analysis executes the block symbolically, and treats each
 * register as a sum of at most two unknowns and a constant. Two addresses with the same unknowns
 * differ by a constant.
 *
 * The address recorded is that of the first access, less its immediate. That leaves the bare
 * pointer, which compresses well because it often equals one recorded just before.
 */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/isa/sparc/describe.h"

/* Unknowns are numbered from 1. An unknown of 0 stands for no term. */
struct symbolic_value {
    uint32_t unknowns[2]; /* added together; the larger first */
    uint64_t constant;
};

struct address_analysis {
    struct symbolic_value registers[32];
    uint32_t unknown_count;
    struct {
        struct symbolic_value address;
        int32_t offset;
        uint8_t index;
    } recorded[MAX_BLOCK_INSTRUCTIONS + 1];
    unsigned recorded_count;
};

void address_analysis_start(struct address_analysis *analysis);

/* Call this for each instruction of the block in order. It sets `address_base` and `offset`. */
void address_analysis_add(struct address_analysis *analysis, struct decoded_insn *decoded,
                          const struct sparc_facts *facts, bool is_32_bit);
