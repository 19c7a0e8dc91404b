/*
 * Direct execution: hot blocks as host code. That code takes only the common cases and calls
 * nothing. For any other it jumps to the instruction's threaded op, which finishes the block.
 */
#pragma once

#include "lib/guest/emu/block.h"

/* The memory that holds the host code of all of an engine's spaces. */
struct native_code;

/* NULL if this host cannot run translations. */
struct native_code *native_code_new(void);
void native_code_free(struct native_code *native);

/*
 * Call it when no block is running: empties the memory if it is full. Returns how often it has
 * been emptied; a block translated before that last changed must not run again.
 */
uint64_t native_code_flush_if_full(struct native_code *native);

/* Makes the block's first op enter host code, if there is room. */
void native_translate(struct native_code *native, struct block *block, bool record);

/* Brings the host code of an exit up to date, after it has been linked or unlinked. */
void native_update_exit(const struct emu_block_exit *exit);
