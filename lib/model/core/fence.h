/* Which entries drain an out-of-order pipeline. */
#pragma once

#include "lib/model/core/ledger.h"

/* What the wait is charged to; STALL_BUSY, which is zero, if there is none. */
enum core_metric fence_of(const struct tp_entry *entry);

/* False for an index outside the block, as is the one before zero. */
static inline bool is_trap_work(const struct tp_block *block, unsigned index)
{
    return index < block->entry_count && block->entries[index].role == TP_ROLE_TRAP;
}
