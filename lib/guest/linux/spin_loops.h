/*
 * Finds spin loops, which wait for memory to change, by analysing their code. It is not enough to
 * watch threads spin at run time, as sync.c does: a thread that runs ahead may release a lock
 * before any other has been seen to wait for it.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/guest/emu/space.h"

/*
 * If either successor of the block's branch leads into a spin loop, marks that loop's loads as
 * users of flags.
 */
void spin_loops_find(struct space *space, const struct tp_block *block);
