/* Cuts a block out of guest memory. */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/space.h"

/*
 * The block stops short of `breakpoint`. NULL, with the fault, if its first instruction cannot be
 * fetched. It has no ops yet.
 */
struct block *decode_block(struct space *space, const struct block_key *key, uint64_t breakpoint,
                           enum memory_fault *fault);

/* Whether the instruction may change the mode or the rounding, or must be seen by the caller. */
bool insn_needs_dispatcher(const struct sparc_insn *insn);
