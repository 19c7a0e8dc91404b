/*
 * A fence is an entry that drains an out-of-order pipeline: a barrier, an atomic, a serialising
 * instruction, or trap work (the loads and stores of a register window trap).
 */
#pragma once

#include "lib/model/core/accounting.h"

/* Returns the cause that the drain is charged to, or STALL_BUSY (zero) if the entry is no fence. */
enum core_metric fence_of(const struct tp_entry *entry);

/* It is false for an index outside the block, including zero minus one. */
static inline bool is_trap_work(const struct tp_block *block, unsigned index)
{
    return index < block->entry_count && block->entries[index].role == TP_ROLE_TRAP;
}
