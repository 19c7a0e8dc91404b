/*
 * Finds the accesses of a block that are always a fixed distance apart, so that the trace records
 * one address for them all: that of the first, less its immediate, since a bare pointer often
 * equals one recorded just before. Each register is followed as an unknown plus a constant.
 */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/isa/sparc/describe.h"

/* Unknown zero is the number zero. */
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

/* Takes the block's steps in order, and sets each one's `address_base` and `offset`. */
void address_analysis_add(struct address_analysis *analysis, struct decoded_insn *decoded,
                          const struct sparc_facts *facts, bool is_32_bit);
