/* Converts one path through a decoded block into a tp_block, the stream's definition of a block. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/guest/emu/recording.h"
#include "lib/isa/sparc/describe.h"

enum { WINDOW_REGISTERS = 16, MAX_DRAFT_ENTRIES = MAX_BLOCK_INSTRUCTIONS + 1 + WINDOW_REGISTERS };

/* A block definition under construction. The pointers in `block` lead to the arrays after it. */
struct trace_block {
    struct tp_block block;
    struct tp_entry entries[MAX_DRAFT_ENTRIES];
    struct tp_access accesses[MAX_DRAFT_ENTRIES];
    struct sparc_facts facts[MAX_DRAFT_ENTRIES];
};

void trace_block_describe(struct trace_block *draft, const struct emu_block_exit *exit,
                          unsigned instructions, enum window_trap trap);
void trace_block_describe_window(struct trace_block *draft, uint64_t pc, uint32_t module,
                                 bool is_spill, enum window_trap trap);
