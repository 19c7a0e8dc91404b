/*
 * Finds loops that wait for memory to change, from their code alone. Watching threads spin is not
 * enough: one that runs ahead may release a lock before any other has been seen to wait for it.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/guest/emu/space.h"

/* If `block` ends in a branch to such a loop, or past one, the loads that test become points. */
void spin_loops_find(struct space *space, const struct tp_block *block);
