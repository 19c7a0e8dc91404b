/*
 * Direct execution: a dynamic binary translator that turns hot blocks into host code. The only back
 * end is in x86/.
 *
 * The host code handles only the common case of each instruction, and calls no functions. In any
 * other case it takes a side exit to that instruction's op in the threaded code (op.h), which
 * finishes the block. Nothing is approximated: the tests require the same trace as from the plain
 * path in step.c.
 */
#pragma once

#include "lib/guest/emu/block.h"

/* The code cache, which holds the host code for all of an engine's address spaces. */
struct native_code;

/* NULL if this host cannot run translations. */
struct native_code *native_code_new(void);
void native_code_free(struct native_code *native);

/*
 * Empties the code cache if it is full, and returns how many times it has been emptied. Once that
 * number changes, older translations must not run. No block may be running.
 */
uint64_t native_code_flush_if_full(struct native_code *native);

/* Translates the block, if there is room, and makes its first op enter the host code. */
void native_translate(struct native_code *native, struct block *block, bool record);

/* Brings the host code of an exit up to date, after it has been linked or unlinked. */
void native_update_exit(const struct emu_block_exit *exit);
