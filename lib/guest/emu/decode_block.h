/* Decodes a block from guest memory, and so decides where blocks end. */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/space.h"

/*
 * Returns a block that ends before `breakpoint` and has no ops yet. If the first instruction cannot
 * be fetched, it returns NULL and sets `fault`.
 */
struct block *decode_block(struct space *space, const struct block_key *key, uint64_t breakpoint,
                           enum memory_fault *fault);

/*
 * Whether the dispatcher must run after this instruction, because it may trap or may change the
 * block mode or the rounding mode.
 */
bool insn_needs_dispatcher(const struct sparc_insn *insn);
